//! The queries that a design is judged by.

use lsh_core::recall::with_margin;
use lsh_core::{Banding, CollisionLaw, Result};

use super::job::{Design, Job, NEAREST_RECALL, Purpose, RANGE_RECALL, Shape};
use super::profile::Profile;
use crate::{Forecast, Search};

pub(super) const SKETCH_WORDS: [usize; 4] = [4, 8, 16, 32];
const MOST_TABLES: usize = 256;

/// What the planner must know of a family of two values.
pub trait BitFamily: CollisionLaw + Copy + PartialEq {
    /// The probability to plan for, so that nearly every draw of the functions delivers `recall`.
    fn for_a_poor_draw(&self, recall: f64) -> f64 {
        recall
    }

    /// All queries share one draw of the keys' functions. With fewer, its luck shows in the recall.
    fn fewest_functions(&self) -> usize {
        128
    }

    /// How many times as long a dense vector takes to project as it does in single precision.
    fn dense_slowdown(&self) -> f64 {
        1.0
    }

    /// The coordinates that a function reads, unless it projects the whole vector.
    fn terms(&self) -> Option<usize> {
        None
    }
}

/// Sample queries, as one family sees them.
pub(super) struct Workload<'a> {
    job: &'a Job,
    pub(super) fewest_functions: usize,
    queries: Vec<Query>,
    /// For each sketch length, the true distances that each query computes.
    distances: [Vec<f64>; SKETCH_WORDS.len()],
}

struct Query {
    forecast: Forecast,
    /// The probability that a bit differs at the query's limit.
    difference: f64,
    search: Search<'static>,
}

impl<'a> Workload<'a> {
    /// An index without a radius expects queries for the neighbours of a point like its own, at
    /// two recalls, and for a near copy of one, which is from a half to a fifth as far. Copies
    /// at one distance would favour a depth that only happens to suit it.
    pub(super) fn new(family: impl BitFamily, profiles: &[Profile], job: &'a Job) -> Result<Self> {
        let difference = |distance| 1.0 - family.collision_probability(distance);
        let mut queries = Vec::new();
        let nothing = [Profile::default()];
        let profiles = if profiles.is_empty() { &nothing } else { profiles };
        for (position, profile) in profiles.iter().enumerate() {
            let nearest = profile.neighbour_distance();
            let copy = nearest / (2.0 + 3.0 * position as f64 / profiles.len() as f64);
            let asked = match (job.purpose, job.radius) {
                (Purpose::Join { radius, recall, .. }, _) => vec![(radius, recall)],
                (_, Some(radius)) => vec![(radius, RANGE_RECALL)],
                _ => {
                    vec![(nearest, NEAREST_RECALL), (nearest, RANGE_RECALL), (copy, NEAREST_RECALL)]
                }
            };
            let background: Vec<_> = (profile.groups.iter())
                .map(|&(distance, points)| (difference(distance), points))
                .collect();
            for (limit, recall) in asked {
                let difference = difference(limit).min(0.5);
                let search = Search::new().recall(with_margin(family.for_a_poor_draw(recall)));
                let forecast = Forecast::new(difference, background.iter().copied(), &search)?;
                queries.push(Query { forecast, difference, search });
            }
        }
        let distances = SKETCH_WORDS
            .map(|words| queries.iter().map(|query| query.forecast.distances(words)).collect());
        Ok(Self { job, fewest_functions: family.fewest_functions(), queries, distances })
    }

    /// Each sketch length, with the true distances that it leaves to each query.
    pub(super) fn sketches(&self) -> impl Iterator<Item = (usize, &[f64])> {
        SKETCH_WORDS.into_iter().zip(self.distances.iter().map(Vec::as_slice))
    }

    /// The fewest tables of `k` functions that serve every query.
    pub(super) fn banding(&self, k: usize) -> Option<Banding> {
        let hardest = self.queries.iter().max_by(|a, b| a.difference.total_cmp(&b.difference))?;
        let recall = hardest.search.recall_before_sketches();
        let tables = Banding::for_recall(k, 1.0 - hardest.difference, recall).ok()?.tables();
        Banding::new(k, tables.max(self.fewest_functions.div_ceil(k)))
            .ok()
            .filter(|_| tables <= MOST_TABLES)
    }

    /// What it costs each query to find its candidates in `shape`.
    pub(super) fn look_up_costs(&self, shape: Shape) -> Vec<f64> {
        let cost = |Query { forecast, .. }: &Query| match shape {
            Shape::Scan => f64::INFINITY,
            Shape::Tables(banding) => forecast.tables_cost(banding),
            Shape::Forest(shape) => {
                forecast.forest_cost(shape.banding().tables(), shape.banding().k())
            }
        };
        self.queries.iter().map(cost).collect()
    }

    /// The mean cost of a query. For an index it is geometric, so that easy queries count too.
    pub(super) fn query_cost(
        &self,
        design: &Design,
        hashing: f64,
        look_ups: &[f64],
        distances: &[f64],
    ) -> f64 {
        let (fetched, scanned_share) = (self.job.costs.fetched, self.job.scanned_share());
        let exact = self.job.exact_cost();
        let cost = |((query, &look_up), &distances): ((&Query, &f64), &f64)| {
            let sweep = scanned_share * query.forecast.sketch_scan_cost(design.words);
            let candidates = match design.shape {
                // Unlike a forest, tables cannot turn to a scan halfway.
                Shape::Tables(_) if look_up.is_finite() => look_up,
                _ => look_up.min(sweep).min(exact),
            };
            let verifying = (scanned_share * distances * fetched).min(exact);
            hashing + candidates + verifying
        };
        let each = self.queries.iter().zip(look_ups).zip(distances).map(cost);
        if self.job.purpose != Purpose::Index {
            return each.sum::<f64>() / self.queries.len() as f64;
        }
        libm::exp(each.map(libm::log).sum::<f64>() / self.queries.len() as f64)
    }
}
