//! The true cosine distances from one query, and the nearest rows so far.

use std::cell::Cell;

use lsh_core::{Answer, Nearest, Points, QueryStats, Ragged, Result, SparseEntry};
use lsh_simd::cosine_distance_from;

/// A query is spread out into a dense vector if its indices are below this.
const MOST_DENSE: u32 = 1 << 22;

thread_local! {
    /// All zeros between queries.
    static DENSE: Cell<Vec<f32>> = const { Cell::new(Vec::new()) };
}

/// The squared length of a vector. Every sum here runs in the order of the indices, so a vector's
/// product with itself is this very number, and its distance exactly 0.
#[inline]
pub(super) fn square(vector: &[SparseEntry]) -> f64 {
    vector.iter().fold(0.0, |sum, entry| sum + f64::from(entry.value) * f64::from(entry.value))
}

/// The cosine distance, which is infinite if either vector is zero.
pub(super) fn distance(a: &[SparseEntry], b: &[SparseEntry]) -> f64 {
    let product =
        SparseEntry::union(a, b).fold(0.0, |sum, (x, y)| sum + f64::from(x) * f64::from(y));
    cosine_distance_from(product, square(a), square(b))
}

pub(super) struct Verifier<'a> {
    vectors: &'a Ragged<SparseEntry>,
    query: &'a [SparseEntry],
    /// The query's squared length.
    pub(super) square: f64,
    dense: Option<Vec<f32>>,
    pub(super) k: usize,
    radius: f64,
    nearest: Nearest,
    pub(super) stats: QueryStats,
}

impl<'a> Verifier<'a> {
    /// Collects the `k` nearest of `vectors` that are at most `radius` away.
    pub(super) fn new(
        vectors: &'a Ragged<SparseEntry>,
        query: &'a [SparseEntry],
        (k, radius): (usize, f64),
    ) -> Result<Self> {
        SparseEntry::check(query)?;
        lsh_core::check::radius(radius)?;
        let dense = query.last().filter(|last| last.index < MOST_DENSE).map(|last| {
            let mut dense = DENSE.take();
            // It ends in a zero, which stands for all later indices.
            dense.resize(dense.len().max(last.index as usize + 2), 0.0);
            query.iter().for_each(|entry| dense[entry.index as usize] = entry.value);
            dense
        });
        let (nearest, stats) = (Nearest::new(k), QueryStats::default());
        Ok(Self { vectors, query, square: square(query), dense, k, radius, nearest, stats })
    }

    /// Whether there can be no answer.
    pub(super) fn is_idle(&self) -> bool {
        self.k == 0 || self.square == 0.0
    }

    /// The greatest distance that can still be in the answer.
    #[inline]
    pub(super) fn limit(&self) -> f64 {
        self.radius.min(self.nearest.limit())
    }

    /// Starts loading a row.
    #[inline]
    pub(super) fn prefetch(&self, row: u32) {
        if let Ok(vector) = self.vectors.point(row as usize) {
            lsh_simd::prefetch(&vector[..vector.len().min(64)]);
        }
    }

    /// Offers a row, which must be new, and returns its distance.
    #[inline]
    pub(super) fn verify(&mut self, row: u32) -> Result<f64> {
        let vector = self.vectors.point(row as usize)?;
        let distance = match self.dense.as_deref() {
            Some(dense @ [_, ..]) => {
                let (mut product, mut square) = (0.0, 0.0);
                for entry in vector {
                    let own = dense[(entry.index as usize).min(dense.len() - 1)];
                    product += f64::from(own) * f64::from(entry.value);
                    square += f64::from(entry.value) * f64::from(entry.value);
                }
                cosine_distance_from(product, self.square, square)
            }
            _ => distance(self.query, vector),
        };
        self.stats.distances += 1;
        if distance <= self.radius {
            self.nearest.offer(row, distance);
        }
        Ok(distance)
    }

    pub(super) fn into_answer(self) -> Answer {
        if let Some(mut dense) = self.dense {
            self.query.iter().for_each(|entry| dense[entry.index as usize] = 0.0);
            DENSE.set(dense);
        }
        self.nearest.into_answer(self.stats)
    }
}
