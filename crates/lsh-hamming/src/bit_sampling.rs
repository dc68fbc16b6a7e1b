//! Bit sampling (Indyk and Motwani, 1998): each function reads one random bit.

use lsh_core::{CollisionLaw, Family, Hasher, Result, Seed, check};

use crate::code::{MAX_LENGTH, agreement, check_code, draw_positions};

/// Each function is one random bit of a packed code. Codes of d bits that differ in D collide with
/// probability 1 - D/d.
///
/// # Example
///
/// ```
/// use lsh_hamming::{BitSampling, Family, Hasher, Seed};
///
/// let hasher = BitSampling::new(64)?.draw(200, Seed::new(1))?;
/// let (mut a, mut b) = ([0; 200], [0; 200]);
/// hasher.hash(&[0], &mut a)?;
/// hasher.hash(&[0xffff], &mut b)?;
/// // The codes share 48 of 64 bits.
/// let equal = a.iter().zip(&b).filter(|(a, b)| a == b).count();
/// assert!((130..170).contains(&equal));
/// # Ok::<(), lsh_hamming::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Unchecked"))]
pub struct BitSampling {
    bits: usize,
}

impl BitSampling {
    /// The family for codes of `bits` bits.
    ///
    /// # Errors
    ///
    /// `bits` is not from 1 to [`MAX_LENGTH`].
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
