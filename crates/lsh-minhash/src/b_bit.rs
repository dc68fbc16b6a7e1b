//! b-bit minwise hashing (Li and König, 2010): keeping only the low bits of each value.
//!
//! The universe is taken to be far larger than any set, so the paper's correction for the sizes of
//! the sets comes down to 1/2^b.

pub use lsh_core::MixedValues as MinWise;
use lsh_core::{CollisionLaw, Error, Family, Hasher, Result, Seed, check};

use crate::{DenseWeightedMinHash, Densified, MaxHash, MinHash, OnePermutation, WeightedMinHash};

impl MinWise for DenseWeightedMinHash {}
impl MinWise for Densified {}
impl MinWise for MaxHash {}
impl MinWise for MinHash {}
impl MinWise for OnePermutation {}
impl MinWise for WeightedMinHash {}

pub(crate) fn check_bits(bits: usize) -> Result<()> {
    check::count("the number of bits in a slot", bits, 32)
}

/// The chance that two unrelated values agree in `bits` bits.
pub(crate) fn chance_agreement(bits: usize) -> f64 {
    1.0 / (1u64 << bits) as f64
}

/// The low b bits of another family's values, which collide with probability J + (1 - J)/2^b.
/// [`Signature::pack`](crate::Signature::pack) stores the same bits packed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct BBit<F> {
    family: F,
    bits: Bits,
}

/// A number of bits that is known to be valid.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "usize"))]
struct Bits(usize);

impl TryFrom<usize> for Bits {
    type Error = Error;

    fn try_from(bits: usize) -> Result<Self> {
        check_bits(bits)?;
        Ok(Self(bits))
    }
}

impl<F: MinWise> BBit<F> {
    /// Keeps from 1 bit, the parity, to 32.
    ///
    /// # Errors
    ///
    /// `bits` is not from 1 to 32.
    pub fn new(family: F, bits: usize) -> Result<Self> {
        Ok(Self { family, bits: bits.try_into()? })
    }
}

impl<F: MinWise> Family for BBit<F> {
    type Point = F::Point;
    type Hasher = BBitHasher<F::Hasher>;

    fn draw(&self, functions: usize, seed: Seed) -> Result<Self::Hasher> {
        Ok(BBitHasher { inner: self.family.draw(functions, seed)?, mask: (1 << self.bits.0) - 1 })
    }
}

impl<F: CollisionLaw> CollisionLaw for BBit<F> {
    fn collision_probability(&self, distance: f64) -> f64 {
        let whole = self.family.collision_probability(distance);
        whole + (1.0 - whole) * chance_agreement(self.bits.0)
    }
}

/// Functions drawn from [`BBit`].
#[derive(Debug, Clone)]
pub struct BBitHasher<H> {
    inner: H,
    mask: u64,
}

impl<H: Hasher> Hasher for BBitHasher<H> {
    type Point = H::Point;

    fn functions(&self) -> usize {
        self.inner.functions()
    }

    fn hash(&self, set: &H::Point, values: &mut [u64]) -> Result<()> {
        self.inner.hash(set, values)?;
        values.iter_mut().for_each(|value| *value &= self.mask);
        Ok(())
    }
}
