//! The exact scan's kernel for dense vectors: squared distances from a matrix product.

use lsh_core::scan::{Collector, ExactScan, in_batches};
use lsh_core::{Answer, Matrix, Nearest, Result};
use lsh_simd::Backend;

use crate::distance::check_row;
use crate::line::Buffer;
use crate::search::Query;
use crate::vectors::{Rows, Vectors};
use crate::{Distance, Search};

/// Queries that share one pass over the points.
const QUERIES_A_PASS: usize = 192;
/// With fewer queries than this, preparing a block costs more than it saves.
const FEWEST_TO_BLOCK: usize = 6;
const ROWS_A_BLOCK: usize = 64;
/// More than a sum of `f32` products can lose to underflow.
const UNDERFLOW: f32 = 1e-30;

/// Exact search of borrowed rows, whose values must be finite. It ignores the recall asked.
///
/// A batch is screened block by block with a matrix product whose rounding error is bounded, so
/// its answers are exactly those of computing every true distance.
#[derive(Debug, Clone, Copy)]
pub struct Scan<'a> {
    points: Rows<'a>,
    distance: Distance,
}

impl<'a> Scan<'a> {
    /// Nothing is read or prepared.
    #[must_use]
    pub fn new(points: &'a Matrix<f32>, distance: Distance) -> Self {
        Self { points: Rows::Wide(points), distance }
    }

    /// Like [`new`](Self::new), for rows of any type.
    #[must_use]
    pub fn of(points: &'a Vectors, distance: Distance) -> Self {
        Self { points: points.into(), distance }
    }

    /// Answers one query.
    ///
    /// # Errors
    ///
    /// The query has another width or is not finite, or the recall or the radius is out of range.
    pub fn search(&self, query: &[f32], search: &Search<'_>) -> Result<Answer> {
        check_row(self.points.width(), query)?;
        Ok(self.answer(&[Query::new(query)], search)?.pop().unwrap_or_default())
    }

    /// Answers each row of `queries`.
    ///
    /// # Errors
    ///
    /// As for [`search`](Self::search). An error in a query names its row.
    pub fn search_batch(&self, queries: &Matrix<f32>, search: &Search<'_>) -> Result<Vec<Answer>> {
        self.answer(&search.batch(queries, self.points.width())?, search)
    }

    /// For each of `rows`, its neighbours among the later rows.
    ///
    /// # Errors
    ///
    /// A row does not exist, or the recall or the radius is out of range.
    pub fn search_after(&self, rows: &[u32], search: &Search<'_>) -> Result<Vec<Answer>> {
        self.answer(&Query::after(&self.points.points(rows)?, rows), search)
    }

    pub(crate) fn answer(&self, queries: &[Query<'_>], search: &Search<'_>) -> Result<Vec<Answer>> {
        search.check_for(self.distance)?;
        let scan = ExactScan::new(self.points.len(), search.filter).filtered_once();
        let start = |query: &Query<'_>| Collector::new(search.collector(query), query.first);
        let mut found: Vec<_> = queries.iter().map(start).collect();
        in_batches(queries, &mut found, QUERIES_A_PASS, |queries, found| {
            if queries.len() >= FEWEST_TO_BLOCK {
                return self.screen(&scan, queries, found);
            }
            scan.by_ids(found, 4 * ROWS_A_BLOCK, |ids, found| {
                queries.iter().zip(found).try_for_each(|(query, found)| {
                    let own = found.own(ids);
                    own.iter().try_for_each(|&id| self.verify(query, id, &mut found.nearest))
                })
            })
        })?;
        Ok(found.into_iter().map(Collector::into_answer).collect())
    }

    #[inline]
    fn verify(&self, query: &Query<'_>, id: u32, nearest: &mut Nearest) -> Result<()> {
        let distance = self.distance.between(query.point, self.points.row(id as usize)?);
        query.offer(nearest, id, distance);
        Ok(())
    }

    /// Verifies the points whose lower bound, from the blocked kernels, does not rule them out.
    fn screen(
        &self,
        scan: &ExactScan<'_>,
        queries: &[Query<'_>],
        found: &mut [Collector],
    ) -> Result<()> {
        let width = self.points.width();
        // Twice what the roundings on the way to one lane's sum can add up to.
        let error = (width / 16 + 16) as f32 * 2.0 * f32::EPSILON;
        let [mut query_buffer, mut block_buffer] = [Buffer::default(), Buffer::default()];
        let prepared = query_buffer.take(queries.len() * width);
        let origin = queries[0].point;
        let query_squares: Vec<f32> = (queries.iter().zip(prepared.chunks_exact_mut(width)))
            .map(|(query, copy)| self.prepare(query.point, origin, copy) * (1.0 - error))
            .collect();
        let mut sums = vec![0.0; queries.len() * ROWS_A_BLOCK];
        let (mut squares, mut passed) = ([0.0; ROWS_A_BLOCK], Vec::new());
        let mut wide = Vec::new();
        scan.by_ids(found, ROWS_A_BLOCK, |ids, found| {
            let block = block_buffer.take(ids.len() * width);
            for ((&id, copy), square) in
                ids.iter().zip(block.chunks_exact_mut(width)).zip(&mut squares)
            {
                let point = self.points.row(id as usize)?.widen_in(&mut wide);
                *square = self.prepare(point, origin, copy) * (1.0 - error);
            }
            let sums = &mut sums[..queries.len() * ids.len()];
            match self.distance {
                Distance::Manhattan => lsh_simd::manhattan_distances(block, prepared, width, sums),
                Distance::Cosine | Distance::Euclidean | Distance::Dot => {
                    lsh_simd::matrix_matrix(block, prepared, width, sums)
                }
            }
            for (position, bounds) in sums.chunks_exact_mut(ids.len()).enumerate() {
                let (query, nearest) = (&queries[position], &mut found[position].nearest);
                let limit = nearest.limit();
                let widened = |limit: f64| limit as f32 * (1.0 + error);
                let limit = match self.distance {
                    Distance::Cosine => widened(2.0 * limit + f64::from(error)),
                    Distance::Euclidean => widened(limit * limit),
                    Distance::Manhattan => widened(limit),
                    Distance::Dot => limit as f32,
                };
                if self.distance == Distance::Dot {
                    for (bound, length) in bounds.iter_mut().zip(squares) {
                        // Terms can cancel, so the error is a share of the lengths, not of the sum.
                        let slack = error * (query_squares[position] * length);
                        *bound = 0.0 * *bound - *bound - slack;
                    }
                } else if self.distance != Distance::Manhattan {
                    for (bound, square) in bounds.iter_mut().zip(squares) {
                        let both = query_squares[position] + square;
                        // Zero times infinity is NaN, so a sum that overflowed rules nothing out.
                        *bound = both - 2.0 * *bound + 0.0 * (2.0 * both);
                    }
                }
                passed.clear();
                lsh_simd::positions_not_above(bounds, limit + UNDERFLOW, &mut passed);
                for id in
                    passed.iter().map(|&row| ids[row as usize]).filter(|&id| id >= query.first)
                {
                    self.verify(query, id, nearest)?;
                }
            }
            Ok(())
        })
    }

    /// Copies a point in the form that is screened, and returns its squared length, or for inner
    /// products its length. Measuring from a nearby `origin` keeps the error bound tight on data
    /// that lies far from zero.
    fn prepare(&self, point: &[f32], origin: &[f32], copy: &mut [f32]) -> f32 {
        if self.distance == Distance::Dot {
            copy.copy_from_slice(point);
            // A subnormal length could be rounded down by a third.
            return lsh_simd::norm(point) as f32 + f32::MIN_POSITIVE;
        }
        Backend::current().vectorise(
            #[inline(always)]
            || {
                if self.distance == Distance::Euclidean {
                    for ((copy, value), origin) in copy.iter_mut().zip(point).zip(origin) {
                        *copy = value - origin;
                    }
                } else {
                    let factor = self.distance.unit_factor(point).unwrap_or(0.0);
                    for (copy, &value) in copy.iter_mut().zip(point) {
                        *copy = (f64::from(value) * factor) as f32;
                    }
                }
            },
        );
        lsh_simd::dot(copy, copy)
    }
}
