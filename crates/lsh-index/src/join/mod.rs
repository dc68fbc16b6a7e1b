//! Close pairs within one collection or between two, for any family.
//!
//! [`Join`] does the whole job for points in memory. The other items are its stages, for joins
//! that bring their own keys, filters or storage.

mod buckets;
mod components;
mod entry;
#[cfg(test)]
mod tests;
mod threads;

use std::ops::Range;

use lsh_core::{
    Banding, Error, Family, Hasher, MAX_POINTS, Metric, Pair, Points, QueryStats, Result, Seed,
    bucket_key, check,
};

pub use buckets::{Buckets, Candidates};
pub use components::Components;
pub use entry::{Entry, shared_runs};
pub use threads::in_order;

const ROWS_PER_TASK: usize = 64;

/// Verified pairs, and the work it took to find them.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Joined {
    /// Each pair once.
    pub pairs: Vec<Pair>,
    /// The work done.
    pub stats: QueryStats,
}

/// Finds the pairs of points that share a bucket in any of L tables, and verifies each once.
///
/// A pair whose collision probability is p is found with probability [`Banding::recall`] of p.
/// Results do not depend on the number of threads.
#[derive(Debug, Clone)]
pub struct Join<H, M> {
    hasher: H,
    metric: M,
    banding: Banding,
}

/// One or two collections as one run of rows.
struct Rows<'a, P: ?Sized> {
    first: &'a dyn Points<Point = P>,
    second: Option<&'a dyn Points<Point = P>>,
}

impl<P: ?Sized> Rows<'_, P> {
    fn len(&self) -> usize {
        self.first.len() + self.second.map_or(0, Points::len)
    }

    /// The row's position in its own collection.
    fn id(&self, row: usize) -> usize {
        row.checked_sub(self.first.len()).unwrap_or(row)
    }

    fn point(&self, row: usize) -> Result<&P> {
        self.second.filter(|_| row >= self.first.len()).unwrap_or(self.first).point(self.id(row))
    }

    fn first_partner(&self, row: usize) -> u32 {
        self.second.map_or(row + 1, |_| self.first.len()) as u32
    }
}

fn task_rows(task: usize, rows: usize) -> Range<usize> {
    task * ROWS_PER_TASK..rows.min((task + 1) * ROWS_PER_TASK)
}

impl<H: Hasher, M: Metric<H::Point>> Join<H, M> {
    /// Draws the functions of `banding` from `family`.
    pub fn new<F>(family: &F, metric: M, banding: Banding, seed: Seed) -> Result<Self>
    where
        F: Family<Hasher = H>,
    {
        Ok(Self { hasher: family.draw(banding.functions(), seed)?, metric, banding })
    }

    /// The pairs at most `radius` apart, with `a` before `b`, sorted by `a` and then by `b`.
    pub fn within(&self, points: &impl Points<Point = H::Point>, radius: f64) -> Result<Joined> {
        self.close(&Rows { first: points, second: None }, radius)
    }

    /// The pairs of a point of `first` and a point of `second` that are at most `radius` apart,
    /// sorted by `a` and then by `b`.
    pub fn between(
        &self,
        first: &impl Points<Point = H::Point>,
        second: &impl Points<Point = H::Point>,
        radius: f64,
    ) -> Result<Joined> {
        self.close(&Rows { first, second: Some(second) }, radius)
    }

    /// The `k` closest pairs, closest first and ties by position. If the tables yield fewer than
    /// `k`, all pairs are compared.
    pub fn closest(&self, points: &impl Points<Point = H::Point>, k: usize) -> Result<Joined> {
        let rows = Rows { first: points, second: None };
        let keep_best = |pairs: &mut Vec<Pair>| {
            // The sort is stable, and pairs arrive in the order of their positions.
            pairs.sort_by(|x, y| x.distance.total_cmp(&y.distance));
            pairs.truncate(k);
        };
        let mut joined = Joined::default();
        let mut buckets = self.buckets(&rows, &mut joined.stats)?;
        for exhaustive in [false, true] {
            if exhaustive {
                let everything = (0..rows.len() as u32).map(|row| Entry::new(0, row));
                buckets = Buckets::new(rows.len(), vec![everything.collect()])?;
                joined.pairs.clear();
            }
            joined.stats += self.verify(&rows, &buckets, f64::MAX, &mut |found| {
                joined.pairs.extend_from_slice(found);
                if joined.pairs.len() / 2 > k {
                    keep_best(&mut joined.pairs);
                }
            })?;
            if joined.pairs.len() >= k {
                break;
            }
        }
        keep_best(&mut joined.pairs);
        Ok(joined)
    }

    fn close(&self, rows: &Rows<'_, H::Point>, radius: f64) -> Result<Joined> {
        check::radius(radius)?;
        let (mut pairs, mut stats) = (Vec::new(), QueryStats::default());
        let buckets = self.buckets(rows, &mut stats)?;
        stats +=
            self.verify(rows, &buckets, radius, &mut |found| pairs.extend_from_slice(found))?;
        Ok(Joined { pairs, stats })
    }

    fn buckets(&self, rows: &Rows<'_, H::Point>, stats: &mut QueryStats) -> Result<Buckets> {
        check::count("the number of points", rows.len().max(1), MAX_POINTS)?;
        let mut tables = vec![Vec::new(); self.banding.tables()];
        in_order(
            rows.len().div_ceil(ROWS_PER_TASK),
            &mut vec![Vec::new(); threads::threads()],
            |values, task, entries| self.hash(rows, task_rows(task, rows.len()), values, entries),
            |entries| {
                for row in entries.chunks_exact(tables.len()) {
                    tables.iter_mut().zip(row).for_each(|(table, &entry)| table.push(entry));
                    stats.hashes += self.banding.functions() as u64;
                    stats.buckets += row.len() as u64;
                }
                Ok(())
            },
        )?;
        Buckets::new(rows.len(), tables)
    }

    /// Appends the L entries of each row that can match something.
    fn hash(
        &self,
        rows: &Rows<'_, H::Point>,
        range: Range<usize>,
        values: &mut Vec<u64>,
        entries: &mut Vec<Entry>,
    ) -> Result<()> {
        let (mut hashed, mut points) = (Vec::new(), Vec::new());
        for row in range {
            let point = rows.point(row)?;
            match self.metric.check(point) {
                Ok(()) => {
                    hashed.push(row);
                    points.push(point);
                }
                Err(Error::EmptyPoint) => {}
                Err(error) => return Err(error.in_row(rows.id(row))),
            }
        }
        values.resize(points.len() * self.banding.functions(), 0);
        self.hasher.hash_batch(&points, values).map_err(|error| match error {
            Error::Row { row, cause } => cause.in_row(rows.id(hashed[row])),
            other => other,
        })?;
        for (&row, values) in hashed.iter().zip(values.chunks_exact(self.banding.functions())) {
            let keys = values.chunks_exact(self.banding.k()).map(bucket_key);
            entries.extend(keys.map(|key| Entry::new((key >> 32) as u32, row as u32)));
        }
        Ok(())
    }

    fn verify(
        &self,
        rows: &Rows<'_, H::Point>,
        buckets: &Buckets,
        radius: f64,
        sink: &mut dyn FnMut(&[Pair]),
    ) -> Result<QueryStats> {
        let mut workers = vec![(Candidates::default(), 0); threads::threads()];
        let work = |(found, distances): &mut (Candidates, u64), a: usize, pairs: &mut Vec<Pair>| {
            buckets.candidates(a as u32, rows.first_partner(a), found);
            found.rows().sort_unstable();
            *distances += found.rows().len() as u64;
            let point = rows.point(a)?;
            for &b in &*found.rows() {
                let distance = self.metric.distance_within(point, rows.point(b as usize)?, radius);
                let (a, b) = (a as u32, rows.id(b as usize) as u32);
                pairs.extend(distance.map(|distance| Pair { a, b, distance }));
            }
            Ok(())
        };
        in_order(rows.first.len(), &mut workers, work, |pairs| -> Result<()> {
            sink(pairs);
            Ok(())
        })?;
        let mut stats = QueryStats::default();
        stats.distances = workers.iter().map(|worker| worker.1).sum();
        stats.candidates = stats.distances;
        Ok(stats)
    }
}
