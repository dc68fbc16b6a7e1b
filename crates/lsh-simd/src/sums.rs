//! Sums over the coordinates of two vectors, or of every pair from two matrices.
//!
//! Coordinate `i` is added to lane `i % 16`, and the lanes are then folded in halves. Nothing is
//! fused, so every path and every tile shape rounds alike.

use crate::Backend;
use crate::backend::Level;
use crate::lanes::{LANES, Lanes, Load, with_lanes};

/// What one coordinate adds to a sum.
pub(crate) trait Term {
    fn of<L: Lanes>(lanes: L, a: L::Vector, b: L::Vector) -> L::Vector;
}

pub(crate) struct Product;
pub(crate) struct SquaredGap;
pub(crate) struct Gap;
struct Signed;

impl Term for Product {
    #[inline(always)]
    fn of<L: Lanes>(lanes: L, a: L::Vector, b: L::Vector) -> L::Vector {
        lanes.mul(a, b)
    }
}

impl Term for SquaredGap {
    #[inline(always)]
    fn of<L: Lanes>(lanes: L, a: L::Vector, b: L::Vector) -> L::Vector {
        let gap = lanes.sub(a, b);
        lanes.mul(gap, gap)
    }
}

impl Term for Gap {
    #[inline(always)]
    fn of<L: Lanes>(lanes: L, a: L::Vector, b: L::Vector) -> L::Vector {
        lanes.abs(lanes.sub(a, b))
    }
}

impl Term for Signed {
    #[inline(always)]
    fn of<L: Lanes>(lanes: L, a: L::Vector, b: L::Vector) -> L::Vector {
        lanes.signed(a, b)
    }
}

/// The sum of `values`, each negated unless [`sign_bits`](crate::sign_bits) would set the bit of
/// its place in `signs`.
#[inline]
#[must_use]
pub fn signed_sum(signs: &[f32], values: &[f32]) -> f32 {
    sum::<Signed>(Backend::current(), signs, values)
}

/// The dot product in `f32`, over the length of the shorter vector.
#[inline]
#[must_use]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    sum::<Product>(Backend::current(), a, b)
}

/// The squared Euclidean distance in `f32`, over the length of the shorter vector. It can overflow
/// and underflow; [`euclidean_distance`](crate::euclidean_distance) does not.
#[inline]
#[must_use]
pub fn squared_distance(a: &[f32], b: &[f32]) -> f32 {
    sum::<SquaredGap>(Backend::current(), a, b)
}

/// Writes the [`dot`] product of `vector` with each row of the row-major `matrix`.
///
/// # Panics
/// If `matrix` does not hold `products.len()` rows as long as `vector`.
pub fn matrix_vector(matrix: &[f32], vector: &[f32], products: &mut [f32]) {
    matrix_matrix(matrix, vector, vector.len(), products);
}

/// [`matrix_vector`] for each of the row-major `vectors` in turn, with the same bits: `products`
/// gets one row for each vector and one column for each row of `matrix`.
///
/// # Panics
/// If the lengths do not agree.
pub fn matrix_matrix(matrix: &[f32], vectors: &[f32], dimension: usize, products: &mut [f32]) {
    all_sums::<Product>(Backend::current(), matrix, vectors, dimension, products);
}

/// Like [`matrix_matrix`], but writes each [`squared_distance`].
pub fn squared_distances(matrix: &[f32], vectors: &[f32], dimension: usize, squares: &mut [f32]) {
    all_sums::<SquaredGap>(Backend::current(), matrix, vectors, dimension, squares);
}

/// Like [`matrix_matrix`], but writes each Manhattan distance in `f32`, which can overflow.
pub fn manhattan_distances(matrix: &[f32], vectors: &[f32], dimension: usize, sums: &mut [f32]) {
    all_sums::<Gap>(Backend::current(), matrix, vectors, dimension, sums);
}

pub(crate) fn sum<T: Term>(backend: Backend, a: &[f32], b: &[impl Load]) -> f32 {
    let dimension = a.len().min(b.len());
    let (a, a_rest) = a[..dimension].as_chunks();
    let (b, b_rest) = b[..dimension].as_chunks();
    with_lanes!(backend, |lanes| {
        let mut sum = lanes.splat(0.0);
        for (a, b) in a.iter().zip(b) {
            sum = lanes.add(sum, T::of(lanes, lanes.load(a), Load::load(lanes, b)));
        }
        if !a_rest.is_empty() {
            let (a, b) = (lanes.load_partial(a_rest), Load::load_partial(lanes, b_rest));
            sum = lanes.add(sum, T::of(lanes, a, b));
        }
        lanes.sum(sum)
    })
}

/// `[a.b, a.a, b.b]` in one pass.
pub(crate) fn dot_and_squares(backend: Backend, a: &[f32], b: &[impl Load]) -> [f32; 3] {
    #[inline(always)]
    fn step<L: Lanes>(lanes: L, sums: &mut [L::Vector; 3], a: L::Vector, b: L::Vector) {
        sums[0] = lanes.add(sums[0], lanes.mul(a, b));
        sums[1] = lanes.add(sums[1], lanes.mul(a, a));
        sums[2] = lanes.add(sums[2], lanes.mul(b, b));
    }
    let dimension = a.len().min(b.len());
    let (a, a_rest) = a[..dimension].as_chunks();
    let (b, b_rest) = b[..dimension].as_chunks();
    with_lanes!(backend, |lanes| {
        let mut sums = [lanes.splat(0.0); 3];
        for (a, b) in a.iter().zip(b) {
            step(lanes, &mut sums, lanes.load(a), Load::load(lanes, b));
        }
        if !a_rest.is_empty() {
            step(lanes, &mut sums, lanes.load_partial(a_rest), Load::load_partial(lanes, b_rest));
        }
        [lanes.sum(sums[0]), lanes.sum(sums[1]), lanes.sum(sums[2])]
    })
}

pub(crate) fn all_sums<T: Term>(
    backend: Backend,
    matrix: &[f32],
    vectors: &[f32],
    dimension: usize,
    sums: &mut [f32],
) {
    if dimension == 0 {
        return sums.fill(0.0);
    }
    assert!(matrix.len().is_multiple_of(dimension) && vectors.len().is_multiple_of(dimension));
    assert_eq!(sums.len(), matrix.len() / dimension * (vectors.len() / dimension));
    if sums.is_empty() {
        return;
    }
    // Each tile is as large as the registers allow.
    match backend.0 {
        Level::Portable => {
            tiles::<_, T, 2, 1>(crate::lanes::Portable, matrix, vectors, dimension, sums);
        }
        // SAFETY: `backend` proves that the CPU has these features.
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 => unsafe {
            crate::lanes::x86::with_avx2(
                #[inline(always)]
                |lanes| tiles::<_, T, 2, 2>(lanes, matrix, vectors, dimension, sums),
            );
        },
        // SAFETY: `backend` proves that the CPU has these features.
        #[cfg(target_arch = "x86_64")]
        Level::Avx512 => unsafe {
            crate::lanes::x86::with_avx512(
                #[inline(always)]
                |lanes| tiles::<_, T, 4, 4>(lanes, matrix, vectors, dimension, sums),
            );
        },
        // SAFETY: `backend` proves that the CPU has NEON.
        #[cfg(target_arch = "aarch64")]
        Level::Neon => unsafe {
            crate::lanes::arm::with_neon(
                #[inline(always)]
                |lanes| tiles::<_, T, 2, 2>(lanes, matrix, vectors, dimension, sums),
            );
        },
    }
}

#[inline(always)]
fn tiles<L: Lanes, T: Term, const ROWS: usize, const VECTORS: usize>(
    lanes: L,
    matrix: &[f32],
    vectors: &[f32],
    dimension: usize,
    sums: &mut [f32],
) {
    let rows = matrix.len() / dimension;
    let mut groups = vectors.chunks_exact(VECTORS * dimension);
    let mut outputs = sums.chunks_exact_mut(VECTORS * rows);
    for (group, sums) in groups.by_ref().zip(outputs.by_ref()) {
        strip::<L, T, ROWS, VECTORS>(lanes, matrix, group, dimension, sums);
    }
    let left = outputs.into_remainder().chunks_exact_mut(rows);
    for (vector, sums) in groups.remainder().chunks_exact(dimension).zip(left) {
        strip::<L, T, ROWS, 1>(lanes, matrix, vector, dimension, sums);
    }
}

/// Every row of `matrix` against `VECTORS` vectors.
#[inline(always)]
fn strip<L: Lanes, T: Term, const ROWS: usize, const VECTORS: usize>(
    lanes: L,
    matrix: &[f32],
    vectors: &[f32],
    dimension: usize,
    sums: &mut [f32],
) {
    let rows = sums.len() / VECTORS;
    let whole = rows - rows % ROWS;
    for row in (0..whole).step_by(ROWS) {
        let found =
            tile::<L, T, ROWS, VECTORS>(lanes, &matrix[row * dimension..], vectors, dimension);
        for (vector, found) in found.iter().enumerate() {
            sums[vector * rows + row..][..ROWS].copy_from_slice(found);
        }
    }
    for row in whole..rows {
        let found = tile::<L, T, 1, VECTORS>(lanes, &matrix[row * dimension..], vectors, dimension);
        for (vector, found) in found.iter().enumerate() {
            sums[vector * rows + row] = found[0];
        }
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "indexed loops of fixed length unroll reliably")]
fn tile<L: Lanes, T: Term, const ROWS: usize, const VECTORS: usize>(
    lanes: L,
    matrix: &[f32],
    vectors: &[f32],
    dimension: usize,
) -> [[f32; ROWS]; VECTORS] {
    let (matrix, vectors) = (&matrix[..ROWS * dimension], &vectors[..VECTORS * dimension]);
    let zero = lanes.splat(0.0);
    let mut sums = [[zero; ROWS]; VECTORS];
    macro_rules! accumulate {
        (|$values:ident, $row:ident| $load:expr) => {
            let mut loaded = [zero; ROWS];
            for $row in 0..ROWS {
                let $values = matrix;
                loaded[$row] = $load;
            }
            for $row in 0..VECTORS {
                let $values = vectors;
                let vector = $load;
                for (sum, loaded) in sums[$row].iter_mut().zip(loaded) {
                    *sum = lanes.add(*sum, T::of(lanes, loaded, vector));
                }
            }
        };
    }
    for chunk in 0..dimension / LANES {
        accumulate!(|values, row| {
            // SAFETY: `values` was cut above to whole rows, and this chunk lies within one of them.
            lanes.load(unsafe { &*values.as_ptr().add(row * dimension + chunk * LANES).cast() })
        });
    }
    let rest = dimension % LANES;
    if rest != 0 {
        accumulate!(
            |values, row| lanes.load_partial(&values[(row + 1) * dimension - rest..][..rest])
        );
    }
    let mut result = [[0.0; ROWS]; VECTORS];
    for vector in 0..VECTORS {
        for row in 0..ROWS {
            result[vector][row] = lanes.sum(sums[vector][row]);
        }
    }
    result
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// Repeatable values between -1 and 1.
    pub(crate) fn noise(length: usize, seed: u64) -> Vec<f32> {
        let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mut next = || {
            state = state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
            (state >> 40) as f32 / (1 << 23) as f32 - 1.0
        };
        (0..length).map(|_| next()).collect()
    }

    fn naive(a: &[f32], b: &[f32], term: fn(f32, f32) -> f32) -> f32 {
        let mut lanes = vec![0.0; LANES];
        for (position, (&a, &b)) in a.iter().zip(b).enumerate() {
            lanes[position % LANES] += term(a, b);
        }
        while lanes.len() > 1 {
            let upper = lanes.split_off(lanes.len() / 2);
            lanes.iter_mut().zip(upper).for_each(|(lower, upper)| *lower += upper);
        }
        lanes[0]
    }

    fn agrees<T: Term>(term: fn(f32, f32) -> f32) {
        for backend in Backend::available() {
            for dimension in [1, 3, 8, 15, 16, 17, 25, 100, 384] {
                let (matrix, vectors) = (noise(11 * dimension, 1), noise(7 * dimension, 2));
                let mut sums = vec![0.0; 77];
                all_sums::<T>(backend, &matrix, &vectors, dimension, &mut sums);
                for (vector, sums) in vectors.chunks(dimension).zip(sums.chunks(11)) {
                    for (row, found) in matrix.chunks(dimension).zip(sums) {
                        let expected = naive(row, vector, term).to_bits();
                        assert_eq!(found.to_bits(), expected, "{backend}, {dimension}");
                        assert_eq!(sum::<T>(backend, row, vector).to_bits(), expected);
                    }
                }
            }
        }
    }

    #[test]
    fn every_path_and_tile_gives_the_bits_of_the_naive_sum() {
        agrees::<Product>(|a, b| a * b);
        agrees::<SquaredGap>(|a, b| (a - b) * (a - b));
        agrees::<Signed>(|a, b| if a > 0.0 { b } else { -b });
        agrees::<Gap>(|a, b| (a - b).abs());
    }

    #[test]
    fn one_pass_gives_the_three_products() {
        for backend in Backend::available() {
            for dimension in [0, 5, 16, 100] {
                let (a, b) = (noise(dimension, 1), noise(dimension, 2));
                let expected =
                    [(&a, &b), (&a, &a), (&b, &b)].map(|(a, b)| naive(a, b, |a, b| a * b));
                assert_eq!(dot_and_squares(backend, &a, &b), expected);
            }
        }
    }
}
