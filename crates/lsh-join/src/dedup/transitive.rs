//! Single-linkage clustering, without listing the pairs of a dense cluster.
//!
//! Each member searches for the later ones, and a union-find joins what it finds. A member that
//! finds many starts a flood fill: its neighbours are one component already, so they are hidden from
//! all searches and look only for what lies outside. Members search in a random order, in batches
//! that double, so a large cluster is met by few of its members before it is hidden.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use lsh_core::{Filter, QueryStats, mix};

use super::job::{Job, PAIRS_A_BATCH};
use crate::batches::next_size;
use crate::source::search_each;
use crate::{Components, Members, Query, Result, ScoredPair, Searcher};

/// Fewer neighbours than this, or than fill a batch of queries, are not worth hiding.
const FEWEST_HIDDEN: usize = 8;

/// Appends each row of one group that is not the first of its component, with no score yet.
pub(super) fn cluster(
    job: &Job<'_>,
    rows: &[u32],
    dropped: &mut Vec<ScoredPair>,
) -> Result<QueryStats> {
    let (components, mut stats) = (Components::new(rows.len() as u32), QueryStats::default());
    let all: Vec<u32> = (0..rows.len() as u32).collect();
    let mut connect = |positions: &[u32]| -> Result<()> {
        let members: Vec<u32> = positions.iter().map(|&at| rows[at as usize]).collect();
        let searcher = job.searcher(&Members::new(&members, 0, rows.len()))?;
        let link =
            &|a: u32, b: u32| _ = components.link(positions[a as usize], positions[b as usize]);
        let (is_hidden, stale, wasted, own) =
            (vec![false; members.len()], Vec::new(), 0, QueryStats::default());
        stats += Linker { job, searcher, link, is_hidden, stale, wasted, stats: own }.run()?;
        Ok(())
    };
    if rows.len() <= job.capacity {
        connect(&all)?;
    } else {
        // Any two rows are together in some pair of parts.
        let parts: Vec<_> = all.chunks(job.capacity / 2).collect();
        for (number, later) in parts.iter().enumerate() {
            parts[..number].iter().try_for_each(|&earlier| connect(&[earlier, later].concat()))?;
        }
    }
    let joined = all.iter().map(|&at| (components.root(at), at)).filter(|(root, at)| root != at);
    dropped.extend(joined.map(|(a, b)| ScoredPair {
        a: rows[a as usize],
        b: rows[b as usize],
        score: 0.0,
    }));
    Ok(stats)
}

struct Linker<'a> {
    job: &'a Job<'a>,
    searcher: Box<dyn Searcher + 'a>,
    link: &'a dyn Fn(u32, u32),
    is_hidden: Vec<bool>,
    /// The hidden members that are still in the index, and how often searches have met them.
    stale: Vec<u32>,
    wasted: u64,
    stats: QueryStats,
}

impl Linker<'_> {
    fn run(mut self) -> Result<QueryStats> {
        let members = self.is_hidden.len() as u32;
        let (advance, last) = (self.job.stage(members as usize), members.max(1).ilog2());
        for round in (0..=last).rev() {
            let due = (0..members)
                .filter(|&member| mix(u64::from(member) + 1).trailing_zeros().min(last) == round);
            let due: Vec<u32> = due.collect();
            let open = due.iter().filter(|&&member| !self.is_hidden[member as usize]);
            let queries: Vec<_> = open.map(|&member| Query { member, first: member + 1 }).collect();
            let mut starts = Vec::new();
            self.search(&queries, |pairs| starts.push(pairs[0].a))?;
            starts.into_iter().try_for_each(|start| self.flood(start))?;
            advance(due.len())?;
        }
        Ok(self.stats)
    }

    /// Links what the queries find, and hands `crowded` the pairs of each that finds many.
    fn search(&mut self, queries: &[Query], mut crowded: impl FnMut(&[ScoredPair])) -> Result<u64> {
        let (many, met) = (FEWEST_HIDDEN.max(self.searcher.batch()), AtomicU64::new(0));
        let is_hidden = &self.is_hidden;
        let passes = |member: u32| {
            let is_hidden = is_hidden[member as usize];
            if is_hidden {
                met.fetch_add(1, Relaxed);
            }
            !is_hidden
        };
        let searcher = (&*self.searcher, self.job.threads);
        self.stats += search_each(
            searcher,
            (queries, 0),
            Filter::new(&passes),
            &self.job.settings,
            |pairs| {
                pairs.iter().for_each(|pair| (self.link)(pair.a, pair.b));
                if pairs.len() >= many {
                    crowded(pairs);
                }
                Ok(())
            },
        )?;
        self.wasted += met.load(Relaxed);
        Ok(met.into_inner())
    }

    /// Hides `start` and the dense part of its component, each member after it has searched all
    /// that are outside.
    fn flood(&mut self, start: u32) -> Result<()> {
        let mut random = self.job.settings.seed.derive(6).derive(start.into()).random();
        let (mut found, mut pending, mut size) = (vec![start], Vec::new(), 1);
        loop {
            for member in found.drain(..) {
                if !std::mem::replace(&mut self.is_hidden[member as usize], true) {
                    pending.push(member);
                    self.stale.push(member);
                }
            }
            // Removal waits until it would have paid for itself.
            if self.wasted >= self.searcher.removal_cost() && !self.stale.is_empty() {
                self.searcher.remove(&std::mem::take(&mut self.stale))?;
                self.wasted = 0;
            }
            if pending.is_empty() {
                return Ok(());
            }
            let count = size.min(pending.len());
            let draw =
                |_| Query { member: pending.swap_remove(random.below(pending.len())), first: 0 };
            let queries: Vec<_> = (0..count).map(draw).collect();
            let met =
                self.search(&queries, |pairs| found.extend(pairs.iter().map(|pair| pair.b)))?;
            size = next_size(PAIRS_A_BATCH, queries.len(), met as usize + found.len(), 2 * size);
        }
    }
}
