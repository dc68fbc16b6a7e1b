//! Which sketches are near enough to the query's for a true distance.

use lsh_core::Matrix;

use super::Verifier;
use crate::binomial;

/// The query's sketch, and how far others may differ from it.
pub(crate) struct SketchFilter<'a> {
    pub(super) rows: &'a Matrix<u64>,
    query: Vec<u64>,
    miss: f64,
    /// The limit that the next three fields were computed for.
    limit: f64,
    difference: f64,
    /// A point at the limit differs in more bits with probability at most `miss`.
    pub(super) threshold: u32,
    /// A point that differs in fewer bits is likely to lower the limit.
    pub(super) promising: u32,
}

impl<'a> SketchFilter<'a> {
    /// A filter for a query that starts with this `limit`.
    pub(crate) fn new(
        rows: &'a Matrix<u64>,
        query: Vec<u64>,
        miss: f64,
        limit: f64,
        verifier: &dyn Verifier,
    ) -> Self {
        let (threshold, promising) = (u32::MAX, u32::MAX);
        let mut filter =
            Self { rows, query, miss, limit: f64::MAX, difference: 1.0, threshold, promising };
        if limit < f64::MAX {
            filter.follow(limit, verifier);
            // A radius never falls, so no point is worth verifying early.
            filter.promising = 0;
        }
        filter
    }

    pub(crate) fn query(&self) -> &[u64] {
        &self.query
    }

    /// The probability that a bit differs at the current limit.
    pub(crate) fn difference(&self) -> f64 {
        self.difference
    }

    pub(super) fn follow(&mut self, limit: f64, verifier: &dyn Verifier) {
        if limit < self.limit {
            let bits = self.query.len() as u32 * 64;
            self.limit = limit;
            self.difference = verifier.difference_probability(limit);
            self.threshold = binomial::upper_quantile(bits, self.difference, self.miss);
            let mean = f64::from(bits) * self.difference;
            self.promising = (mean - (mean * (1.0 - self.difference)).sqrt()).ceil() as u32;
        }
    }

    /// Queues a point whose sketch passes.
    #[inline]
    pub(super) fn sort(
        &self,
        id: u32,
        differing: u32,
        waiting: &mut Vec<u64>,
        promising: &mut Vec<u64>,
    ) {
        if differing <= self.threshold {
            let queue = if differing < self.promising { promising } else { waiting };
            queue.push(u64::from(differing) << 32 | u64::from(id));
        }
    }
}
