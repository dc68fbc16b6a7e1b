//! The true distances.

use lsh_core::Metric;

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
        // Runs of 16 with a byte for a counter become vector instructions that every CPU has, so
        // short strings pay for no dispatch.
        let count = |a: &[T], b: &[T]| a.iter().zip(b).map(|(a, b)| u8::from(a != b)).sum::<u8>();
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
        let runs = a.iter().zip(b).map(|(a, b)| u64::from(count(a, b)));
        (runs.sum::<u64>() + u64::from(count(a_rest, b_rest))) as f64
    }
}
