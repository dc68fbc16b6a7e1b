//! What clustering one group works with.

use crate::partition::SMALL_GROUP;
use crate::{PairSource, Result, Settings};

/// The pairs that are compared at once when there is no index.
pub(super) const COMPARED: usize = 4096;
/// Batches of queries shrink to keep about this many of their pairs in memory.
pub(super) const PAIRS_A_BATCH: usize = 1 << 21;

pub(super) struct Job<'a> {
    pub(super) source: &'a dyn PairSource,
    pub(super) settings: Settings<'a>,
    /// The most targets of an index.
    pub(super) capacity: usize,
    pub(super) threads: usize,
}

impl Job<'_> {
    /// Begins a stage for a large group, and returns what reports its steps. A small group is a
    /// single step of a stage that all threads share.
    pub(super) fn stage(&self, members: usize) -> impl Fn(usize) -> Result<()> {
        let is_large = members > SMALL_GROUP;
        if is_large {
            self.settings.progress.stage("searching", members as u64);
        }
        move |steps| Ok(self.settings.progress.advance(if is_large { steps as u64 } else { 0 })?)
    }
}
