//! The join that tables are calibrated for.

use std::fmt;

use lsh_core::{Progress, Seed};

/// A join that [`CosineTables`](super::CosineTables) may serve.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Job<'a> {
    /// How many queries will come.
    pub queries: usize,
    /// The most neighbours that a query wants.
    pub k: usize,
    /// The greatest cosine distance that it wants.
    pub radius: f64,
    /// The share of those neighbours that must be found.
    pub recall: f64,
    /// The chance of a collision to suppose at the radius, for neighbours that the sample lacks.
    pub least_collision: f64,
    /// The bytes that the tables may take for each row.
    pub bytes_per_row: usize,
    /// Make tables even where the lists are cheaper.
    pub insists: bool,
    /// The source of all randomness.
    pub seed: Seed,
    /// Follows the work, and can cancel it.
    pub progress: &'a dyn Progress,
}

impl Job<'_> {
    /// For `queries` queries that want all their neighbours within `radius`, with no memory budget.
    #[must_use]
    pub fn new(queries: usize, radius: f64, recall: f64) -> Self {
        let (k, bytes_per_row, seed) = (usize::MAX, usize::MAX, Seed::default());
        let (least_collision, insists) = (0.0, false);
        Self {
            queries,
            k,
            radius,
            recall,
            least_collision,
            bytes_per_row,
            insists,
            seed,
            progress: &(),
        }
    }

    /// How many of `queries` queries to draw as the sample.
    #[must_use]
    pub fn sample_size(queries: usize) -> usize {
        (queries / 128).max(4096).min(queries)
    }
}

impl fmt::Debug for Job<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Job").field("queries", &self.queries).finish_non_exhaustive()
    }
}
