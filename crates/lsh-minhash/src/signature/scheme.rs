//! What two signatures must have in common to be combined.

use lsh_core::{Error, Result, Seed};

use crate::Densified;

/// How a [`Signer`](crate::Signer) fills its slots.
// Stored signatures name a variant by its position, so new ones go last.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Scheme {
    /// [`OnePermutation`](crate::OnePermutation): fast, and accurate on sets of any size.
    #[default]
    Rounds,
    /// [`MinHash`](crate::MinHash).
    MinHash,
    /// [`MaxHash`](crate::MaxHash).
    MaxHash,
    /// One-permutation hashing that leaves empty bins empty. Estimates skip those that both sets
    /// leave empty. It has no family, since empty bins would collide.
    Plain,
    /// [`Densified::Rotation`].
    Rotation,
    /// [`Densified::Improved`].
    Improved,
    /// [`Densified::Optimal`].
    Optimal,
    /// [`WeightedMinHash`](crate::WeightedMinHash).
    Weighted,
}

impl Scheme {
    pub(super) fn filling(self) -> Option<Densified> {
        match self {
            Self::Rotation => Some(Densified::Rotation),
            Self::Improved => Some(Densified::Improved),
            Self::Optimal => Some(Densified::Optimal),
            _ => None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Origin {
    pub(super) scheme: Scheme,
    pub(super) slots: usize,
    pub(super) seed: Seed,
}

impl Origin {
    pub(super) fn check_same(&self, other: &Self) -> Result<()> {
        match other {
            _ if other.scheme != self.scheme => Err(Error::Incompatible("scheme")),
            _ if other.slots != self.slots => Err(Error::Incompatible("size")),
            _ if other.seed != self.seed => Err(Error::Incompatible("seed")),
            _ => Ok(()),
        }
    }
}
