//! What clustering one group works with.

use lsh_core::QueryStats;

use crate::partition::SMALL_GROUP;
use crate::{Comparison, Members, PairSource, Result, ScoredPair, Searcher, Settings, compared};

/// The pairs that are compared at once when there is no index.
pub(super) const COMPARED: usize = 4096;
/// Batches of queries shrink to keep about this many of their pairs in memory.
pub(super) const PAIRS_A_BATCH: usize = 1 << 21;
/// The most members that search at once.
pub(super) const LARGEST_BATCH: usize = 2048;
/// How many rows of a large group are tried, to see whether it is mostly near copies of one.
const TRIALS: usize = 32;

pub(super) struct Job<'a> {
    pub(super) source: &'a dyn PairSource,
    pub(super) settings: Settings<'a>,
    /// The most targets of an index.
    pub(super) capacity: usize,
    pub(super) threads: usize,
}

impl<'a> Job<'a> {
    /// Begins a stage for a large group, and returns what reports its steps. A small group is a
    /// single step of a stage that all threads share.
    pub(super) fn stage(&self, members: usize) -> impl Fn(usize) -> Result<()> + Sync {
        let is_large = members > SMALL_GROUP;
        if is_large {
            self.settings.progress.stage("searching", members as u64);
        }
        move |steps| Ok(self.settings.progress.advance(if is_large { steps as u64 } else { 0 })?)
    }

    pub(super) fn searcher(&self, members: &Members<'_>) -> Result<Box<dyn Searcher + 'a>> {
        compared::searcher(self.source, members, &self.settings)
    }

    /// If a good part of `others` is close to row `a`, which is kept, drops and removes those. A
    /// template's near copies then need no index and no memory. Returns whether it did.
    pub(super) fn drop_near(
        &self,
        a: u32,
        others: &mut Vec<u32>,
        dropped: &mut Vec<ScoredPair>,
        stats: &mut QueryStats,
    ) -> Result<bool> {
        let mut compare = |rows: &[u32], close: &mut Vec<ScoredPair>| -> Result<()> {
            let pairs: Vec<_> = rows.iter().map(|&b| (a, b)).collect();
            for (&b, compared) in rows.iter().zip(self.source.compare(&pairs, &self.settings)?) {
                if let Comparison::Close(score) = compared {
                    close.push(ScoredPair { a, b, score });
                }
            }
            stats.candidates += rows.len() as u64;
            stats.distances += rows.len() as u64;
            Ok(())
        };
        let mut random = self.settings.seed.derive(5).derive(a.into()).random();
        let trials = random.sample(others.len(), TRIALS).into_iter().map(|place| others[place]);
        let mut close = Vec::new();
        compare(&Vec::from_iter(trials), &mut close)?;
        if close.len() < TRIALS / 3 {
            return Ok(false);
        }
        let (start, advance) = (dropped.len(), self.stage(others.len() + 1));
        advance(1)?;
        for batch in others.chunks(COMPARED) {
            compare(batch, dropped)?;
            advance(batch.len())?;
        }
        let mut gone = dropped[start..].iter().map(|pair| pair.b).peekable();
        others.retain(|row| gone.next_if_eq(row).is_none());
        Ok(true)
    }
}
