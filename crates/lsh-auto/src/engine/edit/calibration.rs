//! How many tables it takes to find a neighbour, measured for each distance.
//!
//! The neighbours of sample queries differ from them by edits that partly cancel in the distances to
//! the pivots. Edits that all go one way, as when a string is cut short, part the two far more
//! often. A query for the k nearest notices such a miss, since its k-th distance stays high and it
//! reads on. A range query cannot, so it counts on no more than the worst kind of edit leaves.

use ahash::AHashSet;
use lsh_core::{Points, Result, Seed, Strings};

use crate::engine::is_blank;

/// The queries that a level must draw on, and the highest recall that so few can vouch for.
const QUERIES_PER_LEVEL: usize = 100;
pub(super) const BEST_RECALL: f64 = 1.0 / (1.0 + MARGIN * MARGIN / QUERIES_PER_LEVEL as f64);
/// The margin for the sample's size, in standard errors.
const MARGIN: f64 = 2.0;

/// Each makes a query from a string by this many edits that all go one way, or by as many as it can.
pub(super) const ONE_SIDED_EDITS: [fn(&str, usize) -> String; 3] = [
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
pub(super) fn distinct_sample(strings: &Strings, count: usize, seed: Seed) -> Result<Vec<usize>> {
    let (mut rows, mut seen) = (Vec::new(), AHashSet::new());
    for row in seed.random().sample(strings.len(), count) {
        let string = strings.point(row)?;
        rows.extend((!is_blank(string) && seen.insert(string)).then_some(row));
    }
    Ok(rows)
}

/// A sample query and one of its true neighbours.
#[derive(Debug, Clone, Copy)]
pub(super) struct Trial {
    pub(super) query: usize,
    pub(super) distance: u32,
    /// The first table in which the two share a bucket.
    pub(super) table: Option<usize>,
}

/// What was measured on neighbours at least `distance` away, which nearer ones can only better.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
struct Level {
    distance: u32,
    /// The recall that can be counted on after each table.
    recall: Vec<f64>,
}

/// Levels in order of distance.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub(super) struct Calibration(Vec<Level>);

impl Calibration {
    pub(super) fn new(mut trials: Vec<Trial>, tables: usize) -> Self {
        trials.sort_unstable_by_key(|trial| trial.distance);
        let (mut levels, mut queries, mut level) = (Vec::new(), AHashSet::new(), Vec::new());
        for equally_far in trials.chunk_by(|a, b| a.distance == b.distance).rev() {
            queries.extend(equally_far.iter().map(|trial| trial.query));
            level.extend(equally_far.iter().map(|trial| trial.table.unwrap_or(tables)));
            if queries.len() >= QUERIES_PER_LEVEL {
                level.sort_unstable();
                let share =
                    |table| level.partition_point(|&t| t <= table) as f64 / level.len() as f64;
                // A query's neighbours fare alike, so only the queries count as independent.
                let recall = (0..tables).map(|table| lower_bound(share(table), queries.len()));
                levels.push(Level { distance: equally_far[0].distance, recall: recall.collect() });
                queries.clear();
                level.clear();
            }
        }
        levels.reverse();
        // A query must do for its limit what every nearer neighbour needs.
        let mut least = vec![1.0f64; tables];
        for level in &mut levels {
            least.iter_mut().zip(&level.recall).for_each(|(least, &own)| *least = least.min(own));
            level.recall.clone_from(&least);
        }
        Self(levels)
    }

    /// Vouches for no more than holds for another kind of query too. `find` gives, for some of
    /// those, the first table that finds a neighbour at a distance.
    pub(super) fn lower(&mut self, find: impl Fn(u32) -> Result<Vec<Option<usize>>>) -> Result<()> {
        let mut least = Vec::new();
        for level in &mut self.0 {
            let found = find(level.distance)?;
            let queries = found.len().max(1);
            least.resize(level.recall.len(), 1.0f64);
            for (last, (recall, least)) in level.recall.iter_mut().zip(&mut least).enumerate() {
                let hits = found.iter().flatten().filter(|&&table| table <= last).count();
                *least = least.min(lower_bound(hits as f64 / queries as f64, queries));
                *recall = recall.min(*least);
            }
        }
        Ok(())
    }

    /// The tables that find `recall` of the neighbours up to `distance` away, if that is known.
    pub(super) fn tables(&self, distance: u32, recall: f64) -> Option<usize> {
        let level = self.0.iter().find(|level| level.distance >= distance)?;
        level.recall.iter().position(|&assured| assured >= recall).map(|table| table + 1)
    }
}

/// Wilson's lower bound on a probability that gave this `share` of successes.
fn lower_bound(share: f64, trials: usize) -> f64 {
    let spread = MARGIN * MARGIN / trials as f64;
    let deviation = (spread * (share * (1.0 - share) + spread / 4.0)).sqrt();
    (share + spread / 2.0 - deviation) / (1.0 + spread)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_vouches_only_for_what_was_measured() {
        // At distance 5 each of ten tables finds a tenth; at distance 9 half are never found.
        let trial = |query: usize, distance, tables| Trial {
            query,
            distance,
            table: Some(query % tables).filter(|&table| table < 10),
        };
        let trials = (0..200).flat_map(|query| [trial(query, 5, 10), trial(query, 9, 20)]);
        let calibration = Calibration::new(trials.collect(), 10);
        assert_eq!(calibration.tables(5, 0.5), Some(6));
        assert_eq!(calibration.tables(0, 0.9), Some(10));
        assert_eq!(calibration.tables(5, 0.99), None);
        assert_eq!(calibration.tables(6, 0.3), Some(8));
        assert_eq!(calibration.tables(6, 0.5), None);
        assert_eq!(calibration.tables(10, 0.01), None);
    }
}
