//! Choosing between a scan, a sketch scan, tables and a forest. Costs are in nanoseconds.

use lsh_core::{Banding, CollisionLaw, Metric as _, Planner, Points, Ragged};
use lsh_index::ForestShape;

use super::Space;
use crate::engine::hashed::{Layout, with_margin};
use crate::engine::{Purpose, demanded, spare_bytes, unavailable};
use crate::goal::DEFAULT_RECALL;
use crate::{Metric, Options, Result, Structure};

/// The random pairs that stand for the data's distances.
const PAIRS: usize = 400;
/// Rows that are shorter than such a sketch get half of one.
const SKETCH_WORDS: usize = 8;
/// As many as a sketch has tags for.
const TREES_PER_WORD: usize = 2;
const MIN_DEPTH: usize = 4;
const KEY_BITS: usize = 32;
const MAX_TABLES: usize = 256;
/// An entry's key, id and tag, and its share of the directory.
const ENTRY_BYTES: usize = 14;
/// What each row takes in a forest of full size.
pub(super) const FOREST_BYTES: usize = SKETCH_WORDS * (8 + TREES_PER_WORD * ENTRY_BYTES);

const FUNCTION_COST: f64 = 4.0;
const LOOK_UP_COST: f64 = 80.0;
const ROW_COST: f64 = 6.0;
const FETCH_COST: f64 = 40.0;
const SKETCH_COST: f64 = 2.0;

/// The memory that the rows themselves take.
pub(super) fn bytes<T: bytemuck::Pod + Sync>(rows: &Ragged<T>) -> usize {
    rows.elements() * size_of::<T>() + 8 * rows.len()
}

/// What the choice depends on.
pub(super) struct Job {
    metric: Metric,
    purpose: Purpose,
    rows: usize,
    max_depth: usize,
    sketch_words: usize,
    /// The collision probability at the distance that is planned for, and the recall there.
    near: f64,
    recall: f64,
    /// The collision probabilities of random pairs.
    background: Vec<f64>,
    /// What the budget leaves for each row beside the row itself.
    spare_bytes: usize,
    pub(super) distance_cost: f64,
}

impl Job {
    pub(super) fn survey<S: Space>(
        rows: &Ragged<S::Element>,
        family: &S::Family,
        purpose: Purpose,
        options: &Options,
    ) -> Result<Self> {
        let (radius, recall) = match purpose {
            Purpose::Join { radius, recall, .. } => (Some(radius), recall),
            Purpose::Index => {
                (options.closeness.map(|c| S::METRIC.radius(c)).transpose()?, DEFAULT_RECALL)
            }
        };
        let mut background = Vec::new();
        for &[a, b] in options.seed.random().sample(rows.len(), 2 * PAIRS).as_chunks().0 {
            let distance = S::Distance::default().distance(rows.point(a)?, rows.point(b)?);
            background.push(family.collision_probability(distance));
        }
        let count = rows.len().max(1);
        let is_short = bytes(rows) / count < 8 * SKETCH_WORDS;
        Ok(Self {
            metric: S::METRIC,
            purpose,
            rows: rows.len(),
            max_depth: S::MAX_DEPTH,
            sketch_words: if is_short { SKETCH_WORDS / 2 } else { SKETCH_WORDS },
            near: radius.map_or(S::USUAL_COLLISION, |radius| family.collision_probability(radius)),
            recall: with_margin(recall),
            background,
            spare_bytes: spare_bytes(options, rows.len(), bytes(rows))?,
            distance_cost: ROW_COST + S::ELEMENT_COST * rows.elements() as f64 / count as f64,
        })
    }

    /// The cost of a true distance to a row that is not the next in memory.
    pub(super) fn candidate_cost(&self) -> f64 {
        FETCH_COST + self.distance_cost
    }

    /// The structure, and the words in a sketch.
    pub(super) fn choose(&self, options: &Options) -> Result<(Layout, usize)> {
        let words = self.sketch_words.min(self.spare_bytes / 8);
        Ok(match (demanded(options)?, options.banding) {
            (None, _) if self.purpose == Purpose::Index => self.for_index(words)?,
            (None, _) => self.for_join(words),
            (Some(Structure::Scan), None) => (Layout::Scan, 0),
            (Some(Structure::SketchScan), None) => (Layout::Scan, words.max(1)),
            (Some(Structure::Tables), Some(banding)) => (Layout::Tables(banding), 0),
            (Some(Structure::Tables), None) => (Layout::Tables(self.planner()?.cheapest()?), 0),
            (Some(Structure::Forest), Some(banding)) => (forest(banding)?, words),
            (Some(Structure::Forest), None) => (self.forest(self.trees().max(1))?, words),
            (Some(other), _) => return Err(unavailable(other, self.metric)),
        })
    }

    fn for_index(&self, words: usize) -> Result<(Layout, usize)> {
        let scan = self.rows as f64 * self.distance_cost;
        let hashing = (64 * words + self.trees() * self.max_depth) as f64 * FUNCTION_COST;
        // A query that no hash helps with must lose little by trying.
        Ok(match self.trees() {
            _ if scan < 4.0 * hashing => (Layout::Scan, 0),
            0 => (Layout::Scan, words),
            trees => (self.forest(trees)?, words),
        })
    }

    fn for_join(&self, words: usize) -> (Layout, usize) {
        let Purpose::Join { queries, .. } = self.purpose else { return (Layout::Scan, 0) };
        let (rows, queries) = (self.rows as f64, queries as f64);
        let mut plans = vec![(queries * rows * self.distance_cost, Layout::Scan, 0)];
        if self.recall < 1.0 && words > 0 {
            // Sketch bits differ with probability (1 - p)/2, so with a deviation of at most this.
            let deviation = 1.0 / (64.0 * words as f64).sqrt();
            let passing = self.background.iter().filter(|&&p| p > self.near - 3.0 * deviation);
            let share = passing.count() as f64 / self.background.len().max(1) as f64;
            let pair = SKETCH_COST + share * self.candidate_cost();
            let hashing = (rows + queries) * 64.0 * words as f64 * FUNCTION_COST;
            plans.push((hashing + queries * rows * pair, Layout::Scan, words));
        }
        if let Ok(planner) = self.planner()
            && let Ok(banding) = planner.cheapest()
        {
            let entry = LOOK_UP_COST + banding.k() as f64 * FUNCTION_COST;
            let cost = rows * banding.tables() as f64 * entry + queries * planner.cost(banding);
            plans.push((cost, Layout::Tables(banding), 0));
        }
        let cheapest = plans.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
        cheapest.map_or((Layout::Scan, 0), |(_, layout, words)| (layout, words))
    }

    fn planner(&self) -> Result<Planner> {
        let planner = Planner::new(self.near, self.recall)?
            // Each function is evaluated, and each table visited, for a row and for a query.
            .hashing_costs(2.0 * FUNCTION_COST, 2.0 * LOOK_UP_COST)
            .candidate_costs(SKETCH_COST, self.candidate_cost())
            .max_functions(16 * MAX_TABLES)
            .max_tables(MAX_TABLES.min(self.spare_bytes / ENTRY_BYTES));
        let weight = self.rows as f64 / self.background.len().max(1) as f64;
        Ok(self.background.iter().fold(planner, |planner, &p| planner.background(p, weight)))
    }

    fn trees(&self) -> usize {
        let spare = self.spare_bytes.saturating_sub(8 * self.sketch_words);
        (TREES_PER_WORD * self.sketch_words).min(spare / ENTRY_BYTES)
    }

    /// Trees one level deeper than the planned distance needs, since nearer neighbours can use it.
    fn forest(&self, trees: usize) -> Result<Layout> {
        let suffices = |&depth: &usize| {
            Banding::new(depth, trees).is_ok_and(|banding| banding.recall(self.near) >= self.recall)
        };
        let depth = (1..self.max_depth).take_while(suffices).count() + 1;
        forest(Banding::new(depth.max(MIN_DEPTH), trees)?)
    }
}

fn forest(banding: Banding) -> Result<Layout> {
    // With one bit a level, a forest would take the family for one of two values.
    lsh_core::check::count("the depth of a tree", banding.k(), KEY_BITS / 2)?;
    let bits = (KEY_BITS / banding.k()) as u32;
    Ok(Layout::Forest(ForestShape::new(banding.tables(), banding.k(), bits)?))
}
