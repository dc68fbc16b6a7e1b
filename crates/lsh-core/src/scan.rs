//! The exact scan: every query against every row, blocked so that a batch shares each read.
//!
//! The scan decides which rows each query sees, spreads queries over threads and counts the work.
//! A metric brings its kernel, as a closure that screens one block of rows against a batch.

use std::ops::Range;

use crate::{Answer, Attempt, Filter, Nearest, QueryStats, Result, parallel};

/// What one query has found so far.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Collector {
    /// The first row that the scan shows to the query.
    pub first: u32,
    /// The points kept.
    pub nearest: Nearest,
    /// The work done. A scan adds each row that it shows as a candidate and a distance.
    pub stats: QueryStats,
}

impl Collector {
    /// Collects into `nearest` from the row `first` on.
    #[must_use]
    pub fn new(nearest: Nearest, first: u32) -> Self {
        Self { first, nearest, stats: QueryStats::default() }
    }

    /// Those of a block's `ids` that this query may return.
    #[inline]
    #[must_use]
    pub fn own<'a>(&self, ids: &'a [u32]) -> &'a [u32] {
        if ids.first().is_none_or(|&id| id >= self.first) {
            return ids;
        }
        &ids[ids.partition_point(|&id| id < self.first)..]
    }

    /// The points kept, with the work it took to find them.
    #[must_use]
    pub fn into_answer(self) -> Answer {
        self.nearest.into_answer(self.stats)
    }

    fn count(&mut self, rows: usize) {
        self.stats.candidates += rows as u64;
        self.stats.distances += rows as u64;
    }
}

/// A pass over the rows of a collection.
///
/// # Example
///
/// ```
/// use lsh_core::scan::{Collector, ExactScan, in_batches};
/// use lsh_core::{Filter, Nearest};
///
/// let (points, queries) = ([1.0, 4.0, 9.0, 16.0], [5.0f64, 20.0]);
/// let mut found = vec![Collector::new(Nearest::new(1), 0); queries.len()];
/// let scan = ExactScan::new(points.len(), Filter::default());
/// in_batches(&queries, &mut found, 32, |queries, found| {
///     scan.by_ids(found, 64, |ids, found| {
///         for (query, found) in queries.iter().zip(found) {
///             for &id in found.own(ids) {
///                 found.nearest.offer(id, (query - points[id as usize]).abs());
///             }
///         }
///         Ok(())
///     })
/// })?;
/// let nearest = found.into_iter().map(|found| found.into_answer().neighbours[0].id);
/// assert!(nearest.eq([1, 3]));
/// # Ok::<(), lsh_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct ExactScan<'a> {
    rows: u32,
    filter: Filter<'a>,
    passing: Option<Vec<u32>>,
}

impl<'a> ExactScan<'a> {
    /// A scan of those of `rows` rows that pass `filter`.
    #[must_use]
    pub fn new(rows: usize, filter: Filter<'a>) -> Self {
        Self { rows: rows.try_into().unwrap_or(u32::MAX), filter, passing: None }
    }

    /// Asks the filter about every row now, rather than in each call of [`by_ids`](Self::by_ids).
    #[must_use]
    pub fn filtered_once(self) -> Self {
        let list = || (0..self.rows).filter(|&id| self.filter.passes(id)).collect();
        Self { passing: (!self.filter.passes_all()).then(list), ..self }
    }

    /// Hands `kernel` the ids that pass, in order and `block` at a time. It must offer each query
    /// those of its [own](Collector::own) ids that are within its limit.
    ///
    /// # Errors
    ///
    /// The first error of `kernel`.
    pub fn by_ids(
        &self,
        found: &mut [Collector],
        block: usize,
        mut kernel: impl FnMut(&[u32], &mut [Collector]) -> Result<()>,
    ) -> Result<()> {
        let (first, block) = (self.first(found), block.max(1));
        let mut screen = |ids: &[u32]| {
            found.iter_mut().for_each(|found| found.count(found.own(ids).len()));
            kernel(ids, found)
        };
        if let Some(ids) = &self.passing {
            return ids[ids.partition_point(|&id| id < first)..].chunks(block).try_for_each(screen);
        }
        let (mut rest, mut ids) = (first..self.rows, Vec::new());
        loop {
            ids.clear();
            while ids.len() < block && !rest.is_empty() {
                let run = rest.start..rest.start + rest.len().min(block - ids.len()) as u32;
                rest.start = run.end;
                if self.filter.passes_all() {
                    ids.extend(run);
                } else {
                    ids.extend(run.filter(|&id| self.filter.passes(id)));
                }
            }
            if ids.is_empty() {
                return Ok(());
            }
            screen(&ids)?;
        }
    }

    /// For a kernel that reads a run of rows faster than the filter could be asked about them. Given
    /// a query's position, some rows and a limit, it replaces the hits with the id and the distance
    /// of each row within the limit.
    ///
    /// Runs start at multiples of `shortest`, and double up to `longest`, so that a query for the k
    /// nearest soon has a limit.
    ///
    /// # Errors
    ///
    /// The first error of `kernel`.
    pub fn by_runs<D: Copy + Into<f64>>(
        &self,
        found: &mut [Collector],
        (shortest, longest): (usize, usize),
        mut kernel: impl FnMut(usize, Range<usize>, f64, &mut Vec<(u32, D)>) -> Result<()>,
    ) -> Result<()> {
        let (first, rows) = (self.first(found) as usize, self.rows as usize);
        let (mut run, mut hits) = (shortest.max(1), Vec::new());
        let longest = longest.max(1).next_multiple_of(run);
        let mut start = if first < rows { first - first % run } else { rows };
        while start < rows {
            let end = rows.min(start + run);
            for (query, found) in found.iter_mut().enumerate() {
                let own = start.max(found.first as usize)..end;
                if !own.is_empty() {
                    found.count(own.len());
                    kernel(query, own, found.nearest.limit(), &mut hits)?;
                    for &(id, distance) in hits.iter().filter(|hit| self.filter.passes(hit.0)) {
                        found.nearest.offer(id, distance.into());
                    }
                }
            }
            (start, run) = (end, longest.min(2 * run));
        }
        Ok(())
    }

    fn first(&self, found: &[Collector]) -> u32 {
        found.iter().map(|found| found.first).min().unwrap_or(self.rows)
    }
}

/// Runs `pass` on batches of at most `most` queries with their collectors, in parallel with the
/// `rayon` feature.
///
/// # Errors
///
/// The first error of `pass`, in the order of the queries.
pub fn in_batches<Q: Sync>(
    queries: &[Q],
    found: &mut [Collector],
    most: usize,
    pass: impl Fn(&[Q], &mut [Collector]) -> Result<()> + Send + Sync,
) -> Result<()> {
    if queries.len() == 1 {
        return pass(queries, found);
    }
    let size = parallel::share(queries.len(), most.max(1));
    let batches = queries.chunks(size).zip(found.chunks_mut(size));
    parallel::map(batches, |(queries, found)| pass(queries, found)).map(drop)
}

/// The answer to each of `queries`, given its attempt. Those that gave up go to `scan` together,
/// which is much faster than one by one.
///
/// # Errors
///
/// The error of `scan`.
pub fn complete<Q: Copy, E>(
    queries: &[Q],
    attempts: Vec<Attempt>,
    scan: impl FnOnce(&[Q]) -> std::result::Result<Vec<Answer>, E>,
) -> std::result::Result<Vec<Answer>, E> {
    let left = queries.iter().zip(&attempts).filter(|(_, it)| matches!(it, Attempt::Abandoned(_)));
    let left: Vec<Q> = left.map(|(&query, _)| query).collect();
    let mut scanned = if left.is_empty() { Vec::new() } else { scan(&left)? }.into_iter();
    let answer = |attempt| match attempt {
        Attempt::Answered(answer) => answer,
        Attempt::Abandoned(spent) => {
            let mut answer = scanned.next().unwrap_or_default();
            answer.stats += spent;
            answer
        }
    };
    Ok(attempts.into_iter().map(answer).collect())
}
