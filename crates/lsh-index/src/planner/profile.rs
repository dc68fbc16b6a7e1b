//! A sample of the distances from typical queries to the points.

use lsh_core::{Metric, Points, Progress, Result, Seed};

use crate::batch;

pub(super) const QUERIES: usize = 16;
const ROWS: usize = 1 << 15;
/// Each group of distances ends at this many times the rank that the one before ended at.
const GROUP_GROWTH: f64 = 1.35;
/// The number of neighbours that an index is planned for.
const NEIGHBOURS: f64 = 10.0;

/// The distances from one query to the points.
#[derive(Debug, Clone, Default)]
pub struct Profile {
    /// Distances in increasing order, each with the number of points that it stands for.
    pub(super) groups: Vec<(f64, f64)>,
    nearest: Option<(usize, usize)>,
}

impl Profile {
    /// A query that is equally far from all the points.
    #[must_use]
    pub fn uniform(distance: f64, points: usize) -> Self {
        Self { groups: vec![(distance, points as f64)], nearest: None }
    }

    /// The row of a sampled query, and that of the nearest sampled point that differs from it.
    #[must_use]
    pub fn nearest(&self) -> Option<(usize, usize)> {
        self.nearest
    }

    /// The number of points that the query meets, given the `chance` of that at each distance.
    pub fn expected(&self, chance: impl Fn(f64) -> f64) -> f64 {
        self.groups.iter().map(|&(distance, points)| points * chance(distance)).sum()
    }

    /// About the distance of the farthest neighbour that a typical query wants.
    pub(super) fn neighbour_distance(&self) -> f64 {
        let mut points = 0.0;
        let is_last = |&&(_, more): &&(f64, f64)| {
            points += more;
            points >= NEIGHBOURS
        };
        self.groups.iter().find(is_last).or(self.groups.last()).map_or(0.0, |group| group.0)
    }

    /// Profiles some of `queries`, or else some of the points, each without itself.
    ///
    /// # Errors
    ///
    /// Stored points are damaged, or `progress` stops the work.
    pub fn sample<P: Points<Point: Sync>>(
        points: &P,
        queries: Option<&P>,
        metric: &impl Metric<P::Point>,
        seed: Seed,
        progress: &dyn Progress,
    ) -> Result<Vec<Self>> {
        let mut random = seed.random();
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
        progress.stage("planning", count as u64);
        let chunks: Vec<_> = rows.chunks(256).collect();
        let table = batch::map(chunks.len(), &|chunk| {
            let mut table = vec![[f64::INFINITY; QUERIES]; chunks[chunk].len()];
            for (distances, &row) in table.iter_mut().zip(chunks[chunk]) {
                let point = points.point(row)?;
                for ((slot, query), &own) in distances.iter_mut().zip(&asked).zip(&chosen) {
                    if queries.is_some() || own != row {
                        *slot = metric.distance(query, point);
                    }
                }
            }
            progress.advance(table.len() as u64).map(|()| table)
        })?;
        let profile = |(column, &query): (usize, &usize)| {
            let found = table.iter().flatten().map(|distances| distances[column]);
            let others = found.clone().zip(&rows).filter(|&(gap, _)| gap > 0.0 && gap.is_finite());
            let nearest = others.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, &row)| (query, row));
            Self { groups: group(found.filter(|gap| gap.is_finite()).collect(), weight), nearest }
        };
        Ok(chosen.iter().enumerate().map(profile).filter(|it| !it.groups.is_empty()).collect())
    }
}

/// The distances that a family may be worth tuning to.
pub(super) fn scales(profiles: &[Profile], radius: Option<f64>) -> impl Iterator<Item = f64> {
    // Among many copies the neighbours are at distance 0, which says nothing of the scale.
    let positive = |profile: &Profile| {
        let farther = profile.groups.iter().map(|group| group.0).find(|&distance| distance > 0.0);
        farther.map(|least| least.max(profile.neighbour_distance()))
    };
    let mut distances: Vec<f64> = profiles.iter().filter_map(positive).collect();
    distances.sort_unstable_by(f64::total_cmp);
    let typical = distances.get(distances.len() / 2).copied().unwrap_or(1.0);
    // Far below the neighbours' distance, the scale no longer matters.
    let radius = radius.map(|radius| radius.max(typical / 1e3).min(1e100));
    let radii = radius.into_iter().flat_map(|radius| [radius, 2.0 * radius, 4.0 * radius]);
    [typical, 1.5 * typical, 2.5 * typical].into_iter().chain(radii)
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
