//! Following the reading, and cancelling it.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::{Error, Result};

/// A callback that follows the reading.
#[derive(Clone)]
pub struct Progress(Arc<dyn Fn(u64, u64) -> bool + Send + Sync>);

impl Progress {
    /// `report` receives the bytes read and the bytes expected, and returns whether to go on.
    pub fn new(report: impl Fn(u64, u64) -> bool + Send + Sync + 'static) -> Self {
        Self(Arc::new(report))
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Progress").finish_non_exhaustive()
    }
}

/// Counts the bytes read from all inputs.
#[derive(Debug, Default)]
pub(crate) struct Tracker {
    done: AtomicU64,
    total: AtomicU64,
    progress: Option<Progress>,
}

impl Tracker {
    pub(crate) fn new(progress: Option<Progress>) -> Arc<Self> {
        Arc::new(Self { progress, ..Self::default() })
    }

    pub(crate) fn expect(&self, bytes: u64) {
        self.total.fetch_add(bytes, Relaxed);
    }

    pub(crate) fn advance(&self, bytes: u64) {
        self.done.fetch_add(bytes, Relaxed);
    }

    /// Tells the callback, and fails if it asks to stop.
    pub(crate) fn report(&self) -> Result<()> {
        let (done, total) = (self.done.load(Relaxed), self.total.load(Relaxed));
        let go_on = self.progress.as_ref().is_none_or(|report| report.0(done.min(total), total));
        if go_on { Ok(()) } else { Err(Error::Cancelled) }
    }
}
