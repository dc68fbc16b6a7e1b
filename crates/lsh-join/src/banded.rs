//! LSH banding (Indyk and Motwani, 1998) as a pair source, for any family.

use std::fmt;

use lsh_core::{Banding, CollisionLaw, Hasher, Metric, Planner, Points, Seed, bucket_key, check};

use crate::buckets::{BucketSearcher, Buckets, Entry, Verifier};
use crate::parallel::{self, in_order};
use crate::{
    Comparison, Members, PairSource, Partition, Result, ScoredPair, Searcher, Settings, Sides,
};

const ROWS_A_TASK: usize = 64;
/// The random pairs that stand for the data's distances.
const SAMPLE_PAIRS: usize = 400;

/// The pairs of points that share a bucket in any of L tables and are within a radius. Each score is
/// a distance.
///
/// A pair whose collision probability is p is found with probability [`Banding::recall`] of p, or
/// more. The points and the tables are held in memory.
///
/// # Example
///
/// ```
/// use lsh_join::{BandedSource, Linkage, Ragged, Seed, Settings};
/// use lsh_minhash::{Family, Jaccard, MinHash};
///
/// let sets: Ragged<u64> = [vec![1, 2, 3, 4], vec![7, 8], vec![1, 2, 3, 4, 5]].into_iter().collect();
/// let banding = lsh_join::banding_for(&MinHash, &Jaccard, &sets, 0.25, 0.999, Seed::default())?;
/// let hasher = MinHash.draw(banding.functions(), Seed::default())?;
/// let source = BandedSource::new(&hasher, banding, &Jaccard, &sets, 0.25)?;
/// let clusters = lsh_join::dedup(&source, Linkage::Greedy, &Settings::default())?;
/// assert_eq!(clusters.representatives, [0, 1, 0]);
/// # Ok::<(), lsh_join::Error>(())
/// ```
pub struct BandedSource<'a, P: ?Sized, M> {
    /// Without one, every pair is compared.
    hasher: Option<(&'a dyn Hasher<Point = P>, Banding)>,
    metric: &'a M,
    points: [&'a dyn Points<Point = P>; 2],
    sides: Sides,
    radius: f64,
}

/// The k and L that find pairs `radius` apart with probability `recall` for the least work, as far
/// as a sample of the distances among `points` tells.
///
/// # Errors
///
/// The radius or the recall is out of range, no banding reaches the recall, or a point is unreadable.
pub fn banding_for<P: Points>(
    law: &impl CollisionLaw,
    metric: &impl Metric<P::Point>,
    points: &P,
    radius: f64,
    recall: f64,
    seed: Seed,
) -> Result<Banding> {
    check::radius(radius)?;
    let mut planner = Planner::new(law.collision_probability(radius), recall)?;
    let sample = seed.random().sample(points.len(), 2 * SAMPLE_PAIRS);
    for &[a, b] in sample.as_chunks().0 {
        let distance = metric.distance(points.point(a)?, points.point(b)?);
        // A point meets half of the others, and the sample has half as many pairs as points.
        let partners = points.len() as f64 / sample.len() as f64;
        if distance.is_finite() {
            planner = planner.background(law.collision_probability(distance), partners);
        }
    }
    Ok(planner.cheapest()?)
}

impl<'a, P: ?Sized, M: Metric<P>> BandedSource<'a, P, M> {
    /// The pairs within `points`, by the functions of `hasher` cut into the bands of `banding`.
    ///
    /// # Errors
    ///
    /// The hasher has another number of functions, the radius is out of range, or there are too many
    /// points.
    pub fn new(
        hasher: &'a impl Hasher<Point = P>,
        banding: Banding,
        metric: &'a M,
        points: &'a impl Points<Point = P>,
        radius: f64,
    ) -> Result<Self> {
        check::length(banding.functions(), hasher.functions())?;
        Ok(Self { hasher: Some((hasher, banding)), ..Self::exact(metric, points, radius)? })
    }

    /// Compares every pair.
    ///
    /// # Errors
    ///
    /// The radius is out of range, or there are too many points.
    pub fn exact(metric: &'a M, points: &'a impl Points<Point = P>, radius: f64) -> Result<Self> {
        check::radius(radius)?;
        let sides = Sides::new(points.len(), None)?;
        Ok(Self { hasher: None, metric, points: [points; 2], sides, radius })
    }

    /// The pairs between the points and `other` instead.
    ///
    /// # Errors
    ///
    /// There are too many points.
    pub fn against(self, other: &'a impl Points<Point = P>) -> Result<Self> {
        let sides = Sides::new(self.points[0].len(), Some(other.len()))?;
        Ok(Self { points: [self.points[0], other], sides, ..self })
    }

    fn point(&self, row: u32) -> lsh_core::Result<&P> {
        let (side, position) = self.sides.locate(row);
        self.points[side].point(position)
    }

    fn tables(&self, rows: &[u32], settings: &Settings<'_>) -> Result<Vec<Vec<Entry>>> {
        let Some((hasher, banding)) = self.hasher else {
            return Ok(vec![(0..rows.len() as u32).map(|member| Entry::new(0, member)).collect()]);
        };
        let hash = |values: &mut Vec<u64>, task: usize, entries: &mut Vec<Entry>| -> Result<()> {
            let (start, rows) =
                (task * ROWS_A_TASK, rows.chunks(ROWS_A_TASK).nth(task).unwrap_or_default());
            let points = rows.iter().map(|&row| self.point(row)).collect::<Result<Vec<_>, _>>()?;
            values.resize(points.len() * banding.functions(), 0);
            hasher.hash_batch(&points, values).map_err(|error| match error {
                lsh_core::Error::Row { row, cause } => cause.in_row(self.sides.locate(rows[row]).1),
                other => other,
            })?;
            for (values, member) in values.chunks_exact(banding.functions()).zip(start as u32..) {
                let keys = values.chunks_exact(banding.k()).map(bucket_key);
                entries.extend(keys.map(|key| Entry::new((key >> 32) as u32, member)));
            }
            Ok(settings.progress.advance(0)?)
        };
        let mut tables = vec![Vec::new(); banding.tables()];
        in_order(rows.len().div_ceil(ROWS_A_TASK), &mut parallel::states(), hash, |entries| {
            for member in entries.chunks_exact(tables.len()) {
                tables.iter_mut().zip(member).for_each(|(table, &entry)| table.push(entry));
            }
            Ok(())
        })?;
        Ok(tables)
    }
}

impl<P: ?Sized, M: Metric<P>> PairSource for BandedSource<'_, P, M> {
    fn sides(&self) -> Sides {
        self.sides
    }

    fn identical_score(&self) -> f64 {
        0.0
    }

    fn partition(&self, _: &Settings<'_>) -> Result<Partition> {
        let can_match = |row: u32| match self.metric.check(self.point(row)?) {
            Err(lsh_core::Error::EmptyPoint) => Ok(false),
            checked => {
                checked.map(|()| true).map_err(|error| error.in_row(self.sides.locate(row).1))
            }
        };
        let can_match =
            (0..self.sides.rows() as u32).map(can_match).collect::<Result<Vec<_>, _>>()?;
        let mut partition = Partition::whole(self.sides, |row| can_match[row as usize]);
        if let Some((_, banding)) = self.hasher {
            let hashed = can_match.iter().filter(|&&can| can).count() as u64;
            partition.stats.hashes = hashed * banding.functions() as u64;
            partition.stats.buckets = hashed * banding.tables() as u64;
        }
        Ok(partition)
    }

    fn index<'a>(
        &'a self,
        members: &Members<'_>,
        settings: &Settings<'a>,
    ) -> Result<Box<dyn Searcher + 'a>> {
        let rows = members.rows;
        let buckets = Buckets::new(rows.len(), self.tables(rows, settings)?)?;
        Ok(Box::new(BucketSearcher::new(buckets, Verifying { source: self, rows: rows.into() })))
    }

    fn compare(&self, pairs: &[(u32, u32)], _: &Settings<'_>) -> Result<Vec<Comparison>> {
        let compare = |&(a, b): &(u32, u32)| {
            let distance = self.metric.distance(self.point(a)?, self.point(b)?);
            Ok(if distance <= self.radius {
                Comparison::Close(distance)
            } else {
                Comparison::Apart(distance)
            })
        };
        pairs.iter().map(compare).collect()
    }
}

struct Verifying<'a, P: ?Sized, M> {
    source: &'a BandedSource<'a, P, M>,
    rows: Vec<u32>,
}

impl<P: ?Sized, M: Metric<P>> Verifier for Verifying<'_, P, M> {
    fn may_be_close(&self, _: u32, _: u32) -> bool {
        true
    }

    fn verify(&self, a: u32, others: &[u32], found: &mut Vec<ScoredPair>) -> Result<u64> {
        let point = |member: u32| self.source.point(self.rows[member as usize]);
        let mut distance_within = self.source.metric.distances_from(point(a)?);
        for &b in others {
            found.extend(distance_within(point(b)?, self.source.radius).map(|score| ScoredPair {
                a,
                b,
                score,
            }));
        }
        Ok(others.len() as u64)
    }
}

impl<P: ?Sized, M> fmt::Debug for BandedSource<'_, P, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let banding = self.hasher.map(|(_, banding)| banding);
        f.debug_struct("BandedSource")
            .field("sides", &self.sides)
            .field("banding", &banding)
            .finish_non_exhaustive()
    }
}
