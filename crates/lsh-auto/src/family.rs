//! The hash families that users can name.

use std::fmt;
use std::str::FromStr;

use crate::error::by_name;
use crate::error::{Error, Result};

/// A hash family to use in place of the planner's choice. Each serves some metrics only.
// The order is part of the file format: add only at the end.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Family {
    /// The nearest axis after a random rotation, with multi-probe.
    CrossPolytope,
    /// The sides of random hyperplanes, with multi-probe.
    Hyperplanes,
    /// Bands of a SimHash fingerprint.
    SimHash,
    /// Random bits of a code, or characters of a string.
    BitSampling,
    /// Buckets along p-stable projections.
    PStable,
    /// The cells of random grids.
    RandomBinning,
    /// Classic MinHash.
    MinHash,
    /// One-permutation MinHash with optimal densification.
    DensifiedMinHash,
    /// The low bits of MinHash values.
    BBitMinHash,
    /// One-permutation MinHash filled by further rounds, the default for Jaccard.
    OnePermutation,
    /// The metric's usual family, in tables for each of a ladder of radii.
    Ladder,
    /// Distance-based hashing.
    Dbh,
}

impl Family {
    /// Every family.
    #[rustfmt::skip]
    pub const ALL: &[Self] = &[
        Self::CrossPolytope, Self::Hyperplanes, Self::SimHash, Self::BitSampling, Self::PStable,
        Self::RandomBinning, Self::MinHash, Self::DensifiedMinHash, Self::BBitMinHash,
        Self::OnePermutation, Self::Ladder, Self::Dbh,
    ];

    /// The family's name in lower case.
    #[must_use]
    pub fn name(self) -> &'static str {
        #[rustfmt::skip]
        const NAMES: [&str; Family::ALL.len()] = [
            "cross-polytope", "hyperplanes", "simhash", "bit-sampling", "p-stable",
            "random-binning", "minhash", "densified-minhash", "b-bit-minhash",
            "one-permutation", "ladder", "dbh",
        ];
        NAMES[self as usize]
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Family {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        by_name("family", Self::ALL, name)
    }
}
