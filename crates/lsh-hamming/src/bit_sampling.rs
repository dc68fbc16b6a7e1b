//! The family whose functions each read one bit.

use lsh_core::{CollisionLaw, Family, Hasher, Result, Seed, check};

use crate::code::{MAX_LENGTH, agreement, check_code, draw_positions};

/// Each function is one random bit of a packed code. Codes of d bits that differ in D collide with
/// probability 1 - D/d.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Unchecked"))]
pub struct BitSampling {
    bits: usize,
}

impl BitSampling {
    /// The family for codes of `bits` bits.
    pub fn new(bits: usize) -> Result<Self> {
        check::count("the number of bits", bits, MAX_LENGTH)?;
        Ok(Self { bits })
    }
}

#[cfg(feature = "serde")]
#[derive(serde::Deserialize)]
struct Unchecked {
    bits: usize,
}

#[cfg(feature = "serde")]
impl TryFrom<Unchecked> for BitSampling {
    type Error = lsh_core::Error;

    fn try_from(stored: Unchecked) -> Result<Self> {
        Self::new(stored.bits)
    }
}

impl Family for BitSampling {
    type Point = [u64];
    type Hasher = BitSamplingHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<BitSamplingHasher> {
        let positions = draw_positions(self.bits, functions, seed)?;
        Ok(BitSamplingHasher { bits: self.bits, positions })
    }
}

impl CollisionLaw for BitSampling {
    fn collision_probability(&self, distance: f64) -> f64 {
        agreement(self.bits, distance)
    }
}

/// Functions drawn from [`BitSampling`].
#[derive(Debug, Clone)]
pub struct BitSamplingHasher {
    bits: usize,
    positions: Vec<u32>,
}

impl Hasher for BitSamplingHasher {
    type Point = [u64];

    fn functions(&self) -> usize {
        self.positions.len()
    }

    fn hash(&self, code: &[u64], values: &mut [u64]) -> Result<()> {
        check_code(self.bits, code)?;
        check::length(self.functions(), values.len())?;
        for (value, &position) in values.iter_mut().zip(&self.positions) {
            *value = code[position as usize / 64] >> (position % 64) & 1;
        }
        Ok(())
    }
}
