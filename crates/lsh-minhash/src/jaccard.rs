//! Sets of 64-bit hashes, weighted sets, and their exact similarity.

use lsh_core::{Error, Metric, Result, SparseEntry};
use lsh_simd::Backend;

/// One minus the share of their elements that two sets have in common. Sets are sorted and
/// distinct, as [`Jaccard::prepare`] leaves them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Jaccard;

impl Jaccard {
    /// Sorts `elements` and drops repeats.
    pub fn prepare(elements: &mut Vec<u64>) {
        crate::sort::sort(elements);
        elements.dedup();
    }

    /// The size of the intersection over the size of the union, or 0 if either set is empty.
    #[must_use]
    pub fn similarity(a: &[u64], b: &[u64]) -> f64 {
        let shared = lsh_simd::intersection_size(a, b).min(a.len()).min(b.len());
        shared as f64 / (a.len() + b.len() - shared).max(1) as f64
    }
}

impl Metric<[u64]> for Jaccard {
    fn distance(&self, a: &[u64], b: &[u64]) -> f64 {
        if a.is_empty() || b.is_empty() { f64::INFINITY } else { 1.0 - Self::similarity(a, b) }
    }

    fn check(&self, set: &[u64]) -> Result<()> {
        if !set.is_sorted_by(|a, b| a < b) {
            return Err(Error::InvalidPoint("a set must be sorted and free of repeats".into()));
        }
        if set.is_empty() { Err(Error::EmptyPoint) } else { Ok(()) }
    }

    fn distance_within(&self, a: &[u64], b: &[u64], limit: f64) -> Option<f64> {
        let (small, large) = (a.len().min(b.len()), a.len().max(b.len()));
        if small == 0 || 1.0 - small as f64 / large as f64 > limit {
            return None;
        }
        Some(self.distance(a, b)).filter(|&distance| distance <= limit)
    }
}

/// One minus the sum of two sparse vectors' smaller weights over the sum of their larger ones. No
/// weight may be negative.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct WeightedJaccard;

impl WeightedJaccard {
    /// The sum of the smaller weights over the sum of the larger, or 0 if either set is empty.
    #[must_use]
    pub fn similarity(a: &[SparseEntry], b: &[SparseEntry]) -> f64 {
        let (shared, either) = SparseEntry::union(a, b).fold((0.0, 0.0), |sums, (a, b)| {
            (sums.0 + f64::from(a.min(b)), sums.1 + f64::from(a.max(b)))
        });
        if either > 0.0 { shared / either } else { 0.0 }
    }
}

impl Metric<[SparseEntry]> for WeightedJaccard {
    fn distance(&self, a: &[SparseEntry], b: &[SparseEntry]) -> f64 {
        if is_weightless(a) || is_weightless(b) {
            return f64::INFINITY;
        }
        1.0 - Self::similarity(a, b)
    }

    fn check(&self, set: &[SparseEntry]) -> Result<()> {
        SparseEntry::check(set)?;
        set.iter().try_for_each(|entry| check_weight(entry.value))?;
        if is_weightless(set) { Err(Error::EmptyPoint) } else { Ok(()) }
    }
}

/// [`WeightedJaccard`] for dense vectors, which is also called the Ruzicka similarity.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct DenseWeightedJaccard;

impl DenseWeightedJaccard {
    /// The sum of the smaller weights over the sum of the larger, or 0 if either vector is zero. The
    /// two must be equally long.
    #[must_use]
    pub fn similarity(a: &[f32], b: &[f32]) -> f64 {
        const LANES: usize = 16;
        // In double precision, sums of counts are exact and no sum overflows.
        let (mut shared, mut either) = ([0.0; LANES], [0.0; LANES]);
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
        let lesser = |a: f32, b: f32| f64::from(if a < b { a } else { b });
        let greater = |a: f32, b: f32| f64::from(if a > b { a } else { b });
        Backend::current().vectorise(
            #[inline(always)]
            || {
                let (mut low, mut high) = (shared, either);
                for (a, b) in a.iter().zip(b) {
                    for lane in 0..LANES {
                        low[lane] += lesser(a[lane], b[lane]);
                        high[lane] += greater(a[lane], b[lane]);
                    }
                }
                (shared, either) = (low, high);
            },
        );
        let rest = || a_rest.iter().zip(b_rest);
        let shared: f64 = shared.into_iter().chain(rest().map(|(&a, &b)| lesser(a, b))).sum();
        let either: f64 = either.into_iter().chain(rest().map(|(&a, &b)| greater(a, b))).sum();
        if either > 0.0 { shared / either } else { 0.0 }
    }
}

impl Metric<[f32]> for DenseWeightedJaccard {
    fn distance(&self, a: &[f32], b: &[f32]) -> f64 {
        match Self::similarity(a, b) {
            0.0 if is_zero(a) || is_zero(b) => f64::INFINITY,
            similarity => 1.0 - similarity,
        }
    }

    fn check(&self, weights: &[f32]) -> Result<()> {
        weights.iter().copied().try_for_each(check_weight)?;
        if is_zero(weights) { Err(Error::EmptyPoint) } else { Ok(()) }
    }
}

fn is_zero(weights: &[f32]) -> bool {
    weights.iter().all(|&weight| weight == 0.0)
}

fn is_weightless(set: &[SparseEntry]) -> bool {
    set.iter().all(|entry| entry.value == 0.0)
}

pub(crate) fn check_weight(weight: f32) -> Result<()> {
    match weight {
        _ if !weight.is_finite() => Err(Error::NotFinite),
        ..0.0 => Err(Error::InvalidPoint(format!("a weight must be at least 0, not {weight}"))),
        _ => Ok(()),
    }
}

/// The chance that two sets `distance` apart agree in one slot of a signature.
pub(crate) fn slot_agreement(distance: f64) -> f64 {
    (1.0 - distance).clamp(0.0, 1.0)
}
