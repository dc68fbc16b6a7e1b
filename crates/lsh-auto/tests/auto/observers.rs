//! Observers that collect warnings or cancel a job.

use std::sync::Mutex;

use lsh_auto::{Observer, Warning};

#[derive(Default)]
pub(crate) struct Warnings(pub(crate) Mutex<Vec<Warning>>);

impl Observer for Warnings {
    fn warn(&self, warning: &Warning) {
        self.0.lock().unwrap().push(warning.clone());
    }
}

pub(crate) struct Cancel;

impl Observer for Cancel {
    fn cancelled(&self) -> bool {
        true
    }
}
