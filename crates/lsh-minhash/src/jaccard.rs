//! Sets of 64-bit hashes, weighted sets, and their exact similarity.

use lsh_core::{Error, Metric, Result, SparseEntry};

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
