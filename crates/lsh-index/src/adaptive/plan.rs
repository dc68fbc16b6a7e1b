//! Choosing k and L: the cheapest that reach the recall, on the data's own distances.
//!
//! A family with no collision law has its collision rates measured (Athitsos and others, 2008).

use lsh_core::recall::{with_margin, with_share_of_misses};
use lsh_core::{Banding, Family, Hasher, Metric, Planner, Points, Result};

use super::family::AnyFamily;
use super::sample::{Example, Sampler};
use crate::batch;

const MAX_K: usize = 64;
pub(super) const MAX_TABLES: usize = 256;
/// The tables that one probed table stands in for.
const TABLES_PER_PROBED: usize = 4;
/// The share of the misses allowed that calibrated tables plan for. The calibration's margin takes
/// much of the rest, and a query reads no more tables than it needs.
const PLANNED_MISSES: f64 = 0.2;

/// The costs of a function, a table and a bucket's entry, in true distances.
const FUNCTION_COST: f64 = 0.1;
const TABLE_COST: f64 = 2.0;
const ENTRY_COST: f64 = 0.05;

/// The pairs that stand for all: each of these many queries with each of these many points.
const BACKGROUND_QUERIES: usize = 16;
const BACKGROUND_POINTS: usize = 512;
/// The close pairs, and the functions, on which collision rates are measured.
const MEASURED_PAIRS: usize = 200;
const MEASURED_FUNCTIONS: usize = 512;

/// The distance, or the share of functions that differ, between queries and the points. Each value
/// comes with the number of points that it stands for.
pub(super) struct Background(Vec<(f64, f64)>);

impl Background {
    pub(super) fn sample<P: Points<Point: Sync>, M: Metric<P::Point>>(
        sampler: &Sampler<'_, P, M>,
        family: &AnyFamily<P::Point>,
    ) -> Result<Self> {
        let queries = sampler.queries(BACKGROUND_QUERIES, 2)?;
        let points = sampler.points(BACKGROUND_POINTS, 3)?;
        let mut values = Vec::new();
        if family.law.is_some() {
            for (query, own) in &queries {
                let others = points.iter().filter(|point| point.1 != *own);
                values.extend(others.map(|point| sampler.scan.metric().distance(query, point.0)));
            }
        } else {
            let all: Vec<_> = queries.iter().chain(&points).map(|drawn| drawn.0).collect();
            let hashes = hashes(sampler, family, &all)?;
            for (query, (_, own)) in hashes.iter().zip(&queries) {
                let others = hashes[queries.len()..].iter().zip(&points);
                let others = others.filter(|(_, point)| point.1 != *own);
                values.extend(others.map(|(other, _)| 1.0 - agreement(query, other)));
            }
        }
        values.sort_unstable_by(f64::total_cmp);
        // Ever larger groups, since the nearest matter most.
        let weight = sampler.scan.points().len() as f64 / values.len().max(1) as f64;
        let (mut groups, mut start) = (Vec::new(), 0);
        while start < values.len() {
            let end = (start + 1 + start / 4).min(values.len());
            groups.push((values[start.midpoint(end)], (end - start) as f64 * weight));
            start = end;
        }
        Ok(Self(groups))
    }
}

fn hashes<P: Points<Point: Sync>, M>(
    sampler: &Sampler<'_, P, M>,
    family: &AnyFamily<P::Point>,
    points: &[&P::Point],
) -> Result<Vec<Vec<u64>>> {
    let hasher = family.draw(MEASURED_FUNCTIONS, sampler.tuning.seed.derive(4))?;
    batch::map(points.len(), &|position| {
        let mut values = vec![0; MEASURED_FUNCTIONS];
        sampler.tuning.progress.advance(0)?;
        hasher.hash(points[position], &mut values).map(|()| values)
    })
}

fn agreement(a: &[u64], b: &[u64]) -> f64 {
    a.iter().zip(b).filter(|(a, b)| a == b).count() as f64 / a.len() as f64
}

/// How often one function gives the same value to each of some pairs that are up to `radius` apart.
fn near_rates<P: Points<Point: Sync>, M: Metric<P::Point>>(
    sampler: &Sampler<'_, P, M>,
    family: &AnyFamily<P::Point>,
    examples: &[Example<'_, P::Point>],
    radius: f64,
) -> Result<Vec<f64>> {
    if let Some(law) = &family.law {
        return Ok(vec![law.collision_probability(radius)]);
    }
    let (mut made, mut pairs) = (Vec::new(), Vec::new());
    if let Some(neighbour) = family.simulation {
        let mut random = sampler.tuning.seed.derive(5).random();
        for (query, _) in sampler.queries(MEASURED_PAIRS, 5)? {
            made.extend(neighbour(query, radius, &mut random).map(|other| (query, other)));
        }
        pairs.extend(made.iter().flat_map(|(query, other)| [*query, &**other]));
    } else {
        for Example { query, neighbours } in examples.iter().take(MEASURED_PAIRS) {
            if let Some(farthest) = neighbours.iter().rfind(|it| it.distance <= radius) {
                pairs.extend([*query, sampler.scan.points().point(farthest.id as usize)?]);
            }
        }
    }
    Ok(hashes(sampler, family, &pairs)?.chunks(2).map(|two| agreement(&two[0], &two[1])).collect())
}

/// The cheapest k and L, in at most `max_tables` tables, for the neighbours within `radius`. With
/// `must_help` there is none if a query would meet most of the points.
pub(super) fn cheapest<P: Points<Point: Sync>, M: Metric<P::Point>>(
    sampler: &Sampler<'_, P, M>,
    family: &AnyFamily<P::Point>,
    (examples, background): (&[Example<'_, P::Point>], &Background),
    radius: f64,
    max_tables: usize,
    must_help: bool,
) -> Result<Option<Banding>> {
    let (near, recall) = (near_rates(sampler, family, examples, radius)?, sampler.tuning.recall);
    let target = match family.guarantee() {
        Some(_) => with_margin(recall),
        None => with_share_of_misses(recall, PLANNED_MISSES),
    };
    let rate =
        |value| family.law.as_ref().map_or(1.0 - value, |it| it.collision_probability(value));
    let costs = Planner::new(1.0, recall)?.hashing_costs(FUNCTION_COST, TABLE_COST);
    let costs = background.0.iter().fold(costs.candidate_costs(ENTRY_COST, 1.0), |costs, group| {
        costs.background(rate(group.0), group.1)
    });
    let saving = if family.is_probed { TABLES_PER_PROBED } else { 1 };
    let (mut plans, mut k, mut tables) = (Vec::new(), 1, 1);
    // A longer key never needs fewer tables.
    while !near.is_empty() && k <= MAX_K && tables <= MAX_TABLES.min(max_tables * saving) {
        let banding = Banding::new(k, tables)?;
        if near.iter().map(|&rate| banding.recall(rate)).sum::<f64>() >= target * near.len() as f64
        {
            plans.push((costs.cost(banding), banding));
            k += 1;
        } else {
            tables += 1;
        }
    }
    let Some((_, best)) = plans.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)) else {
        return Ok(None);
    };
    if must_help && 2.0 * costs.candidates(best) > sampler.scan.points().len() as f64 {
        return Ok(None);
    }
    // One table, however far it is probed, seldom reaches a high recall.
    let tables = best.tables().div_ceil(saving).max(best.tables().min(2)).min(max_tables);
    Banding::new(best.k(), tables).map(Some)
}
