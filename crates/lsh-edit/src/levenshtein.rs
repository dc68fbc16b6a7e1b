//! Levenshtein distance, by `rapidfuzz`'s bit-parallel algorithm (Myers, 1999; Hyyrö, 2003).

use lsh_core::Metric;
use rapidfuzz::distance::levenshtein::{self, Args, BatchComparator};

/// The fewest insertions, deletions and substitutions of characters between two strings.
///
/// # Example
///
/// ```
/// use lsh_edit::{Levenshtein, Metric};
///
/// assert_eq!(Levenshtein.distance("kitten", "sitting"), 3.0);
/// let mut from_kitten = Levenshtein.distances_from("kitten");
/// assert_eq!((from_kitten("mitten", 2.0), from_kitten("sitting", 2.0)), (Some(1.0), None));
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Levenshtein;

impl Metric<str> for Levenshtein {
    fn distance(&self, a: &str, b: &str) -> f64 {
        if a.is_ascii() && b.is_ascii() {
            levenshtein::distance(a.bytes(), b.bytes()) as f64
        } else {
            levenshtein::distance(a.chars(), b.chars()) as f64
        }
    }

    fn distances_from(&self, query: &str) -> impl FnMut(&str, f64) -> Option<f64> {
        let pattern = Pattern::new(query);
        move |other, limit| {
            let distance = pattern.distance_within(other, limit as u32)? as f64;
            (distance <= limit).then_some(distance)
        }
    }
}

/// A query made ready for many comparisons.
pub(crate) struct Pattern {
    comparator: BatchComparator<char>,
    length: usize,
}

impl Pattern {
    pub(crate) fn new(query: &str) -> Self {
        Self { comparator: BatchComparator::new(query.chars()), length: query.chars().count() }
    }

    /// The distance to `other`, if it is at most `limit`.
    pub(crate) fn distance_within(&self, other: &str, limit: u32) -> Option<usize> {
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
