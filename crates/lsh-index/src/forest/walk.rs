//! Reading ever more of each tree around one query.

use std::ops::Range;

use lsh_core::Result;
use lsh_simd::{Backend, prefetch};

use super::ForestShape;
use crate::buckets::{Buckets, KEY_BITS, tag};
use crate::candidates::Candidates;

/// The tags compared at once. Buckets are short, so a loop of any length would be mostly remainder.
const WINDOW: usize = 16;

/// The buckets of a forest that one query has read, and those it is about to read.
///
/// Buckets are queued and then read together, a stage at a time, so that their cache misses overlap.
pub(super) struct Walk<'a> {
    trees: &'a [Buckets],
    pub(super) shape: ForestShape,
    /// The query's key in each tree, or none if it has no hash.
    keys: Vec<u32>,
    /// For each tree, the shortest prefix read so far and its positions.
    covered: Vec<Option<(usize, Range<usize>)>>,
    /// Trees and positions to read.
    runs: Vec<(usize, Range<usize>)>,
    /// Trees, keys and prefix lengths that are yet to be looked up.
    probes: Vec<(usize, u32, u32)>,
    ids: Vec<u32>,
    /// The buckets looked up and the entries read so far.
    pub(super) buckets: usize,
    pub(super) entries: usize,
}

impl<'a> Walk<'a> {
    pub(super) fn new(trees: &'a [Buckets], shape: ForestShape, keys: Vec<u32>) -> Self {
        trees.iter().zip(&keys).for_each(|(tree, &key)| tree.prefetch(key));
        let (covered, runs, probes, ids) = (vec![None; keys.len()], vec![], vec![], vec![]);
        Self { trees, shape, keys, covered, runs, probes, ids, buckets: 0, entries: 0 }
    }

    /// The number of trees that can be read.
    pub(super) fn trees(&self) -> usize {
        self.keys.len()
    }

    /// Queues what a tree holds under the query's first `depth` digits, less what was read before.
    pub(super) fn queue_prefix(&mut self, tree: usize, mut depth: usize) -> Result<()> {
        if self.covered[tree].as_ref().is_some_and(|(covered, _)| *covered <= depth) {
            return Ok(());
        }
        let find =
            |depth| self.trees[tree].find(self.keys[tree], depth as u32 * self.shape.digit_bits);
        let mut run = find(depth)?;
        // An empty leaf needs no merging: the next, shorter prefix reaches its siblings anyway.
        while self.shape.least_leaf > 1 && run.len() < self.shape.least_leaf && depth > 0 {
            depth -= 1;
            run = find(depth)?;
        }
        self.buckets += 1;
        let parts = match self.covered[tree].replace((depth, run.clone())) {
            Some((_, inner)) => [run.start..inner.start, inner.end..run.end],
            None => [run, 0..0],
        };
        for part in parts.into_iter().filter(|part| !part.is_empty()) {
            self.entries += part.len();
            self.runs.push((tree, part));
        }
        Ok(())
    }

    /// Queues a tree's buckets whose first `depth` bits differ from the query's in `flips` places.
    pub(super) fn queue_flips(&mut self, tree: usize, depth: u32, flips: u32) {
        let mut mask = (1u64 << flips) - 1;
        while mask < 1 << depth {
            let key = self.keys[tree] ^ (mask << (KEY_BITS - depth)) as u32;
            self.trees[tree].prefetch(key);
            self.probes.push((tree, key, depth));
            self.buckets += 1;
            // The next number with as many bits set.
            let carried = mask + (mask & mask.wrapping_neg());
            mask = carried | (mask ^ carried) >> (2 + mask.trailing_zeros());
        }
    }

    /// Passes the queued ids to `found`: with `tag_limit`, only those whose tag differs from the
    /// query's in at most that many bits.
    pub(super) fn read(
        &mut self,
        tag_limit: Option<u32>,
        found: &mut Candidates<'_>,
    ) -> Result<()> {
        self.probes.iter().for_each(|&(tree, key, bits)| self.trees[tree].prefetch_keys(key, bits));
        for (tree, key, bits) in self.probes.drain(..) {
            let run = self.trees[tree].find(key, bits)?;
            self.entries += run.len();
            self.runs.push((tree, run));
        }
        self.ids.clear();
        match tag_limit.zip(found.sketches()) {
            Some((limit, sketches)) => {
                let rejected = self.read_tagged(sketches.query(), limit)?;
                found.stats.candidates += rejected as u64;
            }
            None => {
                for (tree, run) in self.runs.drain(..) {
                    self.ids.extend(self.trees[tree].ids(run)?);
                }
            }
        }
        found.stats.buckets = self.buckets as u64;
        found.meet(&self.ids)
    }

    /// Collects the ids whose tags pass, and returns how many did not.
    fn read_tagged(&mut self, sketch: &[u64], limit: u32) -> Result<usize> {
        /// The processor's own prefetching takes over within a longer run.
        const PREFETCHED_TAGS: usize = 128;
        let mut runs = Vec::with_capacity(self.runs.len());
        for (tree, run) in self.runs.drain(..).filter(|(_, run)| !run.is_empty()) {
            let tags = self.trees[tree].tags(run.clone(), WINDOW)?;
            prefetch(&tags[..tags.len().min(PREFETCHED_TAGS)]);
            tags.last().into_iter().for_each(prefetch);
            runs.push((tag(sketch, tree).unwrap_or(0), tags, self.trees[tree].ids(run)?));
        }
        let mut passed: Vec<&u32> = Vec::with_capacity(runs.len() * 4);
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for &(own, tags, ids) in &runs {
                    for (tags, ids) in tags.chunks(WINDOW).zip(ids.chunks(WINDOW)) {
                        let mut mask = match <&[u32; WINDOW]>::try_from(tags) {
                            Ok(window) => passing(window, own, limit),
                            Err(_) => passing(tags, own, limit),
                        } & ((1 << ids.len()) - 1);
                        while mask != 0 {
                            let id = &ids[mask.trailing_zeros() as usize];
                            prefetch(id);
                            passed.push(id);
                            mask &= mask - 1;
                        }
                    }
                }
            },
        );
        self.ids.extend(passed);
        Ok(runs.iter().map(|(_, _, ids)| ids.len()).sum::<usize>() - self.ids.len())
    }

    /// Shortens the prefix in all trees together until `candidates` points, and k, are met.
    pub(super) fn back_off(mut self, candidates: usize, found: &mut Candidates<'_>) -> Result<()> {
        for depth in (1..=self.shape.banding.k()).rev() {
            (0..self.trees()).try_for_each(|tree| self.queue_prefix(tree, depth))?;
            self.read(None, found)?;
            if (found.met() >= candidates || found.is_capped()) && found.is_full() {
                return Ok(());
            }
        }
        found.scan()
    }
}

/// A bit for each tag that differs from `own` in at most `limit` bits.
#[inline(always)]
fn passing(tags: &[u32], own: u32, limit: u32) -> u32 {
    let passes = |(lane, tag): (usize, &u32)| u32::from((tag ^ own).count_ones() <= limit) << lane;
    tags.iter().enumerate().map(passes).fold(0, |mask, bit| mask | bit)
}
