//! The queries that a design is judged by.

use lsh_core::{Banding, Result};
use lsh_index::{Forecast, Search};

use super::costs::Costs;
use super::{Design, SKETCH_WORDS};
use crate::engine::Purpose;
use crate::engine::hashed::bits::Scheme;
use crate::engine::hashed::profile::Profile;
use crate::engine::hashed::{Layout, with_margin};
use crate::goal::DEFAULT_RECALL;
use crate::index::DEFAULT_NEAREST_RECALL;

const MOST_TABLES: usize = 256;

/// Sample queries, as one scheme sees them.
pub(super) struct Workload<'a> {
    costs: &'a Costs,
    is_join: bool,
    /// All queries share one draw of the keys' functions. With fewer, its luck shows in the recall.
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
    pub(super) fn new(
        scheme: Scheme,
        profiles: &[Profile],
        radius: Option<f64>,
        purpose: Purpose,
        costs: &'a Costs,
    ) -> Result<Self> {
        let mut queries = Vec::new();
        let nothing = [Profile { groups: Vec::new(), concentration: None }];
        let profiles = if profiles.is_empty() { &nothing } else { profiles };
        for (position, profile) in profiles.iter().enumerate() {
            let nearest = profile.neighbour_distance();
            let copy = nearest / (2.0 + 3.0 * position as f64 / profiles.len() as f64);
            let asked = match (purpose, radius) {
                (Purpose::Join { radius, recall, .. }, _) => vec![(radius, recall)],
                (_, Some(radius)) => vec![(radius, DEFAULT_RECALL)],
                _ => vec![
                    (nearest, DEFAULT_NEAREST_RECALL),
                    (nearest, DEFAULT_RECALL),
                    (copy, DEFAULT_NEAREST_RECALL),
                ],
            };
            let background: Vec<_> = (profile.groups.iter())
                .map(|&(distance, points)| (scheme.difference(distance), points))
                .collect();
            for (limit, recall) in asked {
                let difference = scheme.difference(limit).min(0.5);
                let search = Search::new().recall(with_margin(scheme.for_a_poor_draw(recall)));
                let forecast = Forecast::new(difference, background.iter().copied(), &search)?;
                queries.push(Query { forecast, difference, search });
            }
        }
        let distances = SKETCH_WORDS
            .map(|words| queries.iter().map(|query| query.forecast.distances(words)).collect());
        // Heavy tails make Cauchy functions far more unlike each other.
        let fewest_functions = if matches!(scheme, Scheme::Cauchy(_)) { 512 } else { 128 };
        Ok(Self { costs, fewest_functions, is_join: purpose != Purpose::Index, queries, distances })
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

    /// What it costs each query to find its candidates in `layout`.
    pub(super) fn look_up_costs(&self, layout: Layout) -> Vec<f64> {
        let cost = |Query { forecast, .. }: &Query| match layout {
            Layout::Scan => f64::INFINITY,
            Layout::Tables(banding) => forecast.tables_cost(banding),
            Layout::Forest(shape) => {
                forecast.forest_cost(shape.banding().tables(), shape.banding().k())
            }
        };
        self.queries.iter().map(cost).collect()
    }

    /// The mean cost of a query. For an index it is geometric, so that easy queries count too.
    pub(super) fn query_cost(&self, design: &Design, look_ups: &[f64], distances: &[f64]) -> f64 {
        let Costs { fetched, scanned_share, .. } = *self.costs;
        let (hashing, exact) = (self.costs.hashing(design), self.costs.exact());
        let cost = |((query, &look_up), &distances): ((&Query, &f64), &f64)| {
            let sweep = scanned_share * query.forecast.sketch_scan_cost(design.words);
            let candidates = match design.layout {
                // Unlike a forest, tables cannot turn to a scan halfway.
                Layout::Tables(_) if look_up.is_finite() => look_up,
                _ => look_up.min(sweep).min(exact),
            };
            let verifying = (scanned_share * distances * fetched).min(exact);
            hashing + candidates + verifying
        };
        let each = self.queries.iter().zip(look_ups).zip(distances).map(cost);
        if self.is_join {
            return each.sum::<f64>() / self.queries.len() as f64;
        }
        libm::exp(each.map(libm::log).sum::<f64>() / self.queries.len() as f64)
    }
}
