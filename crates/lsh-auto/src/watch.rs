//! Progress, warnings and cancellation.

use std::fmt;
use std::sync::Arc;

use lsh_core::Progress;

use crate::{Plan, Shingle};

/// Follows a job. Its methods are called from any thread.
pub trait Observer: Send + Sync {
    /// A stage of `steps` steps begins, which ends the one before.
    fn stage(&self, _name: &str, _steps: u64) {}

    /// `steps` more steps of the current stage are done.
    fn advance(&self, _steps: u64) {}

    /// The plan is chosen.
    fn planned(&self, _plan: &Plan) {}

    /// Something deserves the user's attention.
    fn warn(&self, _warning: &Warning) {}

    /// Whether the job should stop with [`lsh_core::Error::Cancelled`].
    fn cancelled(&self) -> bool {
        false
    }
}

/// Something that does not stop a job but that its user should know.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// This many zero vectors match nothing, as under cosine.
    ZeroVectors(usize),
    /// At least this many pairs are about to be reported.
    ManyPairs(u64),
    /// Under containment, some texts are shorter than one shingle.
    TooShort {
        /// How many.
        texts: usize,
        /// The shingle.
        shingle: Shingle,
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ZeroVectors(rows) => {
                write!(
                    f,
                    "zero vectors match nothing under this metric; rows that are zero: {rows}"
                )
            }
            Self::TooShort { texts, shingle } => write!(
                f,
                "a text shorter than one shingle ({shingle}) is found inside no longer one, unless \
                 you name a smaller shingle; such texts: {texts}"
            ),
            Self::ManyPairs(pairs) => {
                write!(f, "the output has at least {pairs} pairs; dedup handles such data quickly")
            }
        }
    }
}

/// An optional [`Observer`].
#[derive(Clone, Default)]
pub struct Watch(Option<Arc<dyn Observer>>);

impl Watch {
    /// Reports to `observer`.
    pub fn new(observer: Arc<dyn Observer>) -> Self {
        Self(Some(observer))
    }

    pub(crate) fn planned(&self, plan: &Plan) {
        self.0.iter().for_each(|observer| observer.planned(plan));
    }

    pub(crate) fn warn(&self, warning: &Warning) {
        self.0.iter().for_each(|observer| observer.warn(warning));
    }
}

impl fmt::Debug for Watch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Watch").finish_non_exhaustive()
    }
}

impl Progress for Watch {
    fn stage(&self, name: &str, steps: u64) {
        self.0.iter().for_each(|observer| observer.stage(name, steps));
    }

    fn advance(&self, steps: u64) -> lsh_core::Result<()> {
        let Some(observer) = &self.0 else { return Ok(()) };
        observer.advance(steps);
        if observer.cancelled() { Err(lsh_core::Error::Cancelled) } else { Ok(()) }
    }

    fn many_results(&self, least: u64) {
        self.warn(&Warning::ManyPairs(least));
    }
}
