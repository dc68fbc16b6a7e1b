//! What a query among sparse vectors costs, in about nanoseconds.

use lsh_core::{Points, QueryStats, Result, SparseEntry, parallel};

use super::CosineIndex;
use crate::Search;

/// Finding a list, and reading one of its postings.
const LIST: f64 = 60.0;
const POSTING: f64 = 2.0;
/// Fetching a row to verify it, and each of its values.
const FETCH: f64 = 90.0;
const VERIFIED_VALUE: f64 = 1.2;

impl CosineIndex {
    /// The mean cost of [searches](Self::search) for `queries`, in the units of the
    /// [planners](crate::planner). It comes from counted work, so it is the same on every machine.
    ///
    /// # Errors
    ///
    /// Those of a search.
    pub fn query_cost(&self, queries: &[&[SparseEntry]], k: usize, radius: f64) -> Result<f64> {
        let ask = |&query| Ok(self.cost(self.search(query, k, radius, &Search::new())?.stats));
        Ok(parallel::map(queries, ask)?.iter().sum::<f64>() / queries.len().max(1) as f64)
    }

    pub(super) fn cost(&self, work: QueryStats) -> f64 {
        let reading = work.buckets as f64 * LIST + work.candidates as f64 * POSTING;
        reading + work.distances as f64 * self.distance_cost()
    }

    pub(super) fn mean_values(&self) -> f64 {
        self.vectors().elements() as f64 / self.vectors().len().max(1) as f64
    }

    pub(super) fn distance_cost(&self) -> f64 {
        FETCH + VERIFIED_VALUE * self.mean_values()
    }
}
