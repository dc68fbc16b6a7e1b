//! The queries on which tables are calibrated.
//!
//! The neighbours of sample queries differ from them by edits that partly cancel in the distances to
//! the pivots. Edits that all go one way, as when a string is cut short, part the two far more
//! often. A query for the k nearest notices such a miss, since its k-th distance stays high and it
//! reads on. A range query cannot, so it counts on no more than the worst kind of edit leaves.

use ahash::AHashSet;
use lsh_core::{Neighbour, Points, Result, Seed, Strings, is_blank};

/// A sample query with its true neighbours, nearest first.
pub(crate) struct Example {
    pub(crate) query: String,
    /// Its own row, if it is one of the strings.
    pub(crate) row: Option<usize>,
    pub(crate) neighbours: Vec<Neighbour>,
}

/// Each makes a query from a string by this many edits that all go one way, or by as many as it can.
pub(crate) const ONE_SIDED_EDITS: [fn(&str, usize) -> String; 3] = [
    cut,
    |string, edits| format!("{string}{}", run(string, edits)),
    |string, edits| cut(string, edits) + &run(string, edits),
];

fn cut(string: &str, edits: usize) -> String {
    string.chars().take(string.chars().count().saturating_sub(edits)).collect()
}

fn run(string: &str, edits: usize) -> String {
    string.chars().take(1).cycle().take(edits).collect()
}

/// The rows of at most `count` random strings, leaving out blanks and copies, which show nothing new.
pub(crate) fn distinct_sample(strings: &Strings, count: usize, seed: Seed) -> Result<Vec<usize>> {
    let (mut rows, mut seen) = (Vec::new(), AHashSet::new());
    for row in seed.random().sample(strings.len(), count) {
        let string = strings.point(row)?;
        rows.extend((!is_blank(string) && seen.insert(string)).then_some(row));
    }
    Ok(rows)
}
