//! The true distances.

use lsh_core::Metric;
use lsh_simd::Backend;

/// The number of bits in which two packed codes differ.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Hamming;

impl Metric<[u64]> for Hamming {
    #[inline]
    fn distance(&self, a: &[u64], b: &[u64]) -> f64 {
        if a.len() == b.len() { lsh_simd::hamming(a, b).into() } else { f64::INFINITY }
    }
}

/// The number of positions at which two strings of equal length differ.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct SymbolHamming;

impl<T: PartialEq> Metric<[T]> for SymbolHamming {
    #[inline]
    fn distance(&self, a: &[T], b: &[T]) -> f64 {
        if a.len() != b.len() {
            return f64::INFINITY;
        }
        Backend::current().vectorise(
            #[inline(always)]
            || a.iter().zip(b).map(|(a, b)| u32::from(a != b)).sum::<u32>().into(),
        )
    }
}
