//! Bit sampling (Indyk and Motwani, 1998) over any alphabet: each function reads one random symbol.

use std::marker::PhantomData;

use lsh_core::{CollisionLaw, Family, Hasher, Result, Seed, check};

use crate::code::{MAX_LENGTH, agreement, draw_positions};

/// Each function is the symbol at one random position of a string of `T`, such as `u8` or `char`.
/// Strings of d symbols that differ in D collide with probability 1 - D/d.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Unchecked", bound = ""))]
pub struct SymbolSampling<T> {
    length: usize,
    #[cfg_attr(feature = "serde", serde(skip))]
    symbol: PhantomData<fn(T)>,
}

impl<T> SymbolSampling<T> {
    /// The family for strings of `length` symbols.
    ///
    /// # Errors
    ///
    /// `length` is not from 1 to [`MAX_LENGTH`].
    pub fn new(length: usize) -> Result<Self> {
        check::count("the length of a string", length, MAX_LENGTH)?;
        Ok(Self { length, symbol: PhantomData })
    }
}

#[cfg(feature = "serde")]
#[derive(serde::Deserialize)]
struct Unchecked {
    length: usize,
}

#[cfg(feature = "serde")]
impl<T> TryFrom<Unchecked> for SymbolSampling<T> {
    type Error = lsh_core::Error;

    fn try_from(stored: Unchecked) -> Result<Self> {
        Self::new(stored.length)
    }
}

impl<T: Copy + Into<u64>> Family for SymbolSampling<T> {
    type Point = [T];
    type Hasher = SymbolSamplingHasher<T>;

    fn draw(&self, functions: usize, seed: Seed) -> Result<Self::Hasher> {
        let positions = draw_positions(self.length, functions, seed)?;
        Ok(SymbolSamplingHasher { family: *self, positions })
    }
}

impl<T> CollisionLaw for SymbolSampling<T> {
    fn collision_probability(&self, distance: f64) -> f64 {
        agreement(self.length, distance)
    }
}

/// Functions drawn from [`SymbolSampling`].
#[derive(Debug, Clone)]
pub struct SymbolSamplingHasher<T> {
    family: SymbolSampling<T>,
    positions: Vec<u32>,
}

impl<T: Copy + Into<u64>> Hasher for SymbolSamplingHasher<T> {
    type Point = [T];

    fn functions(&self) -> usize {
        self.positions.len()
    }

    fn hash(&self, string: &[T], values: &mut [u64]) -> Result<()> {
        check::length(self.family.length, string.len())?;
        check::length(self.functions(), values.len())?;
        for (value, &position) in values.iter_mut().zip(&self.positions) {
            *value = string[position as usize].into();
        }
        Ok(())
    }
}
