//! Following a long job, and stopping it.

use crate::Result;

/// Follows a job. Its methods are called from any thread. `()` ignores everything.
pub trait Progress: Sync {
    /// A stage of `steps` steps begins, which ends the one before.
    fn stage(&self, _name: &str, _steps: u64) {}

    /// `steps` more steps of the current stage are done.
    ///
    /// # Errors
    ///
    /// Any error stops the job. [`Cancelled`](crate::Error::Cancelled) is the usual one.
    fn advance(&self, _steps: u64) -> Result<()> {
        Ok(())
    }

    /// The job is about to give at least this many results, which is unusually many.
    fn many_results(&self, _least: u64) {}
}

impl Progress for () {}
