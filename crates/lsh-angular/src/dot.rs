//! The inner product as a distance.

use lsh_core::{Metric, Result, SparseEntry, check, screen};

/// Minus the inner product, between dense or between sparse vectors. No finite input overflows.
///
/// It is no metric in the strict sense: it can be negative, a vector need not be its own nearest,
/// and there is no triangle inequality. A zero vector is at 0 from everything.
///
/// # Example
///
/// ```
/// use lsh_angular::{Dot, Metric};
///
/// assert_eq!(Dot.distance(&[1.0, 2.0][..], &[3.0, 4.0][..]), -11.0);
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Dot;

impl Metric<[f32]> for Dot {
    #[inline]
    fn distance(&self, a: &[f32], b: &[f32]) -> f64 {
        // Negating would give -0, which sorts before 0.
        if a.len() == b.len() { 0.0 - lsh_simd::inner_product(a, b) } else { f64::INFINITY }
    }

    fn check(&self, point: &[f32]) -> Result<()> {
        check::finite(point)
    }

    fn check_radius(&self, radius: f64) -> Result<()> {
        check::number("radius", radius)
    }
}

impl Metric<[SparseEntry]> for Dot {
    fn distance(&self, a: &[SparseEntry], b: &[SparseEntry]) -> f64 {
        SparseEntry::union(a, b).fold(0.0, |sum, (a, b)| sum - f64::from(a) * f64::from(b))
    }

    fn distances_from(
        &self,
        query: &[SparseEntry],
    ) -> impl FnMut(&[SparseEntry], f64) -> Option<f64> {
        screen::distances_from(
            self,
            query,
            |a, b| a * b,
            |sums| -sums.shared - sums.error * (sums.query * sums.point).sqrt(),
        )
    }

    fn check(&self, point: &[SparseEntry]) -> Result<()> {
        SparseEntry::check(point)
    }

    fn check_radius(&self, radius: f64) -> Result<()> {
        check::number("radius", radius)
    }
}
