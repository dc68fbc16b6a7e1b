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
pub(super) struct Pattern {
    comparator: BatchComparator<char>,
    length: usize,
}

impl Pattern {
    pub(super) fn new(query: &str) -> Self {
        Self { comparator: BatchComparator::new(query.chars()), length: query.chars().count() }
    }

    /// The distance to `other`, if it is at most `limit`.
    pub(super) fn distance_within(&self, other: &str, limit: u32) -> Option<usize> {
        let limit = limit as usize;
        if !other.is_ascii() {
            return self
                .comparator
                .distance_with_args(other.chars(), &Args::default().score_cutoff(limit));
        }
        if self.length.abs_diff(other.len()) > limit {
            return None;
        }
        // A query that fits one word is compared fastest in full, with no branch to mispredict.
        let cutoff =
            Args::default().score_cutoff(if self.length <= 64 { usize::MAX / 2 } else { limit });
        let distance = self.comparator.distance_with_args(other.bytes().map(char::from), &cutoff);
        distance.filter(|&distance| distance <= limit)
    }
}
