//! Where the exact scan is faster than the cells, as it is in data with no structure.
//!
//! A few sample queries are asked, and their counted work is priced. The prices are nanoseconds of
//! one AVX2 core answering a batch. Only their ratios matter.

use lsh_core::{Attempt, Result};

use super::Cells;
use crate::Search;
use crate::curve::{Askers, Choice};
use crate::search::Query;
use crate::walk::Outcome;

const QUERIES: usize = 32;
const RECALLS: [f64; 5] = [0.99, 0.95, 0.9, 0.8, 0.5];
/// The cells must cost at most this share of the scan, since the prices are rough.
const CLEARLY: f64 = 0.85;

impl Cells {
    pub(super) fn choose(&self, sample: &[Query<'_>]) -> Result<Choice> {
        let (sample, mut highest) = (&sample[..sample.len().min(QUERIES)], [0.0; 3]);
        let scan = 6000.0 + self.points.len() as f64 * (2.9 + 0.038 * self.points.width() as f64);
        // The middle of each range of k.
        for (highest, k) in highest.iter_mut().zip([2, 10, 50]) {
            for recall in RECALLS {
                let search = Search::nearest(k).recall(recall);
                let outcomes = self.walk(sample, &search, &self.effort(&search, Askers::Any))?;
                let total: f64 = outcomes.iter().map(|outcome| price(self, outcome, scan)).sum();
                if total <= CLEARLY * scan * sample.len() as f64 {
                    *highest = if recall == RECALLS[0] { 1.0 } else { recall };
                    break;
                }
            }
        }
        Ok(Choice(highest))
    }
}

fn price(cells: &Cells, outcome: &Outcome, scan: f64) -> f64 {
    let (stats, after) = match &outcome.attempt {
        Attempt::Answered(answer) => (answer.stats, 0.0),
        Attempt::Abandoned(stats) => (*stats, scan),
    };
    let bits = cells.sketch_bits() as f64;
    let bytes = (cells.points.size() / cells.points.len().max(1)) as f64;
    let routing = 4000.0 + bits * (6.0 + 0.005 * cells.cells() as f64);
    let sketches = 150.0 * stats.buckets as f64 + stats.candidates as f64 * (0.7 + 0.0035 * bits);
    let verifying = outcome.pooled as f64 * (30.0 + 0.05 * bits)
        + stats.distances as f64 * (40.0 + 0.1 * bytes);
    routing + sketches + verifying + after
}
