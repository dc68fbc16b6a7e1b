//! Random hyperplanes (Charikar, 2002) for sparse vectors.
//!
//! The normals are not stored. Their entries come from an
//! [`ImplicitMatrix`](lsh_core::ImplicitMatrix), so they are Gaussian and independent only to the
//! precision of its pool.

use std::f64::consts::FRAC_PI_2;
use std::sync::LazyLock;

use lsh_core::{
    Alternative, CollisionLaw, Family, Hasher, ImplicitMatrix, Metric, MultiProbe, Result, Seed,
    SparseEntry, check,
};
use lsh_simd::Backend;

use crate::{Cosine, cosine};

/// Standard normal entries, by the Box-Muller transform.
static NORMALS: LazyLock<ImplicitMatrix> = LazyLock::new(|| {
    ImplicitMatrix::new(|u, v| (-2.0 * libm::log(u)).sqrt() * libm::cos(v * FRAC_PI_2))
});

/// [`Hyperplane`](crate::Hyperplane) for sparse vectors of any dimension. No matrix is stored, and
/// the time to hash follows the number of non-zeros.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct SparseHyperplane;

impl Family for SparseHyperplane {
    type Point = [SparseEntry];
    type Hasher = SparseHyperplaneHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<SparseHyperplaneHasher> {
        check::functions(functions)?;
        Ok(SparseHyperplaneHasher { functions, seed })
    }
}

impl CollisionLaw for SparseHyperplane {
    fn collision_probability(&self, distance: f64) -> f64 {
        1.0 - cosine::half_turns(distance)
    }
}

/// Functions drawn from [`SparseHyperplane`].
#[derive(Debug, Clone)]
pub struct SparseHyperplaneHasher {
    functions: usize,
    seed: Seed,
}

impl SparseHyperplaneHasher {
    fn hash_and_visit(
        &self,
        point: &[SparseEntry],
        values: &mut [u64],
        mut visit: impl FnMut(usize, &[f64]),
    ) -> Result<()> {
        check::length(self.functions, values.len())?;
        Cosine.check(point)?;
        project(
            self.seed,
            entries(point),
            self.functions,
            #[inline(always)]
            |first, projections| {
                for (value, &projection) in values[first..].iter_mut().zip(projections) {
                    *value = u64::from(projection > 0.0);
                }
                visit(first, projections);
            },
        );
        Ok(())
    }
}

impl Hasher for SparseHyperplaneHasher {
    type Point = [SparseEntry];

    fn functions(&self) -> usize {
        self.functions
    }

    fn hash(&self, point: &[SparseEntry], values: &mut [u64]) -> Result<()> {
        self.hash_and_visit(point, values, |_, _| ())
    }
}

impl MultiProbe for SparseHyperplaneHasher {
    /// Each function's alternative is its other side, at the cost of the unit query's squared
    /// projection.
    fn hash_with_alternatives(
        &self,
        point: &[SparseEntry],
        values: &mut [u64],
        alternatives: &mut Vec<Alternative>,
    ) -> Result<()> {
        let squares = point.iter().map(|entry| f64::from(entry.value) * f64::from(entry.value));
        let scale = squares.sum::<f64>().recip();
        alternatives.clear();
        self.hash_and_visit(point, values, |first, projections| {
            alternatives.extend(projections.iter().enumerate().map(|(offset, &projection)| {
                Alternative {
                    function: (first + offset) as u32,
                    value: u64::from(projection <= 0.0),
                    cost: (projection * projection * scale) as f32,
                }
            }));
        })
    }
}

pub(crate) fn entries(point: &[SparseEntry]) -> impl Iterator<Item = (u64, f32)> + Clone {
    point.iter().map(|entry| (u64::from(entry.index), entry.value))
}

fn project(
    seed: Seed,
    entries: impl Iterator<Item = (u64, f32)> + Clone,
    rows: usize,
    visit: impl FnMut(usize, &[f64]),
) {
    Backend::current().vectorise(
        #[inline(always)]
        || NORMALS.project(seed, entries, rows, visit),
    );
}

/// Fills `sketch` with the values of as many hyperplanes as it has bits, lowest bit first.
pub(crate) fn pack_sides(
    seed: Seed,
    entries: impl Iterator<Item = (u64, f32)> + Clone,
    sketch: &mut [u64],
) {
    sketch.fill(0);
    project(
        seed,
        entries,
        sketch.len() * 64,
        #[inline(always)]
        |first, projections| {
            let sides = projections.iter().enumerate();
            let bits = sides.fold(0, |bits, (bit, &value)| bits | u64::from(value > 0.0) << bit);
            sketch[first / 64] |= bits << (first % 64);
        },
    );
}
