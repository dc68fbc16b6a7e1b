//! Lp distances between dense or between sparse vectors.

use lsh_core::{Metric, Result, SparseEntry, check, screen};

use crate::stable::Stable;

/// The straight-line distance, not squared.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Euclidean;

/// The sum of absolute differences.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Manhattan;

/// The Lp distance: the p-th root of the sum of the p-th powers of the absolute differences. Below
/// p = 1 it breaks the triangle inequality, which hashing does not need.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Minkowski {
    p: f64,
}

impl Minkowski {
    /// The distance for 0 < `p` <= 2. [`Euclidean`] and [`Manhattan`] are much faster.
    ///
    /// # Errors
    ///
    /// `p` is outside (0, 2].
    pub fn new(p: f64) -> Result<Self> {
        Ok(Self { p: Stable::new(p)?.p() })
    }

    fn norm(self, differences: impl Iterator<Item = f64>) -> f64 {
        let sum = total(differences.map(|difference| libm::pow(difference.abs(), self.p)));
        libm::pow(sum, self.p.recip())
    }
}

impl Metric<[f32]> for Euclidean {
    #[inline]
    fn distance(&self, a: &[f32], b: &[f32]) -> f64 {
        dense(a, b, lsh_simd::euclidean_distance)
    }

    fn check(&self, point: &[f32]) -> Result<()> {
        check::finite(point)
    }
}

impl Metric<[f32]> for Manhattan {
    #[inline]
    fn distance(&self, a: &[f32], b: &[f32]) -> f64 {
        dense(a, b, lsh_simd::manhattan_distance)
    }

    fn check(&self, point: &[f32]) -> Result<()> {
        check::finite(point)
    }
}

impl Metric<[f32]> for Minkowski {
    fn distance(&self, a: &[f32], b: &[f32]) -> f64 {
        dense(a, b, |a, b| self.norm(a.iter().zip(b).map(|(&a, &b)| difference((a, b)))))
    }

    fn check(&self, point: &[f32]) -> Result<()> {
        check::finite(point)
    }
}

impl Metric<[SparseEntry]> for Euclidean {
    fn distance(&self, a: &[SparseEntry], b: &[SparseEntry]) -> f64 {
        total(SparseEntry::union(a, b).map(difference).map(|gap| gap * gap)).sqrt()
    }

    fn distances_from(
        &self,
        query: &[SparseEntry],
    ) -> impl FnMut(&[SparseEntry], f64) -> Option<f64> {
        screen::distances_from(self, query, |a, b| a * b, |sums| sums.gap().sqrt())
    }

    fn check(&self, point: &[SparseEntry]) -> Result<()> {
        SparseEntry::check(point)
    }
}

impl Metric<[SparseEntry]> for Manhattan {
    fn distance(&self, a: &[SparseEntry], b: &[SparseEntry]) -> f64 {
        total(SparseEntry::union(a, b).map(difference).map(f64::abs))
    }

    fn distances_from(
        &self,
        query: &[SparseEntry],
    ) -> impl FnMut(&[SparseEntry], f64) -> Option<f64> {
        screen::distances_from(
            self,
            query,
            |a, b| (a.abs() + b.abs() - (a - b).abs()) / 2.0,
            screen::Sums::gap,
        )
    }

    fn check(&self, point: &[SparseEntry]) -> Result<()> {
        SparseEntry::check(point)
    }
}

impl Metric<[SparseEntry]> for Minkowski {
    fn distance(&self, a: &[SparseEntry], b: &[SparseEntry]) -> f64 {
        self.norm(SparseEntry::union(a, b).map(difference))
    }

    fn check(&self, point: &[SparseEntry]) -> Result<()> {
        SparseEntry::check(point)
    }
}

fn difference((a, b): (f32, f32)) -> f64 {
    f64::from(a) - f64::from(b)
}

#[inline]
fn dense(a: &[f32], b: &[f32], distance: impl Fn(&[f32], &[f32]) -> f64) -> f64 {
    let distance = if a.len() == b.len() { distance(a, b) } else { f64::INFINITY };
    if distance.is_nan() { f64::INFINITY } else { distance }
}

/// A sum that is never NaN, nor the -0 that `Iterator::sum` gives for no terms.
fn total(terms: impl Iterator<Item = f64>) -> f64 {
    let sum = terms.fold(0.0, |sum, term| sum + term);
    if sum.is_nan() { f64::INFINITY } else { sum }
}
