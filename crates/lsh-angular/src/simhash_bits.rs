//! The bits of SimHash fingerprints (Charikar, 2002) as a family, so that bands of them make keys
//! (Manku, Jain and Das Sarma, 2007).

use std::fmt;

use lsh_core::{CollisionLaw, Family, Hasher, Result, Seed, Sketcher, SparseEntry, check};

use crate::cosine;
use crate::simhash::SimHash;

/// Each function is one bit of the [`SimHash`] of a slice of `T`, and collides with probability
/// 1 - angle/pi.
///
/// The cosine of two sets is at least their Jaccard similarity, so for sets the law is also a lower
/// bound at a Jaccard distance.
pub struct SimHashBits<T> {
    /// The token and the weight of the element at a position.
    token: fn(usize, &T) -> (u64, f32),
}

impl SimHashBits<u64> {
    /// The family for sets of tokens, each of weight 1.
    pub const SETS: Self = Self { token: |_, &token| (token, 1.0) };
}

impl SimHashBits<f32> {
    /// The family for dense vectors.
    pub const DENSE: Self = Self { token: |position, &value| (position as u64, value) };
}

impl SimHashBits<SparseEntry> {
    /// The family for sparse vectors.
    pub const SPARSE: Self = Self { token: |_, entry| (entry.index.into(), entry.value) };
}

impl<T> Family for SimHashBits<T> {
    type Point = [T];
    type Hasher = SimHashBitsHasher<T>;

    fn draw(&self, functions: usize, seed: Seed) -> Result<Self::Hasher> {
        check::functions(functions)?;
        let simhash = SimHash::new(functions.next_multiple_of(64), seed)?;
        Ok(SimHashBitsHasher { family: *self, simhash, functions })
    }
}

impl<T> CollisionLaw for SimHashBits<T> {
    fn collision_probability(&self, distance: f64) -> f64 {
        1.0 - cosine::half_turns(distance)
    }
}

impl<T> Clone for SimHashBits<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for SimHashBits<T> {}

impl<T> fmt::Debug for SimHashBits<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SimHashBits").finish_non_exhaustive()
    }
}

/// Functions drawn from [`SimHashBits`].
#[derive(Debug, Clone)]
pub struct SimHashBitsHasher<T> {
    family: SimHashBits<T>,
    simhash: SimHash,
    functions: usize,
}

impl<T> Hasher for SimHashBitsHasher<T> {
    type Point = [T];

    fn functions(&self) -> usize {
        self.functions
    }

    fn hash(&self, point: &[T], values: &mut [u64]) -> Result<()> {
        check::length(self.functions, values.len())?;
        let tokens = point.iter().enumerate().map(|(at, element)| (self.family.token)(at, element));
        let mut fingerprint = vec![0; self.simhash.words()];
        self.simhash.sketch(&tokens.collect::<Vec<_>>(), &mut fingerprint)?;
        for (bit, value) in values.iter_mut().enumerate() {
            *value = fingerprint[bit / 64] >> (bit % 64) & 1;
        }
        Ok(())
    }
}
