//! Sample points with their true neighbours, on which the recall of the lists is measured.

use lsh_core::recall::{mean_lower_bound, with_share_of_misses};
use lsh_core::{Progress, Result, Seed};

use super::codes::{Block, Codes};
use super::lists::{Entry, Lists};
use crate::vectors::Vectors;
use crate::{Distance, parallel};

/// The sample is large enough to expect this many misses of each rank, but within these bounds.
const MISSES: (f64, f64, f64) = (20.0, 400.0, 2000.0);
/// The margin on a measured recall, in standard errors.
const ERRORS: f64 = 2.5;
/// The share of the misses that rounding may cause.
const ROUNDING_SHARE: f64 = 0.15;
const BLOCK: usize = 256;
const BLOCKS_A_JOB: usize = 16;

/// The most entries of a list that are ever verified.
pub(super) fn deepest(k: usize) -> usize {
    k + k / 2 + 8
}

pub(super) struct Sample<'a> {
    points: &'a Vectors,
    distance: Distance,
    k: usize,
    /// Each row, with the distance of its k-th neighbour.
    rows: Vec<(u32, f64)>,
    depth: usize,
}

impl<'a> Sample<'a> {
    /// `None` if the codes rank the true neighbours too low for `recall`.
    ///
    /// The truth is the best of three times as many codes as a list may verify. Were it to lie
    /// beyond those, the best of them would be spread evenly, and the codes would be refused.
    pub(super) fn new(
        (points, distance, codes): (&'a Vectors, Distance, &Codes),
        (k, recall): (usize, f64),
        seed: Seed,
        progress: &dyn Progress,
    ) -> Result<Option<Self>> {
        let size = (MISSES.0 / (1.0 - recall)).clamp(MISSES.1, MISSES.2) as usize;
        let rows =
            Vec::from_iter(seed.random().sample(points.len(), size).iter().map(|&it| it as u32));
        let lists = scan(codes, &rows, (3 * deepest(k)).next_multiple_of(4), progress)?;
        let sample = Self { points, distance, k, rows: Vec::new(), depth: 0 };
        let found = parallel::map(rows.iter().zip(0..), |(&row, at)| {
            let distances = sample.distances(row, &lists.ids(at, usize::MAX))?;
            let limit = *distances.clone().select_nth_unstable_by(k - 1, f64::total_cmp).1;
            Ok((distances, limit))
        })?;
        let suffices = |&depth: &usize| {
            let recalls = found.iter().map(|(all, limit)| sample.share(&all[..depth], *limit));
            mean_lower_bound(recalls, ERRORS)
                >= with_share_of_misses(recall.max(0.9), ROUNDING_SHARE)
        };
        let depth = (k + k.div_ceil(5)..=deepest(k)).find(suffices);
        let rows = rows.into_iter().zip(found.iter().map(|it| it.1)).collect();
        Ok(depth.map(|depth| Self { rows, depth, ..sample }))
    }

    /// How many entries of each list must be verified.
    pub(super) fn depth(&self) -> usize {
        self.depth
    }

    /// A lower bound on the recall that `lists` have.
    pub(super) fn recall(&self, lists: &Lists) -> Result<f64> {
        let recalls = parallel::map(&self.rows, |&(row, limit)| {
            Ok(self.share(&self.distances(row, &lists.ids(row, self.depth))?, limit))
        })?;
        Ok(mean_lower_bound(recalls.into_iter(), ERRORS))
    }

    fn distances(&self, row: u32, ids: &[u32]) -> Result<Vec<f64>> {
        let point = self.points.point(row as usize)?;
        ids.iter().map(|&id| self.points.distance(self.distance, &point, id as usize)).collect()
    }

    /// The share of the k nearest that are among these.
    fn share(&self, distances: &[f64], limit: f64) -> f64 {
        distances.iter().filter(|&&it| it <= limit).count().min(self.k) as f64 / self.k as f64
    }
}

/// The `width` nearest codes to each of `rows`.
fn scan(codes: &Codes, rows: &[u32], width: usize, progress: &dyn Progress) -> Result<Lists> {
    let (lists, ids) = (Lists::new(rows.len(), width), Vec::from_iter(0..codes.len() as u32));
    progress.stage("calibrating", ids.len() as u64);
    parallel::map(ids.chunks(BLOCK * BLOCKS_A_JOB), |ids| {
        let (mut block, mut passed) = (Block::default(), Vec::new());
        for ids in ids.chunks(BLOCK) {
            block.set(codes, ids);
            block.distances(
                (codes, rows),
                ids.len(),
                #[inline(always)]
                |at, distances| {
                    passed.clear();
                    lsh_simd::positions_not_above(distances, lists.limit(at as u32), &mut passed);
                    for &near in passed.iter().filter(|&&near| ids[near as usize] != rows[at]) {
                        let entry = Entry::new(ids[near as usize], distances[near as usize]);
                        lists.lock(at as u32).offer(entry);
                    }
                },
            );
        }
        progress.advance(ids.len() as u64)
    })?;
    Ok(lists)
}
