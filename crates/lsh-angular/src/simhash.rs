//! SimHash fingerprints of weighted tokens (Charikar, 2002; Manku, Jain and Das Sarma, 2007).
//!
//! Tokens add Gaussian multiples of their weights, where Manku and others add plus or minus the
//! weight, so fingerprints do not match those of other libraries.

use std::collections::BTreeMap;

use lsh_core::{Error, Result, Seed, Sketcher};

use crate::SparseSignSketch;

/// Fingerprints of documents, whose Hamming distance estimates the angle between the documents'
/// weight vectors. A document is (token, weight) pairs in any order, and the weights of a repeated
/// token add up.
///
/// Each token adds Gaussian multiples of its weight, where the classic scheme adds plus or minus
/// one. That keeps the law of angle/pi on documents of only a few tokens.
///
/// # Example
///
/// ```
/// use lsh_angular::{Seed, SimHash, Sketcher, hash_token};
///
/// let simhash = SimHash::new(64, Seed::default())?;
/// let fingerprint = |text: &str| {
///     let tokens: Vec<_> = text.split(' ').map(|word| (hash_token(word), 1.0)).collect();
///     let mut bits = [0];
///     simhash.sketch(&tokens, &mut bits).map(|()| bits[0])
/// };
/// let first = fingerprint("the ferry leaves the north pier at nine")?;
/// let alike = fingerprint("the ferry leaves the north pier at ten")?;
/// let other = fingerprint("knead dough until it springs back")?;
/// assert!((first ^ alike).count_ones() < (first ^ other).count_ones());
/// # Ok::<(), lsh_angular::Error>(())
/// ```
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct SimHash(SparseSignSketch);

impl SimHash {
    /// Draws fingerprints of `bits` bits, a multiple of 64.
    ///
    /// # Errors
    ///
    /// `bits` is not a multiple of 64 from 64 to 2^20.
    pub fn new(bits: usize, seed: Seed) -> Result<Self> {
        SparseSignSketch::new(bits, seed).map(Self)
    }
}

impl Sketcher for SimHash {
    type Point = [(u64, f32)];

    fn words(&self) -> usize {
        self.0.words()
    }

    fn sketch(&self, tokens: &[(u64, f32)], fingerprint: &mut [u64]) -> Result<()> {
        if !tokens.iter().all(|(_, weight)| weight.is_finite()) {
            return Err(Error::NotFinite);
        }
        self.0.sketch_entries(tokens.iter().copied(), fingerprint)?;
        // The zero vector sets no bit, and other vectors seldom fail to.
        if fingerprint.iter().all(|&word| word == 0) && cancel_out(tokens) {
            return Err(Error::EmptyPoint);
        }
        Ok(())
    }

    fn difference_probability(&self, distance: f64) -> f64 {
        self.0.difference_probability(distance)
    }

    fn estimate(&self, differing_bits: u32) -> f64 {
        self.0.estimate(differing_bits)
    }
}

/// Whether the weights of every token add up to 0.
fn cancel_out(tokens: &[(u64, f32)]) -> bool {
    let mut totals = BTreeMap::new();
    for &(token, weight) in tokens {
        *totals.entry(token).or_insert(0.0) += f64::from(weight);
    }
    totals.values().all(|&total| total == 0.0)
}
