//! True distances between dense vectors: fast in `f32`, and redone in `f64` when that is not safe.
//!
//! Each reads as many coordinates as the shorter vector has, and is not finite if one of them is not.

use crate::Backend;
use crate::coordinate::Coordinate;
use crate::lanes::Load;
use crate::sums::{Gap, SquaredGap, dot_and_squares, sum};

/// Sums of squares in this range have neither overflowed nor lost a term that matters to underflow.
const SAFE_SQUARES: std::ops::RangeInclusive<f32> = 1e-24..=1e36;

/// Below this cosine distance, rounding in `f32` would be a visible share of the result.
const NEARLY_PARALLEL: f64 = 1e-3;

/// Rounding a multiple of a vector to `f32` turns it by less than this cosine distance.
const PARALLEL: f64 = 1e-13;

/// The length of a vector, for coordinates of any finite size.
#[inline]
#[must_use]
pub fn norm(vector: &[f32]) -> f64 {
    let square = crate::dot(vector, vector);
    if SAFE_SQUARES.contains(&square) {
        return f64::from(square).sqrt();
    }
    wide_sum(vector, vector, |a, b| a * b).sqrt()
}

/// The Euclidean distance, for coordinates of any finite size. Equal vectors are at exactly 0.
///
/// # Example
///
/// ```
/// assert_eq!(lsh_simd::euclidean_distance(&[1.0, 1.0], &[4.0, 5.0]), 5.0);
/// ```
#[inline]
#[must_use]
pub fn euclidean_distance(a: &[f32], b: &[f32]) -> f64 {
    euclidean(a, b)
}

#[inline]
pub(crate) fn euclidean(a: &[f32], b: &[impl Load]) -> f64 {
    let square = sum::<SquaredGap>(Backend::current(), a, b);
    if SAFE_SQUARES.contains(&square) {
        return f64::from(square).sqrt();
    }
    wide_sum(a, b, |a, b| (a - b) * (a - b)).sqrt()
}

/// The [`euclidean_distance`] between two vectors of bytes, in integers. There is none where `f32`
/// would round its square, so that the two always agree.
#[inline]
#[must_use]
pub fn byte_distance(a: &[u8], b: &[u8]) -> Option<f64> {
    let square = Backend::current().vectorise(
        #[inline(always)]
        || {
            let gaps = a.iter().zip(b).map(|(&a, &b)| i32::from(i16::from(a) - i16::from(b)));
            gaps.fold(0_i32, |sum, gap| sum.wrapping_add(gap * gap)) as u32
        },
    );
    // A longer sum could have wrapped around.
    (square <= 1 << f32::MANTISSA_DIGITS && a.len() <= 1 << 16).then(|| f64::from(square).sqrt())
}

/// The Manhattan distance, for coordinates of any finite size. Equal vectors are at exactly 0.
#[inline]
#[must_use]
pub fn manhattan_distance(a: &[f32], b: &[f32]) -> f64 {
    manhattan(a, b)
}

#[inline]
pub(crate) fn manhattan(a: &[f32], b: &[impl Load]) -> f64 {
    let total = sum::<Gap>(Backend::current(), a, b);
    if total.is_finite() { f64::from(total) } else { wide_sum(a, b, |a, b| (a - b).abs()) }
}

/// The inner product, for coordinates of any finite size. It is always summed in `f64`, where each
/// product is exact, since terms of both signs can cancel all that `f32` holds.
///
/// # Example
///
/// ```
/// assert_eq!(lsh_simd::inner_product(&[1e9, 3.0, -1e9], &[1.0, -2.0, 1.0]), -6.0);
/// ```
#[inline]
#[must_use]
pub fn inner_product(a: &[f32], b: &[f32]) -> f64 {
    wide_sum(a, b, |a, b| a * b)
}

/// One minus the cosine, from 0 to 2, for coordinates of any finite size. Vectors of one direction
/// are at exactly 0, and a zero vector is infinitely far from everything.
#[inline]
#[must_use]
pub fn cosine_distance(a: &[f32], b: &[f32]) -> f64 {
    cosine(a, b)
}

#[inline]
pub(crate) fn cosine(a: &[f32], b: &[impl Load]) -> f64 {
    let [product, a_square, b_square] = dot_and_squares(Backend::current(), a, b);
    if SAFE_SQUARES.contains(&a_square) && SAFE_SQUARES.contains(&b_square) {
        let distance = cosine_distance_from(product.into(), a_square.into(), b_square.into());
        if distance >= NEARLY_PARALLEL {
            return distance;
        }
    }
    let product = |a, b| a * b;
    let length = a.len().min(b.len());
    let (a, b) = (&a[..length], &b[..length]);
    cosine_distance_from(wide_sum(a, b, product), wide_sum(a, a, product), wide_sum(b, b, product))
}

/// [`cosine_distance`] from a dot product and the two squared lengths, as sparse vectors need.
#[inline]
#[must_use]
pub fn cosine_distance_from(product: f64, a_square: f64, b_square: f64) -> f64 {
    let distance = 1.0 - product / (a_square * b_square).sqrt();
    if distance.is_nan() {
        f64::INFINITY
    } else if distance < PARALLEL {
        0.0
    } else {
        distance.min(2.0)
    }
}

#[inline(never)]
pub(crate) fn wide_sum(
    a: &[impl Coordinate],
    b: &[impl Coordinate],
    term: impl Fn(f64, f64) -> f64,
) -> f64 {
    let length = a.len().min(b.len());
    let (a, a_rest) = a[..length].as_chunks::<8>();
    let (b, b_rest) = b[..length].as_chunks::<8>();
    let lanes = Backend::current().vectorise(
        #[inline(always)]
        || {
            let mut lanes = [0.0; 8];
            for (a, b) in a.iter().zip(b) {
                for lane in 0..8 {
                    lanes[lane] += term(a[lane].widen().into(), b[lane].widen().into());
                }
            }
            lanes
        },
    );
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| term(a.widen().into(), b.widen().into()));
    lanes.into_iter().chain(rest).fold(0.0, |total, value| total + value)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sums::tests::noise;

    fn scaled(vector: &[f32], scale: f32) -> Vec<f32> {
        vector.iter().map(|value| value * scale).collect()
    }

    #[test]
    fn distances_are_right_at_every_scale() {
        for scale in [1e-30, 1e-20, 1e-12, 1.0, 1e17, 1e20, 3e38] {
            let (a, b) = (scaled(&noise(101, 1), scale), scaled(&noise(101, 2), scale));
            let total = |term: fn(f64, f64) -> f64| -> f64 {
                a.iter().zip(&b).map(|(&a, &b)| term(a.into(), b.into())).sum()
            };
            let lengths = (total(|a, _| a * a) * total(|_, b| b * b)).sqrt();
            for (found, expected) in [
                (norm(&a), total(|a, _| a * a).sqrt()),
                (inner_product(&a, &b), total(|a, b| a * b)),
                (euclidean_distance(&a, &b), total(|a, b| (a - b) * (a - b)).sqrt()),
                (manhattan_distance(&a, &b), total(|a, b| (a - b).abs())),
                (cosine_distance(&a, &b), 1.0 - total(|a, b| a * b) / lengths),
            ] {
                assert!((found / expected - 1.0).abs() < 1e-6, "{found} for {expected} at {scale}");
            }
            for distance in [euclidean_distance, manhattan_distance, cosine_distance] {
                assert_eq!(distance(&a, &a).to_bits(), 0);
            }
        }
    }

    #[test]
    fn bytes_give_the_bits_of_floats_or_nothing() {
        for (length, is_exact) in [(1, true), (131, true), (1000, true), (3000, false)] {
            let [a, b] = [1, 2].map(|seed| {
                Vec::from_iter(noise(length, seed).iter().map(|x| (x * 128.0 + 128.0) as u8))
            });
            let [wide_a, wide_b] =
                [&a, &b].map(|bytes| Vec::from_iter(bytes.iter().map(|&x| f32::from(x))));
            assert_eq!(
                byte_distance(&a, &b),
                is_exact.then(|| euclidean_distance(&wide_a, &wide_b))
            );
        }
    }

    #[test]
    fn cosine_ignores_length_and_matches_no_zero_vector() {
        let a = noise(384, 3);
        assert_eq!(cosine_distance(&a, &scaled(&a, 3.7)), 0.0);
        assert_eq!(cosine_distance(&a, &scaled(&a, -1.0)), 2.0);
        assert_eq!(cosine_distance(&a, &[0.0; 384]), f64::INFINITY);
        assert_eq!(cosine_distance(&[0.0; 3], &[0.0; 3]), f64::INFINITY);
    }
}
