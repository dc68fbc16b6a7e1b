//! The cosine distance, and its relation to the angle.

use std::f64::consts::PI;

use lsh_core::{Error, Metric, Result, SparseEntry, screen};

use crate::direction;

/// 1 - cos, between dense or between sparse vectors.
///
/// No finite input overflows, and nearly parallel vectors keep their small distances.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Cosine;

impl Metric<[f32]> for Cosine {
    #[inline]
    fn distance(&self, a: &[f32], b: &[f32]) -> f64 {
        if a.len() == b.len() { lsh_simd::cosine_distance(a, b) } else { f64::INFINITY }
    }

    fn check(&self, point: &[f32]) -> Result<()> {
        direction::largest_magnitude(point).map(drop)
    }
}

impl Metric<[SparseEntry]> for Cosine {
    fn distance(&self, a: &[SparseEntry], b: &[SparseEntry]) -> f64 {
        let (mut ab, mut aa, mut bb) = (0.0, 0.0, 0.0);
        for (a, b) in SparseEntry::union(a, b).map(|(a, b)| (f64::from(a), f64::from(b))) {
            (ab, aa, bb) = (ab + a * b, aa + a * a, bb + b * b);
        }
        lsh_simd::cosine_distance_from(ab, aa, bb)
    }

    fn distances_from(
        &self,
        query: &[SparseEntry],
    ) -> impl FnMut(&[SparseEntry], f64) -> Option<f64> {
        screen::distances_from(
            self,
            query,
            |a, b| a * b,
            |sums| 1.0 - sums.shared / (sums.query * sums.point).sqrt() - sums.error,
        )
    }

    fn check(&self, point: &[SparseEntry]) -> Result<()> {
        SparseEntry::check(point)?;
        if point.iter().all(|entry| entry.value == 0.0) { Err(Error::EmptyPoint) } else { Ok(()) }
    }
}

/// The angle, as a share of a half turn, between vectors `distance` apart. It is also the
/// probability that a random hyperplane separates them.
pub(crate) fn half_turns(distance: f64) -> f64 {
    // Unlike acos(1 - distance), this keeps its precision near 0.
    libm::asin((distance.clamp(0.0, 2.0) / 2.0).sqrt()) / (PI / 2.0)
}

/// The distance at which `differing` of `bits` random hyperplanes are expected to separate vectors.
pub(crate) fn estimate(differing: u32, bits: usize) -> f64 {
    let half_chord = libm::sin((f64::from(differing) / bits as f64).min(1.0) * PI / 2.0);
    2.0 * half_chord * half_chord
}
