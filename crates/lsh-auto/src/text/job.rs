//! What every stage of one join shares.

use std::sync::atomic::AtomicIsize;

use lsh_core::QueryStats;
use lsh_index::join::Candidates;

use super::copies::Copies;
use super::corpus::{Corpus, Reader};
use super::groups::Groups;
use super::link;
use super::plan::Method;
use super::signatures::Signatures;
use super::signer::Signer;
use crate::goal::Goal;
use crate::{Input, Options, Plan, Result, Summary};

/// The most bytes of sets that are kept to save reading them again.
const CACHE_BYTES: usize = 96 << 20;

pub(super) struct Job<'a> {
    pub(super) corpus: Corpus<'a>,
    pub(super) options: &'a Options,
    pub(super) radius: f64,
    /// The bytes that groups may still add to their caches.
    pub(super) cache_room: AtomicIsize,
    method: Method,
    plan: Plan,
}

/// One thread's scratch space and counts.
#[derive(Default)]
pub(super) struct Worker {
    pub(super) reader: Reader,
    pub(super) values: Vec<u64>,
    pub(super) candidates: Candidates,
    pub(super) stats: QueryStats,
}

impl Worker {
    pub(super) fn for_each_thread() -> Vec<Self> {
        (0..rayon::current_num_threads()).map(|_| Self::default()).collect()
    }
}

impl<'a> Job<'a> {
    pub(super) fn new(
        input: &'a Input<'_>,
        other: Option<&'a Input<'_>>,
        goal: Goal,
        options: &'a Options,
    ) -> Result<Self> {
        let corpus = Corpus::new(input, other, options)?;
        let method = Method::choose(&corpus, goal.radius, goal.recall, options)?;
        let plan = method.plan(corpus.shingle());
        options.watch.planned(&plan);
        let cache_room = AtomicIsize::new(0);
        let mut job = Self { corpus, options, radius: goal.radius, cache_room, method, plan };
        *job.cache_room.get_mut() = job.quarter_budget().min(CACHE_BYTES) as isize;
        Ok(job)
    }

    pub(super) fn signer(&self) -> Option<&Signer> {
        self.method.signer.as_ref()
    }

    /// No stage holds more than two buffers of this many bytes. The rest of the budget is for the
    /// few bytes that every record needs, here and in the input.
    pub(super) fn quarter_budget(&self) -> usize {
        let quarter = |bytes: u64| usize::try_from(bytes / 4).ok();
        self.options.memory.and_then(quarter).unwrap_or(usize::MAX / 4).max(1)
    }

    /// Into how many parts `bytes` must be cut to fit `room`. Each part costs a pass over all, so a
    /// budget that is far too small is exceeded rather than met at any price.
    pub(super) fn parts(bytes: usize, room: usize) -> usize {
        bytes.div_ceil(room.max(1)).clamp(1, 16)
    }

    /// Runs the stages that pairs and de-duplication share.
    pub(super) fn find_groups(&self, workers: &mut [Worker]) -> Result<(Copies, Groups)> {
        let (fingerprints, signatures) = Signatures::compute(self, workers)?;
        let copies = Copies::find(self, fingerprints, workers)?;
        let groups = link::groups(self, signatures, &copies, workers)?;
        Ok((copies, groups))
    }

    pub(super) fn summary(&self, matches: u64, workers: &[Worker]) -> Summary {
        let mut stats = QueryStats::default();
        workers.iter().for_each(|worker| stats += worker.stats);
        let (records, recall) = (self.corpus.rows(), self.method.recall);
        Summary { records, matches, plan: self.plan.clone(), recall, stats }
    }
}

pub(super) fn is_close(score: f64, radius: f64) -> bool {
    score > 0.0 && 1.0 - score <= radius
}

/// Runs `work` on each of `0..items`, with one thread for each of `workers`.
pub(super) fn for_each<W: Send>(
    items: usize,
    workers: &mut [W],
    work: impl Fn(&mut W, usize) -> Result<()> + Sync,
) -> Result<()> {
    let work = |worker: &mut W, item, _: &mut Vec<()>| work(worker, item);
    lsh_index::join::in_order(items, workers, work, |_| Ok(()))
}

/// Runs `work` like [`for_each`], and adds what it appends to `all` in the items' order.
pub(super) fn extend<W: Send, T: Clone + Send>(
    all: &mut Vec<T>,
    items: usize,
    workers: &mut [W],
    work: impl Fn(&mut W, usize, &mut Vec<T>) -> Result<()> + Sync,
) -> Result<()> {
    lsh_index::join::in_order(items, workers, work, |results| {
        all.extend_from_slice(results);
        Ok(())
    })
}
