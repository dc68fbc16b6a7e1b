//! A sample of the distances from typical queries to the points.

use lsh_core::Progress as _;
use lsh_core::{Metric as _, Result, Seed};
use rayon::prelude::*;

use super::vectors::Vectors;
use crate::{Metric, Watch};

pub(super) const QUERIES: usize = 16;
const ROWS: usize = 1 << 15;
/// Each group of distances ends at this many times the rank that the one before ended at.
const GROUP_GROWTH: f64 = 1.35;
/// The number of neighbours that an index is planned for.
const NEIGHBOURS: f64 = 10.0;

/// The distances from one query.
pub(super) struct Profile {
    /// Distances in increasing order, each with the number of points that it stands for.
    pub(super) groups: Vec<(f64, f64)>,
    /// The share of the Manhattan distance to the nearest other point that a typical coordinate
    /// carries, if there is such a point.
    pub(super) concentration: Option<f64>,
}

impl Profile {
    /// About the distance of the farthest neighbour that a typical query wants.
    pub(super) fn neighbour_distance(&self) -> f64 {
        let mut points = 0.0;
        let is_last = |&&(_, more): &&(f64, f64)| {
            points += more;
            points >= NEIGHBOURS
        };
        self.groups.iter().find(is_last).or(self.groups.last()).map_or(0.0, |group| group.0)
    }
}

/// Profiles some of `queries`, or else some of the points, each without itself.
pub(super) fn sample<V: Vectors>(
    points: &V,
    queries: Option<&V>,
    metric: Metric,
    seed: Seed,
    watch: &Watch,
) -> Result<Vec<Profile>> {
    let (mut random, distance) = (seed.random(), V::distance(metric));
    let source = queries.unwrap_or(points);
    let chosen = random.sample(source.len(), QUERIES);
    let asked = chosen.iter().map(|&row| source.point(row)).collect::<Result<Vec<_>>>()?;
    let count = points.len().min(ROWS);
    let weight = points.len() as f64 / count as f64;
    // One row from each equal stretch, so that no order of the rows can bias the sample.
    let rows: Vec<usize> = (0..count)
        .map(|stretch| ((stretch as f64 + random.uniform()) * weight) as usize)
        .map(|row| row.min(points.len() - 1))
        .collect();
    watch.stage("planning", count as u64);
    let mut table = vec![[f64::INFINITY; QUERIES]; count];
    table.par_chunks_mut(256).zip(rows.par_chunks(256)).try_for_each(|(table, rows)| {
        for (distances, &row) in table.iter_mut().zip(rows) {
            let point = points.point(row)?;
            for ((slot, query), &own) in distances.iter_mut().zip(&asked).zip(&chosen) {
                if queries.is_some() || own != row {
                    *slot = distance.distance(query, point);
                }
            }
        }
        watch.advance(rows.len() as u64)
    })?;
    let profile = |(column, query): (usize, &&V::Point)| {
        let found = table.iter().map(|distances| distances[column]);
        let others = found.clone().zip(&rows).filter(|&(gap, _)| gap > 0.0 && gap.is_finite());
        let mut concentration = None;
        if let Some((_, &row)) = others.min_by(|a, b| a.0.total_cmp(&b.0)) {
            let point = points.point(row)?;
            let [straight, total] = [Metric::Euclidean, Metric::Manhattan]
                .map(|metric| V::distance(metric).distance(query, point));
            concentration = Some((straight / total) * (straight / total));
        }
        let groups = group(found.filter(|gap| gap.is_finite()).collect(), weight);
        Ok(Profile { groups, concentration })
    };
    let mut profiles: Vec<_> = asked.iter().enumerate().map(profile).collect::<Result<_>>()?;
    profiles.retain(|profile| !profile.groups.is_empty());
    Ok(profiles)
}

/// Summarises distances by the middles of ever larger groups, since the nearest matter most.
fn group(mut distances: Vec<f64>, weight: f64) -> Vec<(f64, f64)> {
    distances.sort_unstable_by_key(|distance| distance.to_bits());
    let (mut groups, mut start) = (Vec::new(), 0);
    while start < distances.len() {
        let end = ((start as f64 * GROUP_GROWTH) as usize).clamp(start + 1, distances.len());
        groups.push((distances[start.midpoint(end)], (end - start) as f64 * weight));
        start = end;
    }
    groups
}
