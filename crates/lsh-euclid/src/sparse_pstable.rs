//! p-stable projections (Datar, Immorlica, Indyk and Mirrokni, 2004) of sparse vectors.
//!
//! The projections are not stored. Their entries come from an
//! [`ImplicitMatrix`](lsh_core::ImplicitMatrix), whose finite pool cuts off the distribution's
//! tails.

use std::sync::{Arc, OnceLock};

use lsh_core::{
    Alternative, CollisionLaw, Family, Hasher, ImplicitMatrix, MultiProbe, Result, Seed,
    SparseEntry, check,
};
use lsh_simd::Backend;

use crate::buckets::Buckets;
use crate::stable::Stable;

/// [`PStable`](crate::PStable) for sparse vectors of any dimension. No matrix is stored, and the
/// time to hash follows the number of non-zeros.
///
/// The entries come from an [`ImplicitMatrix`], whose tails are finite. Below p = 2, vectors that
/// differ in more than a few thousand places therefore collide somewhat more than the law says,
/// which costs work but no recall.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Unchecked"))]
pub struct SparsePStable {
    #[cfg_attr(feature = "serde", serde(rename = "p"))]
    stable: Stable,
    width: f64,
    /// Made at the first draw, since planning builds many families only to read their laws.
    #[cfg_attr(feature = "serde", serde(skip))]
    matrix: Arc<OnceLock<ImplicitMatrix>>,
}

impl SparsePStable {
    /// The family for the Lp distance, 0 < `p` <= 2, with buckets of this `width`.
    ///
    /// # Errors
    ///
    /// `p` is outside (0, 2], or `width` is not finite and above 0.
    pub fn new(p: f64, width: f64) -> Result<Self> {
        check::positive("the width", width)?;
        Ok(Self { stable: Stable::new(p)?, width, matrix: Arc::default() })
    }

    /// The family for the Euclidean distance.
    ///
    /// # Errors
    ///
    /// `width` is not finite and above 0.
    pub fn gaussian(width: f64) -> Result<Self> {
        Self::new(2.0, width)
    }

    /// The family for the Manhattan distance.
    ///
    /// # Errors
    ///
    /// `width` is not finite and above 0.
    pub fn cauchy(width: f64) -> Result<Self> {
        Self::new(1.0, width)
    }

    /// The width of a bucket.
    #[must_use]
    pub fn width(&self) -> f64 {
        self.width
    }
}

impl PartialEq for SparsePStable {
    fn eq(&self, other: &Self) -> bool {
        (self.stable, self.width) == (other.stable, other.width)
    }
}

#[cfg(feature = "serde")]
#[derive(serde::Deserialize)]
struct Unchecked {
    p: f64,
    width: f64,
}

#[cfg(feature = "serde")]
impl TryFrom<Unchecked> for SparsePStable {
    type Error = lsh_core::Error;

    fn try_from(stored: Unchecked) -> Result<Self> {
        Self::new(stored.p, stored.width)
    }
}

impl Family for SparsePStable {
    type Point = [SparseEntry];
    type Hasher = SparsePStableHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<SparsePStableHasher> {
        check::functions(functions)?;
        let make = || ImplicitMatrix::new(|u, v| self.stable.magnitude(u, v));
        Ok(SparsePStableHasher {
            matrix: self.matrix.get_or_init(make).clone(),
            seed: seed.derive(0),
            buckets: Buckets::draw(functions, self.width, seed.derive(1)),
        })
    }
}

impl CollisionLaw for SparsePStable {
    fn collision_probability(&self, distance: f64) -> f64 {
        self.stable.collision_probability(self.width / distance.abs())
    }
}

/// Functions drawn from [`SparsePStable`].
#[derive(Debug, Clone)]
pub struct SparsePStableHasher {
    matrix: ImplicitMatrix,
    seed: Seed,
    buckets: Buckets,
}

impl SparsePStableHasher {
    fn hash_and_visit(
        &self,
        point: &[SparseEntry],
        values: &mut [u64],
        mut visit: impl FnMut(usize, &[f64]),
    ) -> Result<()> {
        check::length(self.functions(), values.len())?;
        SparseEntry::check(point)?;
        let entries = point.iter().map(|entry| (u64::from(entry.index), entry.value));
        Backend::current().vectorise(
            #[inline(always)]
            || {
                self.matrix.project(
                    self.seed,
                    entries,
                    values.len(),
                    #[inline(always)]
                    |first, projections| {
                        self.buckets.assign(first, projections, values);
                        visit(first, projections);
                    },
                );
            },
        );
        Ok(())
    }
}

impl Hasher for SparsePStableHasher {
    type Point = [SparseEntry];

    fn functions(&self) -> usize {
        self.buckets.functions()
    }

    fn hash(&self, point: &[SparseEntry], values: &mut [u64]) -> Result<()> {
        self.hash_and_visit(point, values, |_, _| ())
    }
}

impl MultiProbe for SparsePStableHasher {
    /// Each function's alternatives are the buckets on both sides, the nearer first, at the cost of
    /// the squared distance to the boundary in widths.
    fn hash_with_alternatives(
        &self,
        point: &[SparseEntry],
        values: &mut [u64],
        alternatives: &mut Vec<Alternative>,
    ) -> Result<()> {
        alternatives.clear();
        self.hash_and_visit(point, values, |first, projections| {
            self.buckets.push_neighbours(first, projections, alternatives);
        })
    }
}
