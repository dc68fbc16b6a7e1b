//! Signatures: sketches that know how they were made, and can be compared, extended and merged.

mod estimate;
mod packed;
mod scheme;
mod signer;

use lsh_core::{Error, Result, check};

pub use estimate::Estimate;
pub use packed::PackedSignature;
use scheme::Origin;
pub use scheme::Scheme;
pub use signer::Signer;

use crate::densified::is_occupied;
use crate::slots::{self, EMPTY};

/// The sketch of a set, made by a [`Signer`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Unchecked"))]
pub struct Signature {
    origin: Origin,
    ranks: Vec<u64>,
}

impl Signature {
    /// Whether it stands for the empty set, which matches nothing.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.ranks.iter().all(|&rank| rank == EMPTY)
    }

    /// Each slot's value, as the scheme's family would give it. Slots have none in the signature of
    /// the empty set, or where [`Scheme::Plain`] leaves a bin empty.
    pub fn values(&self) -> impl ExactSizeIterator<Item = Option<u64>> {
        self.ranks.iter().map(|&rank| (rank != EMPTY).then(|| slots::value_of(rank)))
    }

    /// Estimates the Jaccard similarity of the two sets, without bias.
    ///
    /// # Errors
    ///
    /// [`Error::Incompatible`] if the two differ in scheme, size or seed.
    pub fn similarity(&self, other: &Self) -> Result<Estimate> {
        self.origin.check_same(&other.origin)?;
        let count = |test: fn(u64, u64) -> bool| {
            self.ranks.iter().zip(&other.ranks).filter(|&(&a, &b)| test(a, b)).count()
        };
        let compared = count(|a, b| a.min(b) != EMPTY);
        let matching = count(|a, b| a == b && a != EMPTY);
        let independent = match self.origin.scheme.filling() {
            Some(_) => count(|a, b| is_occupied(a.min(b))),
            None => compared,
        };
        Ok(Estimate::new(matching, compared, independent, 0.0))
    }

    /// Becomes the signature of the union of the two sets. Weights combine by their maximum.
    ///
    /// # Errors
    ///
    /// [`Error::Incompatible`] if the two differ in scheme, size or seed.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        self.origin.check_same(&other.origin)?;
        self.ranks.iter_mut().zip(&other.ranks).for_each(|(ours, &theirs)| {
            *ours = theirs.min(*ours);
        });
        self.refill();
        Ok(())
    }

    fn refill(&mut self) {
        if let Some(filling) = self.origin.scheme.filling() {
            filling.fill(self.origin.seed, &mut self.ranks);
        }
    }

    /// The number of slots that hold an element of their own.
    fn independent_slots(&self) -> usize {
        let borrows = self.origin.scheme.filling().is_some();
        self.ranks.iter().filter(|&&rank| rank != EMPTY && (!borrows || is_occupied(rank))).count()
    }
}

#[cfg_attr(feature = "serde", derive(serde::Deserialize))]
struct Unchecked {
    origin: Origin,
    ranks: Vec<u64>,
}

impl TryFrom<Unchecked> for Signature {
    type Error = Error;

    fn try_from(Unchecked { origin, ranks }: Unchecked) -> Result<Self> {
        check::functions(origin.slots)?;
        check::length(origin.slots, ranks.len())?;
        let signature = Self { origin, ranks };
        let complete = origin.scheme == Scheme::Plain || !signature.ranks.contains(&EMPTY);
        if signature.is_empty() || (complete && signature.independent_slots() > 0) {
            return Ok(signature);
        }
        Err(Error::damaged("a signature has slots that its scheme would have filled"))
    }
}
