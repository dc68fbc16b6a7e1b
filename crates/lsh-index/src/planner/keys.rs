//! Choosing between a scan, a sketch scan, tables and a forest for a family of many values.

use lsh_core::recall::with_margin;
use lsh_core::{Banding, CollisionLaw, Metric, MixedValues, Planner, Points, Result, Seed};

use super::job::{Demand, Design, Job, Purpose, RANGE_RECALL, Shape};
use crate::tables::KeptFilter;
use crate::{ForestShape, Search};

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

const FUNCTION_COST: f64 = 4.0;
const LOOK_UP_COST: f64 = 80.0;
const SKETCH_COST: f64 = 2.0;
/// The sketches of the rows in a bucket lie anywhere.
const KEPT_SKETCH_COST: f64 = 10.0;

/// Plans for sets or strings, whose keys are whole values of a family and whose sketches hold one
/// bit of each.
#[derive(Debug, Clone)]
pub struct KeyPlanner {
    job: Job,
    max_depth: usize,
    sketch_words: usize,
    /// The collision probability at the distance that is planned for, and the recall there.
    near: f64,
    recall: f64,
    /// The collision probabilities of random pairs.
    background: Vec<f64>,
    /// What the budget leaves for each row beside the row itself.
    spare_bytes: usize,
    function_cost: f64,
    keeps_keys: bool,
}

impl KeyPlanner {
    /// What each row takes in a forest of full size.
    pub const FOREST_BYTES: usize = SKETCH_WORDS * (8 + TREES_PER_WORD * ENTRY_BYTES);

    /// Samples the distances between `points`. A job without a radius is planned for the distance at
    /// which the collision probability is `usual`. Trees get at most `max_depth` levels, since fewer
    /// leave more of a key's bits to each.
    ///
    /// # Errors
    ///
    /// Stored points are damaged.
    pub fn new<P: Points>(
        job: Job,
        points: &P,
        metric: &impl Metric<P::Point>,
        law: &impl CollisionLaw,
        (usual, max_depth): (f64, usize),
        seed: Seed,
    ) -> Result<Self> {
        let mut background = Vec::new();
        for &[a, b] in seed.random().sample(points.len(), 2 * PAIRS).as_chunks().0 {
            let distance = metric.distance(points.point(a)?, points.point(b)?);
            background.push(law.collision_probability(distance));
        }
        let (rows, budget) = (job.rows.max(1), job.memory.try_into().unwrap_or(usize::MAX));
        let is_short = job.point_bytes / rows < 8 * SKETCH_WORDS;
        Ok(Self {
            job,
            max_depth,
            sketch_words: if is_short { SKETCH_WORDS / 2 } else { SKETCH_WORDS },
            near: job.radius.map_or(usual, |radius| law.collision_probability(radius)),
            recall: with_margin(match job.purpose {
                Purpose::Join { recall, .. } => recall,
                Purpose::Index => RANGE_RECALL,
            }),
            background,
            spare_bytes: budget.saturating_sub(job.point_bytes) / rows,
            function_cost: FUNCTION_COST,
            keeps_keys: false,
        })
    }

    /// Plans for a family whose functions take far more than the usual 4 nanoseconds each. The
    /// tables of a join then hash each row once, and filter with bits of the same values.
    #[must_use]
    pub fn costly(mut self, _family: &impl MixedValues, nanoseconds: f64) -> Self {
        // The sample may well miss a kind of pair that is this rare, and so tempt the plan into a k
        // with which the work is quadratic.
        self.background.push(self.near / 4.0);
        let is_planned = matches!(self.job.demand, None | Some(Demand::Tables(None)));
        let keeps_keys = is_planned && self.job.purpose != Purpose::Index;
        Self { function_cost: nanoseconds, keeps_keys, ..self }
    }

    /// The best design.
    ///
    /// # Errors
    ///
    /// The demanded structure cannot reach the recall, or its k and L are out of range.
    pub fn choose(&self) -> Result<Design> {
        let words = self.sketch_words.min(self.spare_bytes / 8);
        let (shape, words) = match (self.job.demand, self.job.purpose) {
            (None, Purpose::Index) => self.for_index(words)?,
            (None, Purpose::Join { queries, .. }) => self.for_join(words, queries as f64),
            (Some(Demand::Scan), _) => (Shape::Scan, 0),
            (Some(Demand::SketchScan), _) => (Shape::Scan, words.max(1)),
            (Some(Demand::Tables(Some(banding))), _) => (Shape::Tables(banding), 0),
            (Some(Demand::Tables(None)), _) => (Shape::Tables(self.tables()?.0), 0),
            (Some(Demand::Forest(Some(banding))), _) => (forest(banding)?, words),
            (Some(Demand::Forest(None)), _) => (self.forest(self.trees().max(1))?, words),
        };
        // The family of no elements is a guess.
        let is_empty = self.job.elements == 0.0;
        let (shape, words) = if is_empty { (Shape::Scan, 0) } else { (shape, words) };
        Ok(Design { keeps_keys: self.keeps_keys, ..self.job.design(shape, words) })
    }

    fn for_index(&self, words: usize) -> Result<(Shape, usize)> {
        let scan = self.job.rows as f64 * self.job.costs.scanned;
        let hashing = (64 * words + self.trees() * self.max_depth) as f64 * self.function_cost;
        // A query that no hash helps with must lose little by trying.
        Ok(match self.trees() {
            _ if scan < 4.0 * hashing => (Shape::Scan, 0),
            0 => (Shape::Scan, words),
            trees => (self.forest(trees)?, words),
        })
    }

    fn for_join(&self, words: usize, queries: f64) -> (Shape, usize) {
        let rows = self.job.rows as f64;
        let mut plans = vec![(queries * rows * self.job.costs.scanned, Shape::Scan, 0)];
        if self.recall < 1.0 && words > 0 {
            // Sketch bits differ with probability (1 - p)/2, so with a deviation of at most this.
            let deviation = 1.0 / (64.0 * words as f64).sqrt();
            let passing = self.background.iter().filter(|&&p| p > self.near - 3.0 * deviation);
            let share = passing.count() as f64 / self.background.len().max(1) as f64;
            let pair = SKETCH_COST + share * self.job.costs.fetched;
            let hashing = (rows + queries) * 64.0 * words as f64 * self.function_cost;
            plans.push((hashing + queries * rows * pair, Shape::Scan, words));
        }
        if let Ok((banding, query_cost)) = self.tables() {
            let entry = LOOK_UP_COST + banding.k() as f64 * self.function_cost;
            let cost = rows * banding.tables() as f64 * entry + queries * query_cost;
            plans.push((cost, Shape::Tables(banding), 0));
        }
        let cheapest = plans.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
        cheapest.map_or((Shape::Scan, 0), |(_, shape, words)| (shape, words))
    }

    /// The cheapest k and L, and the cost of a query.
    fn tables(&self) -> Result<(Banding, f64)> {
        if !self.keeps_keys {
            let planner = self.planner(self.recall)?;
            return planner.cheapest().map(|banding| (banding, planner.cost(banding)));
        }
        // The filter makes candidates cheaper, so the best k is no greater than without it.
        let search = Search::new().recall(self.recall);
        let recall = search.recall_before_sketches();
        let most = self.planner(recall)?.cheapest()?;
        let weight =
            self.job.rows as f64 * self.job.scanned_share() / self.background.len().max(1) as f64;
        let priced = |banding: Banding| {
            let filter = KeptFilter::new(banding, self.near, search.sketch_miss());
            let pair = |&p: &f64| {
                let verified = f64::from(filter.lets_through(banding.k(), p)) * banding.recall(p);
                banding.collisions(p) * KEPT_SKETCH_COST + verified * self.job.costs.fetched
            };
            let table = 2.0 * LOOK_UP_COST + banding.k() as f64 * self.function_cost;
            let pairs = weight * self.background.iter().map(pair).sum::<f64>();
            (banding, banding.tables() as f64 * table + pairs)
        };
        let fewer =
            (1..most.k()).flat_map(|k| Banding::for_recall(k, self.near, recall)).map(priced);
        Ok(fewer.fold(priced(most), |best, other| if other.1 < best.1 { other } else { best }))
    }

    fn planner(&self, recall: f64) -> Result<Planner> {
        let (hashings, entry_bytes) = if self.keeps_keys {
            (1.0, ENTRY_BYTES + 2 * KEY_BITS / 8)
        } else {
            (2.0, ENTRY_BYTES)
        };
        let planner = Planner::new(self.near, recall)?
            // Each function is evaluated, and each table visited, for a row and for a query.
            .hashing_costs(hashings * self.function_cost, 2.0 * LOOK_UP_COST)
            .candidate_costs(SKETCH_COST, self.job.costs.fetched)
            .max_functions(16 * MAX_TABLES)
            .max_tables(MAX_TABLES.min(self.spare_bytes / entry_bytes));
        let weight = self.job.rows as f64 / self.background.len().max(1) as f64;
        Ok(self.background.iter().fold(planner, |planner, &p| planner.background(p, weight)))
    }

    fn trees(&self) -> usize {
        let spare = self.spare_bytes.saturating_sub(8 * self.sketch_words);
        (TREES_PER_WORD * self.sketch_words).min(spare / ENTRY_BYTES)
    }

    /// Trees one level deeper than the planned distance needs, since nearer neighbours can use it.
    fn forest(&self, trees: usize) -> Result<Shape> {
        let suffices = |&depth: &usize| {
            Banding::new(depth, trees).is_ok_and(|banding| banding.recall(self.near) >= self.recall)
        };
        let depth = (1..self.max_depth).take_while(suffices).count() + 1;
        forest(Banding::new(depth.max(MIN_DEPTH), trees)?)
    }
}

fn forest(banding: Banding) -> Result<Shape> {
    // With one bit a level, a forest would take the family for one of two values.
    lsh_core::check::count("the depth of a tree", banding.k(), KEY_BITS / 2)?;
    let bits = (KEY_BITS / banding.k()) as u32;
    Ok(Shape::Forest(ForestShape::new(banding.tables(), banding.k(), bits)?))
}
