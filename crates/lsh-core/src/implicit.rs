//! A random matrix with a column for every 64-bit index, in constant space.

use std::fmt;
use std::sync::Arc;

use crate::{Seed, mix};

const POOL: usize = 1 << 15;

/// Rows that one hash of a column's index serves.
const RUN: usize = 32;

/// The entries of random projections for sparse vectors.
///
/// A hash of the column's index picks runs of entries out of a fixed pool of 32,768 variates, so a
/// projection is a few vector additions for each non-zero. The pool is stratified: its distribution
/// is right to about one part in its size, and its tails end there.
#[derive(Clone)]
pub struct ImplicitMatrix {
    pool: Arc<[f64; POOL + RUN]>,
}

impl ImplicitMatrix {
    /// Entries of a distribution that is symmetric about 0. `magnitude` turns two numbers uniform
    /// in (0, 1) into an entry's absolute value; the first should be the one that sets the tail.
    pub fn new(magnitude: impl Fn(f64, f64) -> f64) -> Self {
        const GOLDEN_RATIO: f64 = 0.618_033_988_749_894_9;
        let mut pool = [0.0; POOL + RUN].to_vec();
        for (stratum, pair) in pool[..POOL].chunks_exact_mut(2).enumerate() {
            let middle = stratum as f64 + 0.5;
            let value = magnitude(middle / (POOL / 2) as f64, (middle * GOLDEN_RATIO).fract());
            pair.copy_from_slice(&[value, -value]);
        }
        let mut random = Seed::default().random();
        for last in (1..POOL).rev() {
            pool.swap(last, random.below(last + 1));
        }
        pool.copy_within(..RUN, POOL);
        Self { pool: Arc::<[f64]>::from(pool).try_into().expect("the pool has its fixed size") }
    }

    /// Calls `visit` with the position and value of each of the first `rows` projections of the
    /// vector with these (index, value) entries, a run at a time. Each seed names another matrix.
    ///
    /// It is always inlined, so that it is compiled for the caller's instruction set.
    #[inline(always)]
    pub fn project(
        &self,
        seed: Seed,
        entries: impl Iterator<Item = (u64, f32)> + Clone,
        rows: usize,
        mut visit: impl FnMut(usize, &[f64]),
    ) {
        for first in (0..rows).step_by(RUN) {
            let key = seed.derive(first as u64).value();
            let mut sums = [0.0; RUN];
            for (index, value) in entries.clone() {
                let start = (mix(index ^ key) % POOL as u64) as usize;
                for (sum, entry) in sums.iter_mut().zip(&self.pool[start..start + RUN]) {
                    *sum += entry * f64::from(value);
                }
            }
            // A copy, so that the sums above can stay in registers.
            let run = sums;
            visit(first, &run[..RUN.min(rows - first)]);
        }
    }
}

impl fmt::Debug for ImplicitMatrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ImplicitMatrix").finish_non_exhaustive()
    }
}
