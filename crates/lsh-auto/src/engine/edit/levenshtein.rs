//! The true distance.

use lsh_core::Metric;
use rapidfuzz::distance::levenshtein::{self, Args, BatchComparator};

/// The fewest insertions, deletions and substitutions of characters between two strings.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub(super) struct Levenshtein;

impl Metric<str> for Levenshtein {
    fn distance(&self, a: &str, b: &str) -> f64 {
        if a.is_ascii() && b.is_ascii() {
            levenshtein::distance(a.bytes(), b.bytes()) as f64
        } else {
            levenshtein::distance(a.chars(), b.chars()) as f64
        }
    }
}

/// A query made ready for many comparisons.
pub(super) struct Pattern(BatchComparator<char>);

impl Pattern {
    pub(super) fn new(query: &str) -> Self {
        Self(BatchComparator::new(query.chars()))
    }

    /// The distance to `other`, if it is at most `limit`.
    pub(super) fn distance_within(&self, other: &str, limit: u32) -> Option<usize> {
        self.0.distance_with_args(other.chars(), &Args::default().score_cutoff(limit as usize))
    }
}
