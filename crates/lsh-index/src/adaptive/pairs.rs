//! A uniform sample of the close pairs.
//!
//! The recall of a range or a join counts pairs, and a few queries can have most of them. Those lie
//! where the data is dense, which is also where functions that halve the data cut it. Pairs that
//! are drawn one at a time weigh as they do in the answer, and are independent trials of the
//! finished tables even where a hub is in most of them.

use std::fmt;
use std::ops::Range;

use lsh_core::recall::Calibration;
use lsh_core::{Metric, Points, Result};

use super::sample::Sampler;
use super::tuning::Tuning;
use crate::batch;
use crate::scan::Scan;

/// The pairs within this factor of a distance stand for it.
pub(super) const SHELL: f64 = 1.25;
/// The pairs that are drawn for all distances, as a multiple of the fewest that vouch for one.
const POOLS: usize = 16;
/// The queries that pairs are drawn from.
const MOST_QUERIES: usize = 1 << 18;
/// The scans' worth of pairs that are drawn, in parallel, before those found are counted.
const ROUND: usize = 16;

struct Pair<'a, P: ?Sized> {
    query: &'a P,
    id: u32,
    distance: f64,
}

/// Random pairs of a query and a point that are close. Copies are left out, since any function
/// finds those.
pub struct ClosePairs<'a, P: ?Sized> {
    /// Nearest first.
    pairs: Vec<Pair<'a, P>>,
    /// The fewest that vouch for one distance.
    pooled: usize,
}

impl<'a, P: ?Sized + Sync> ClosePairs<'a, P> {
    /// Pairs for every distance up to `reach`, at the cost of about `pooled` scans or less.
    ///
    /// # Errors
    ///
    /// A sample query is malformed, or the build is cancelled.
    pub fn up_to<S: Points<Point = P>, M: Metric<P>>(
        scan: &'a Scan<S, M>,
        tuning: Tuning<'a, P>,
        reach: f64,
        pooled: usize,
    ) -> Result<Self> {
        Ok(Self { pairs: draw(&Sampler { scan, tuning }, reach, POOLS * pooled, pooled)?, pooled })
    }

    /// One pool of `wanted` pairs within `reach`, or of as many as `scans` scans find.
    pub(super) fn one_pool<S: Points<Point = P>, M: Metric<P>>(
        sampler: &Sampler<'a, S, M>,
        reach: f64,
        wanted: usize,
        scans: usize,
    ) -> Result<Self> {
        Ok(Self { pairs: draw(sampler, reach, wanted, scans)?, pooled: wanted })
    }

    /// Lets `calibration` vouch for no more than holds for these pairs. `find` gives the first of a
    /// query's buckets that holds a point.
    ///
    /// # Errors
    ///
    /// The first error of `find`.
    pub fn lower<D: Copy + PartialOrd + Into<f64>>(
        &self,
        calibration: &mut Calibration<D>,
        find: &(dyn Fn(&P, u32) -> Result<Option<usize>> + Sync),
    ) -> Result<()> {
        let pairs = &self.pairs;
        let found = batch::map(pairs.len(), &|at| find(pairs[at].query, pairs[at].id))?;
        calibration.lower(|distance| Ok(found[self.pool(distance.into())].to_vec()))
    }

    /// The pairs just within `distance`. Too few are joined by nearer ones, and then by farther.
    fn pool(&self, distance: f64) -> Range<usize> {
        let within = |limit| self.pairs.partition_point(|pair| pair.distance <= limit);
        let end = within(distance).max(self.pooled).min(self.pairs.len());
        within(distance / SHELL).min(end.saturating_sub(self.pooled))..end
    }
}

impl<P: ?Sized> fmt::Debug for ClosePairs<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClosePairs").field("len", &self.pairs.len()).finish_non_exhaustive()
    }
}

fn draw<'a, P: Points<Point: Sync>, M: Metric<P::Point>>(
    sampler: &Sampler<'a, P, M>,
    reach: f64,
    wanted: usize,
    scans: usize,
) -> Result<Vec<Pair<'a, P::Point>>> {
    let (tuning, points, metric) = (sampler.tuning, sampler.scan.points(), sampler.scan.metric());
    let (queries, mut pairs) = (sampler.queries(MOST_QUERIES, 9)?, Vec::new());
    tuning.progress.stage("calibrating", scans as u64);
    for first in (0..scans).step_by(ROUND) {
        let round = ROUND.min(scans - first);
        if pairs.len() >= wanted || queries.is_empty() {
            tuning.progress.advance((scans - first) as u64)?;
            break;
        }
        let found = batch::map(round, &|scan| {
            tuning.progress.advance(1)?;
            let mut random = tuning.seed.derive(10).derive((first + scan) as u64).random();
            let mut found = Vec::new();
            for _ in 0..points.len() {
                let (query, own) = queries[random.below(queries.len())];
                let id = random.below(points.len()) as u32;
                let distance = metric.distance_within(query, points.point(id as usize)?, reach);
                let distance = distance.filter(|&distance| distance > 0.0 && Some(id) != own);
                found.extend(distance.map(|distance| Pair { query, id, distance }));
                if found.len() == wanted {
                    break;
                }
            }
            Ok(found)
        })?;
        pairs.extend(found.into_iter().flatten());
    }
    pairs.truncate(wanted);
    pairs.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    Ok(pairs)
}
