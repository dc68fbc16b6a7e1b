//! How many buckets it takes to find a neighbour, measured for each distance.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use super::margin::wilson_lower_bound;
use crate::Result;

/// The margin for the sample's size, in standard errors.
const MARGIN: f64 = 2.0;

/// A sample query and one of its true neighbours.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Trial<D> {
    query: usize,
    distance: D,
    bucket: Option<usize>,
}

impl<D> Trial<D> {
    /// Query number `query` first met a neighbour `distance` away in this one of the buckets that
    /// it read, counted from 0, or in none.
    pub fn new(query: usize, distance: D, bucket: Option<usize>) -> Self {
        Self { query, distance, bucket }
    }
}

/// What was measured on neighbours at least `distance` away, which nearer ones can only better.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Level<D> {
    distance: D,
    /// The recall that can be counted on after each bucket.
    recall: Vec<f64>,
}

/// The recall that a query can count on at each distance after each bucket, for hash functions that
/// have no collision law. It is Wilson's bound on a sample, two standard errors down.
///
/// # Example
///
/// ```
/// use lsh_core::recall::{Calibration, Trial};
///
/// // Each of ten buckets finds a tenth of the neighbours five edits away.
/// let trials = (0..200).map(|query| Trial::new(query, 5, Some(query % 10)));
/// let calibration = Calibration::new(trials.collect(), 10, 100);
/// assert_eq!(calibration.buckets(5, 0.5), Some(6));
/// assert_eq!(calibration.buckets(6, 0.5), None);
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Calibration<D>(Vec<Level<D>>);

impl<D: Copy + PartialOrd> Calibration<D> {
    /// Summarises queries that each read `buckets` buckets. Distances are pooled, from the farthest
    /// down, until each pool draws on `pooled` queries.
    #[must_use]
    pub fn new(mut trials: Vec<Trial<D>>, buckets: usize, pooled: usize) -> Self {
        trials.retain(|trial| trial.distance.partial_cmp(&trial.distance).is_some());
        trials.sort_unstable_by(|a, b| {
            a.distance.partial_cmp(&b.distance).unwrap_or(Ordering::Equal)
        });
        let (mut levels, mut queries, mut level) = (Vec::new(), BTreeSet::new(), Vec::new());
        for equally_far in trials.chunk_by(|a, b| a.distance == b.distance).rev() {
            queries.extend(equally_far.iter().map(|trial| trial.query));
            level.extend(equally_far.iter().map(|trial| trial.bucket.unwrap_or(buckets)));
            if queries.len() >= pooled {
                level.sort_unstable();
                let share =
                    |last| level.partition_point(|&at| at <= last) as f64 / level.len() as f64;
                let recall =
                    (0..buckets).map(|last| wilson_lower_bound(share(last), queries.len(), MARGIN));
                levels.push(Level { distance: equally_far[0].distance, recall: recall.collect() });
                queries.clear();
                level.clear();
            }
        }
        levels.reverse();
        // A query must do for its limit what every nearer neighbour needs.
        let mut least = vec![1.0f64; buckets];
        for level in &mut levels {
            least.iter_mut().zip(&level.recall).for_each(|(least, &own)| *least = least.min(own));
            level.recall.clone_from(&least);
        }
        Self(levels)
    }

    /// The highest recall that a pool of this many queries can vouch for.
    #[must_use]
    pub fn best_recall(pooled: usize) -> f64 {
        wilson_lower_bound(1.0, pooled, MARGIN)
    }

    /// Vouches for no more than holds for another kind of query too. `find` gives, for some of
    /// those, the first bucket that holds a neighbour at a distance.
    ///
    /// # Errors
    ///
    /// The first error of `find`.
    pub fn lower(&mut self, find: impl Fn(D) -> Result<Vec<Option<usize>>>) -> Result<()> {
        let mut least = Vec::new();
        for level in &mut self.0 {
            let found = find(level.distance)?;
            let queries = found.len().max(1);
            least.resize(level.recall.len(), 1.0f64);
            for (last, (recall, least)) in level.recall.iter_mut().zip(&mut least).enumerate() {
                let hits = found.iter().flatten().filter(|&&bucket| bucket <= last).count();
                *least =
                    least.min(wilson_lower_bound(hits as f64 / queries as f64, queries, MARGIN));
                *recall = recall.min(*least);
            }
        }
        Ok(())
    }

    /// The buckets that find `recall` of the neighbours up to `distance` away, if that is known.
    #[must_use]
    pub fn buckets(&self, distance: D, recall: f64) -> Option<usize> {
        let level = self.0.iter().find(|level| level.distance >= distance)?;
        level.recall.iter().position(|&assured| assured >= recall).map(|bucket| bucket + 1)
    }
}
