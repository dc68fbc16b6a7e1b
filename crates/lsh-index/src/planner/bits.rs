//! Choosing a family of two values, a sketch length and a structure by their expected cost.

use lsh_core::Result;
use lsh_core::recall::with_margin;

use super::job::{Demand, Design, Job, Purpose, Shape};
use super::profile::{self, Profile};
use super::workload::{BitFamily, SKETCH_WORDS, Workload};
use crate::ForestShape;

const TREES: [usize; 4] = [8, 16, 32, 64];
/// An index that takes twice the memory must be 2^this times as fast.
const MEMORY_PRICE: f64 = 0.25;
/// Below these costs, of one query to an index and of a whole join, planning cannot pay.
const CHEAP_QUERY: f64 = 5e3;
const CHEAP_JOIN: f64 = 2e7;
/// Sorting one row into one table.
const ENTRY_COST: f64 = 40.0;
/// The most entries of projections. They are drawn again whenever an index is opened.
const MOST_DRAWN: usize = 3 << 20;

/// Plans for vectors whose keys and sketches are both bits of one family.
#[derive(Debug, Clone, Copy)]
pub struct BitPlanner(Job);

impl BitPlanner {
    /// The most bits in a key.
    pub const DEEPEST: usize = 32;

    /// The planner for a job on dense or sparse vectors.
    #[must_use]
    pub fn new(mut job: Job) -> Self {
        if job.demand.is_some() {
            // Queries then keep to the structure, rather than turn to a batched scan.
            job.costs.scanned = job.costs.fetched;
        }
        Self(job)
    }

    /// The exact scan, if it is the choice whatever the distances are.
    #[must_use]
    pub fn scan(&self) -> Option<Design> {
        let (job, exact) = (&self.0, self.0.exact_cost());
        let suffices = match (job.demand, job.purpose) {
            (Some(Demand::Scan), _) | (_, Purpose::Join { recall: 1.0, .. }) => true,
            (Some(_), _) => false,
            (None, Purpose::Index) => exact < CHEAP_QUERY,
            (None, Purpose::Join { queries, .. }) => {
                queries <= 8 * profile::QUERIES || queries as f64 * exact < CHEAP_JOIN
            }
        };
        suffices.then(|| job.design(Shape::Scan, 0))
    }

    /// The best design and its family, unless none fits the demand and the budget. `family` gives
    /// the one that best tells apart distances near a scale.
    ///
    /// # Errors
    ///
    /// The recall, or the demanded k and L, are out of range.
    pub fn choose<F: BitFamily>(
        &self,
        profiles: &[Profile],
        family: impl Fn(f64) -> F,
    ) -> Result<Option<(F, Design)>> {
        let job = &self.0;
        let mut families: Vec<F> = profile::scales(profiles, job.radius).map(family).collect();
        families.dedup();
        let (scan, first) = (job.design(Shape::Scan, 0), families[0]);
        let mut best = job.demand.is_none().then(|| (self.score(first, &scan), first, scan));
        for family in families {
            let workload = Workload::new(family, profiles, job)?;
            for shape in self.shapes(&workload)? {
                let look_ups = workload.look_up_costs(shape);
                for (words, distances) in workload.sketches() {
                    let mut design = job.design(shape, words);
                    if !self.fits(family, &design) {
                        continue;
                    }
                    let hashing = self.hashing_cost(family, &design);
                    design.query_cost = workload.query_cost(&design, hashing, &look_ups, distances);
                    let score = self.score(family, &design);
                    if best.is_none_or(|(least, ..)| score < least) {
                        best = Some((score, family, design));
                    }
                }
            }
        }
        Ok(best.map(|(_, family, design)| (family, design)))
    }

    /// At least the bytes of the points, the sketches and the tables.
    #[must_use]
    pub fn bytes(&self, design: &Design) -> f64 {
        let rows = self.0.rows as f64;
        // Each entry has an id and a share of the directory. A tree adds a tag, and keys unless the
        // directory tells them.
        let entries = match design.shape {
            Shape::Scan => 0.0,
            Shape::Tables(banding) => banding.tables() as f64 * 10.0,
            Shape::Forest(shape) => {
                let slots = (1u64 << shape.banding().k()) as f64 / rows.max(1.0);
                shape.banding().tables() as f64 * (8.0 + 4.0 * slots.min(1.5))
            }
        };
        self.0.point_bytes as f64 + rows * (8.0 * design.words as f64 + entries)
    }

    /// The pairs that the tables of `design` put forward in a join of the points with themselves.
    /// It is `None` if no tables answer, since those that fall short of the recall are passed over.
    pub fn candidates(
        &self,
        family: impl BitFamily,
        design: &Design,
        profiles: &[Profile],
    ) -> Option<f64> {
        let (Shape::Tables(banding), Purpose::Join { radius, recall, .. }) =
            (design.shape, self.0.purpose)
        else {
            return None;
        };
        let chance = |distance| banding.recall(family.collision_probability(distance));
        let met: f64 = profiles.iter().map(|profile| profile.expected(chance)).sum();
        let pairs = self.0.rows as f64 / 2.0 * met / profiles.len().max(1) as f64;
        (chance(radius) >= with_margin(family.for_a_poor_draw(recall))).then_some(pairs)
    }

    fn shapes(&self, workload: &Workload<'_>) -> Result<Vec<Shape>> {
        let forest = |(trees, depth)| {
            Ok(Shape::Forest(ForestShape::new(trees, depth, 1)?.with_probe_depth(depth)?))
        };
        let even = self.0.rows.max(1).ilog2() as usize;
        let depths = even.saturating_sub(6).max(1)..=(even + 8).clamp(17, Self::DEEPEST);
        let sizes = depths.step_by(2).flat_map(|depth| TREES.map(|trees| (trees, depth)));
        let forests =
            sizes.filter(|(trees, depth)| trees * depth >= workload.fewest_functions).map(forest);
        match self.0.demand {
            Some(Demand::Forest(Some(banding))) => {
                Ok(vec![Shape::Forest(ForestShape::new(banding.tables(), banding.k(), 1)?)])
            }
            Some(Demand::Tables(Some(banding))) => Ok(vec![Shape::Tables(banding)]),
            Some(Demand::Tables(None)) => Ok((1..=Self::DEEPEST)
                .map_while(|k| workload.banding(k))
                .map(Shape::Tables)
                .collect()),
            Some(Demand::Forest(None)) => forests.collect(),
            Some(Demand::Scan | Demand::SketchScan) => Ok(vec![Shape::Scan]),
            None => [Ok(Shape::Scan)].into_iter().chain(forests).collect(),
        }
    }

    fn fits(&self, family: impl BitFamily, design: &Design) -> bool {
        let is_tagged = match design.shape {
            Shape::Forest(shape) => shape.banding().tables() <= 2 * design.words,
            Shape::Scan | Shape::Tables(_) => true,
        };
        // Very long vectors are allowed the shortest sketch all the same.
        let allowance = if design.words == SKETCH_WORDS[0] { 32 } else { 1 };
        let entries = family.terms().or(self.0.dimension).unwrap_or(0);
        let is_drawable = design.functions().saturating_mul(entries) <= allowance * MOST_DRAWN;
        let is_given =
            matches!(self.0.demand, Some(Demand::Tables(Some(_)) | Demand::Forest(Some(_))));
        (is_tagged && is_drawable || is_given) && self.bytes(design) <= self.0.memory as f64
    }

    /// Hashing one point.
    fn hashing_cost(&self, family: impl BitFamily, design: &Design) -> f64 {
        let function = match (family.terms(), self.0.dimension) {
            (Some(terms), _) => 0.5 * terms as f64,
            (None, Some(_)) => 0.045 * self.0.elements * family.dense_slowdown(),
            (None, None) => 0.15 * self.0.elements,
        };
        design.functions() as f64 * (1.0 + function)
    }

    /// Lower is better.
    fn score(&self, family: impl BitFamily, design: &Design) -> f64 {
        let tables = design.shape.banding().map_or(0, |banding| banding.tables());
        let row = self.hashing_cost(family, design) + tables as f64 * ENTRY_COST;
        let cost = match self.0.purpose {
            Purpose::Index => design.query_cost,
            Purpose::Join { queries, .. } => {
                self.0.rows as f64 * row + queries as f64 * design.query_cost
            }
        };
        cost * libm::pow(self.bytes(design), MEMORY_PRICE)
    }
}
