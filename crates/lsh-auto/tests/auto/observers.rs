//! Observers that collect warnings or plans, or cancel a job.

use std::sync::Mutex;

use lsh_auto::{Observer, Plan, Warning};

#[derive(Default)]
pub(crate) struct Warnings(pub(crate) Mutex<Vec<Warning>>);

impl Observer for Warnings {
    fn warn(&self, warning: &Warning) {
        self.0.lock().unwrap().push(warning.clone());
    }
}

#[derive(Default)]
pub(crate) struct Plans(pub(crate) Mutex<Vec<Plan>>);

impl Observer for Plans {
    fn planned(&self, plan: &Plan) {
        self.0.lock().unwrap().push(plan.clone());
    }
}

pub(crate) struct Cancel;

impl Observer for Cancel {
    fn cancelled(&self) -> bool {
        true
    }
}
