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
///
/// A distance too great for an `f64`, as p below about 0.01 can give, is infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "f64", into = "f64"))]
pub struct Minkowski {
    p: f64,
}

impl TryFrom<f64> for Minkowski {
    type Error = lsh_core::Error;

    fn try_from(p: f64) -> Result<Self> {
        Self::new(p)
    }
}

impl From<Minkowski> for f64 {
    fn from(metric: Minkowski) -> Self {
        metric.p
    }
}

/// At most [`POWER_EXCESS`] times |`gap`|^p, and about that. The bits of a float are a piecewise
/// linear logarithm (Mitchell, 1962), so this takes a few vector instructions.
#[inline(always)]
fn rough_power(gap: f32, p: f32) -> f32 {
    /// Adding this leaves a small whole number in the lowest bits.
    const ROUNDER: f32 = (3 << 22) as f32;
    const ONE: i32 = 1f32.to_bits() as i32;
    // In steps of 2^-13, and capped so that a sum of powers stays finite.
    let logarithm = (gap.abs().to_bits() as i32 - ONE) as f32 * (p / 1024.0);
    let logarithm = logarithm.clamp(-127.0 * 8192.0, 110.0 * 8192.0);
    let steps = (logarithm + ROUNDER).to_bits() as i32 - ROUNDER.to_bits() as i32;
    if gap.abs() < f32::MIN_POSITIVE { 0.0 } else { f32::from_bits((steps * 1024 + ONE) as u32) }
}

/// The most by which a chord of 2^x lies above the curve, with room for rounding.
const POWER_EXCESS: f64 = 1.07;

impl Minkowski {
    /// The distance for 0 < `p` <= 2. [`Euclidean`] and [`Manhattan`] are much faster.
    ///
    /// # Errors
    ///
    /// `p` is outside (0, 2].
    pub fn new(p: f64) -> Result<Self> {
        Ok(Self { p: Stable::new(p)?.p() })
    }

    /// The exponent.
    #[must_use]
    pub fn p(self) -> f64 {
        self.p
    }

    /// [`Metric::distances_from`], given a test of whether the rough powers sum to more than a bound.
    fn screened<P: ?Sized>(
        self,
        query: &P,
        exceeds: impl Fn(&P, f64) -> bool,
    ) -> impl FnMut(&P, f64) -> Option<f64>
    where
        Self: Metric<P>,
    {
        let (mut known, mut bound) = (f64::MAX, f64::INFINITY);
        move |point, limit| {
            if limit != known {
                (known, bound) = (limit, POWER_EXCESS * libm::pow(limit, self.p));
            }
            if exceeds(point, bound) { None } else { self.distance_within(query, point, limit) }
        }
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

    fn distances_from(&self, query: &[f32]) -> impl FnMut(&[f32], f64) -> Option<f64> {
        const RUN: usize = 64;
        let (p, backend) = (self.p as f32, lsh_simd::Backend::current());
        self.screened(query, move |point, bound| {
            backend.vectorise(
                #[inline(always)]
                || {
                    let mut sum = 0.0;
                    for (a, b) in query.chunks(RUN).zip(point.chunks(RUN)) {
                        let mut powers = [0.0; RUN];
                        for ((power, a), b) in powers.iter_mut().zip(a).zip(b) {
                            *power = rough_power(a - b, p);
                        }
                        let mut lanes = [0.0; 8];
                        for powers in powers.as_chunks::<8>().0 {
                            lanes = std::array::from_fn(|lane| lanes[lane] + powers[lane]);
                        }
                        sum += f64::from(lanes.iter().sum::<f32>());
                        if sum > bound {
                            return true;
                        }
                    }
                    false
                },
            )
        })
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

    fn distances_from(
        &self,
        query: &[SparseEntry],
    ) -> impl FnMut(&[SparseEntry], f64) -> Option<f64> {
        self.screened(query, move |point, bound| {
            let mut sum = 0.0;
            SparseEntry::union(query, point).any(|(a, b)| {
                sum += f64::from(rough_power(a - b, self.p as f32));
                sum > bound
            })
        })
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
