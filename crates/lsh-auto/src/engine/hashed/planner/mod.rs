//! Choosing a scheme, a sketch length and a structure by their expected cost.

mod costs;
mod forecast;
mod schemes;
mod workload;

use lsh_index::ForestShape;

use self::costs::Costs;
pub(crate) use self::forecast::{forecast_tables, forecast_vectors};
use self::workload::Workload;
use super::Layout;
use super::bits::Scheme;
use super::profile::{self, Profile};
use super::vectors::Vectors;
use crate::engine::{Purpose, demanded, spare_bytes, unavailable};
use crate::{Error, Metric, Options, Result, Structure};

const SKETCH_WORDS: [usize; 4] = [4, 8, 16, 32];
const TREES: [usize; 4] = [8, 16, 32, 64];
const DEEPEST: usize = 32;
/// An index that takes twice the memory must be 2^this times as fast.
const MEMORY_PRICE: f64 = 0.25;
/// Below these costs, of one query to an index and of a whole join, planning cannot pay.
const CHEAP_QUERY: f64 = 5e3;
const CHEAP_JOIN: f64 = 2e7;

/// What to build.
#[derive(Debug, Clone, Copy)]
pub(super) struct Design {
    pub(super) scheme: Scheme,
    /// The length of a sketch, or 0 for none.
    pub(super) words: usize,
    pub(super) layout: Layout,
    /// The cost of a true distance to a candidate, and in an exact scan.
    pub(super) fetched_cost: f64,
    pub(super) scanned_cost: f64,
    /// The expected cost of a typical query.
    pub(super) query_cost: f64,
}

/// Chooses how to search `points`, which are well-formed.
pub(super) fn choose<V: Vectors>(
    points: &V,
    metric: Metric,
    purpose: Purpose,
    options: &Options,
) -> Result<Design> {
    let queries = options.sample_queries.as_ref().map(V::of).transpose()?;
    if let Some(queries) = queries {
        let (distance, check) = (V::distance(metric), |point: &V::Point| points.check(point));
        lsh_index::batch(queries, check)?;
        lsh_index::Scan::new(queries, distance)?;
    }
    let planner =
        Planner::new(Costs::new(points.shape(), metric, points.len(), purpose), purpose, options)?;
    if planner.scan_suffices() {
        return Ok(planner.scan());
    }
    let (queries, seed) = (queries.filter(|queries| !queries.is_empty()), sample_seed(options));
    planner.best(metric, &profile::sample(points, queries, metric, seed, &options.watch)?)
}

fn sample_seed(options: &Options) -> lsh_core::Seed {
    options.seed.derive(1)
}

struct Planner<'a> {
    costs: Costs,
    purpose: Purpose,
    /// The structure that the options demand.
    forced: Option<Structure>,
    options: &'a Options,
}

impl<'a> Planner<'a> {
    fn new(mut costs: Costs, purpose: Purpose, options: &'a Options) -> Result<Self> {
        let forced = demanded(options)?;
        spare_bytes(options, costs.rows, costs.point_bytes() as usize)?;
        match forced {
            Some(structure @ (Structure::Cells | Structure::MultiIndex)) => {
                return Err(unavailable(structure, "these vectors with a guaranteed recall"));
            }
            Some(_) => costs.favour_hashing(),
            None => {}
        }
        if let Some(banding) = options.banding.filter(|banding| banding.k() > DEEPEST)
            && forced == Some(Structure::Forest)
        {
            let k = banding.k();
            return Err(Error::Usage(format!("a forest's k must be at most {DEEPEST}, not {k}")));
        }
        Ok(Self { costs, purpose, forced, options })
    }

    fn scan_suffices(&self) -> bool {
        match (self.forced, self.purpose) {
            (Some(Structure::Scan), _) | (_, Purpose::Join { recall: 1.0, .. }) => true,
            (Some(_), _) => false,
            (None, Purpose::Index) => self.costs.exact() < CHEAP_QUERY,
            (None, Purpose::Join { queries, .. }) => {
                queries <= 8 * profile::QUERIES || queries as f64 * self.costs.exact() < CHEAP_JOIN
            }
        }
    }

    fn scan(&self) -> Design {
        Design {
            scheme: Scheme::Hyperplanes,
            words: 0,
            layout: Layout::Scan,
            fetched_cost: self.costs.fetched,
            scanned_cost: self.costs.scanned,
            query_cost: self.costs.exact(),
        }
    }

    fn best(&self, metric: Metric, profiles: &[Profile]) -> Result<Design> {
        let radius = match self.purpose {
            Purpose::Join { radius, .. } => Some(radius),
            Purpose::Index => {
                self.options.closeness.map(|close| metric.radius(close)).transpose()?
            }
        };
        let mut best = None;
        if self.forced.is_none() {
            best = Some((self.score(&self.scan(), self.costs.exact()), self.scan()));
        }
        for scheme in schemes::candidates(metric, self.costs.shape.dimension, radius, profiles) {
            let workload = Workload::new(scheme, profiles, radius, self.purpose, &self.costs)?;
            for layout in self.layouts(&workload)? {
                let look_ups = workload.look_up_costs(layout);
                for (words, distances) in workload.sketches() {
                    let mut design = Design { scheme, words, layout, ..self.scan() };
                    if !self.fits(&design) {
                        continue;
                    }
                    design.query_cost = workload.query_cost(&design, &look_ups, distances);
                    let score = self.score(&design, design.query_cost);
                    if best.is_none_or(|(least, _)| score < least) {
                        best = Some((score, design));
                    }
                }
            }
        }
        let refusal =
            "the structure asked for needs more memory than the budget or the limits allow";
        best.map(|(_, design)| design).ok_or_else(|| Error::Usage(refusal.into()))
    }

    fn layouts(&self, workload: &Workload<'_>) -> Result<Vec<Layout>> {
        let forest = |(trees, depth)| {
            Ok(Layout::Forest(ForestShape::new(trees, depth, 1)?.with_probe_depth(depth)?))
        };
        let even = self.costs.rows.max(1).ilog2() as usize;
        let depths = (even.saturating_sub(6).max(1)..=(even + 8).clamp(17, DEEPEST)).step_by(2);
        let shapes = depths.flat_map(|depth| TREES.map(|trees| (trees, depth)));
        let forests =
            shapes.filter(|(trees, depth)| trees * depth >= workload.fewest_functions).map(forest);
        match (self.forced, self.options.banding) {
            (Some(Structure::Forest), Some(banding)) => {
                Ok(vec![Layout::Forest(ForestShape::new(banding.tables(), banding.k(), 1)?)])
            }
            (_, Some(banding)) => Ok(vec![Layout::Tables(banding)]),
            (Some(Structure::Tables), _) => {
                Ok((1..=DEEPEST).map_while(|k| workload.banding(k)).map(Layout::Tables).collect())
            }
            (Some(Structure::Forest), _) => forests.collect(),
            (Some(_), _) => Ok(vec![Layout::Scan]),
            (None, _) => [Ok(Layout::Scan)].into_iter().chain(forests).collect(),
        }
    }

    fn fits(&self, design: &Design) -> bool {
        let tagged = match design.layout {
            Layout::Forest(shape) => shape.banding().tables() <= 2 * design.words,
            _ => true,
        };
        let budget = self.options.memory.map_or(f64::MAX, |budget| budget as f64);
        let is_drawable = self.costs.is_drawable(design);
        (tagged && is_drawable || self.options.banding.is_some())
            && self.costs.bytes(design) <= budget
    }

    /// Lower is better.
    fn score(&self, design: &Design, query_cost: f64) -> f64 {
        let cost = match self.purpose {
            Purpose::Index => query_cost,
            Purpose::Join { queries, .. } => self.costs.build(design) + queries as f64 * query_cost,
        };
        cost * libm::pow(self.costs.bytes(design), MEMORY_PRICE)
    }
}
