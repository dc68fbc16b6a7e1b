//! The half of a k-nearest-neighbour join that knows a metric.

use std::ops::Range;

use lsh_core::{Answer, Progress};

use crate::{Records, Result};

/// Records, any of which can be put in an index that finds the nearest.
pub trait Rankable: Records {
    /// Indexes `rows`, among which each of `queries` will look for its `k` nearest. In a join of one
    /// collection, `rows` are among `queries`. With blocks, neither need be in order.
    ///
    /// # Errors
    ///
    /// A record cannot be read or is refused, or the join is cancelled.
    fn rank(&self, rows: &[u32], queries: &[u32], k: usize) -> Result<Box<dyn NearestIndex + '_>>;

    /// The score to report for a neighbour at `distance`, or `None` if that is too far.
    fn score(&self, distance: f64) -> Option<f64> {
        Some(distance)
    }
}

/// Finds the k nearest of the records that it was built on, by their positions among those. A
/// distance is any number that is less for nearer records, and infinite where there is no match.
#[allow(clippy::missing_errors_doc, reason = "the errors are the implementation's own")]
pub trait NearestIndex {
    /// The neighbours of each of these rows, which lie in one collection and outside the index.
    fn search(&self, rows: &[u32]) -> Result<Vec<Answer>>;

    /// The neighbours of the index's own record at each of these positions, never that record
    /// itself. The positions are all there are, unless their answers would take too much memory.
    /// Each is a step of `progress`.
    fn graph(&self, positions: Range<u32>, progress: &dyn Progress) -> Result<Vec<Answer>>;

    /// The distance between the record at a position and a copy of it.
    fn own_distance(&self, position: u32) -> Result<f64>;
}
