//! Random bits for the Manhattan distance that each read only a few coordinates: the unary
//! embedding of Gionis, Indyk and Motwani (1999), made periodic so that it needs no bounds.
//!
//! A term picks a coordinate, cuts it at an even pitch with a random shift, and gives the parity of
//! the cell. It differs between two points with probability at most distance / (dimension * pitch),
//! and exactly that if no coordinate differs by more than the pitch. A bit is the exclusive or of
//! a few terms. Such bits tell distances apart better than Cauchy projections, whose tails are heavy.

use std::fmt;

use lsh_core::{CollisionLaw, Family, Hasher, Metric, Result, Seed, check};

use crate::{Euclidean, Manhattan};

/// The expected number of cuts between two points at the distance that is told apart best.
const CUTS_AT_SCALE: f64 = 0.4;
/// The pitch, in typical differences of one coordinate.
const PITCH: f64 = 4.0;
const MOST_PAIRS: usize = 128;

/// A family of two values for dense vectors under [`Manhattan`] distance. Its law is a lower bound.
// The fields and their order are part of the file format.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Cuts {
    dimension: usize,
    pitch: f64,
    /// Terms come in pairs, so that no bit differs more often than half the time.
    pairs: usize,
}

impl Cuts {
    /// In fewer dimensions, distant points too often fall a whole number of periods apart.
    pub const FEWEST_DIMENSIONS: usize = 16;

    /// Cuts for distances near `scale`, of which a typical coordinate carries the share
    /// [`concentration`](Self::concentration). Drawing checks the parameters.
    #[must_use]
    pub fn new(dimension: usize, scale: f64, concentration: f64) -> Self {
        let terms = CUTS_AT_SCALE * PITCH * dimension as f64 * concentration;
        let pairs = ((terms / 2.0).round() as usize).clamp(1, MOST_PAIRS);
        let pitch = (2 * pairs) as f64 * scale / (CUTS_AT_SCALE * dimension as f64);
        Self { dimension, pitch, pairs }
    }

    /// The median over `neighbours` of the share of their distance that a typical coordinate
    /// carries, or 0 if there are none.
    pub fn concentration<'a>(neighbours: impl IntoIterator<Item = (&'a [f32], &'a [f32])>) -> f64 {
        let ratio = |(a, b)| Euclidean.distance(a, b) / Manhattan.distance(a, b);
        let mut ratios: Vec<f64> = neighbours.into_iter().map(ratio).collect();
        ratios.sort_unstable_by(f64::total_cmp);
        ratios.get(ratios.len() / 2).map_or(0.0, |ratio| ratio * ratio)
    }

    /// The coordinates that one function reads.
    #[must_use]
    pub fn terms(self) -> usize {
        self.pairs.saturating_mul(2)
    }
}

impl CollisionLaw for Cuts {
    fn collision_probability(&self, distance: f64) -> f64 {
        let term = (distance / (self.dimension as f64 * self.pitch)).min(0.5);
        (1.0 + libm::pow(1.0 - 2.0 * term, self.terms() as f64)) / 2.0
    }
}

impl Family for Cuts {
    type Point = [f32];
    type Hasher = CutsHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<CutsHasher> {
        check::dimension(self.dimension)?;
        check::positive("the pitch", self.pitch)?;
        check::count("the pairs of terms", self.pairs, MOST_PAIRS)?;
        check::functions_of_size(functions, self.terms() * size_of::<Term>())?;
        let mut random = seed.random();
        let mut term =
            || Term { axis: random.below(self.dimension) as u32, shift: random.word() as u32 };
        let terms = (0..functions * self.pairs).map(|_| [term(), term()]).collect();
        Ok(CutsHasher { cuts: *self, terms })
    }
}

impl fmt::Display for Cuts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} cuts of pitch {:.2e}", self.terms(), self.pitch)
    }
}

#[derive(Debug, Clone, Copy)]
struct Term {
    axis: u32,
    shift: u32,
}

/// Functions drawn from [`Cuts`].
#[derive(Debug, Clone)]
pub struct CutsHasher {
    cuts: Cuts,
    /// Each function's pairs of terms in turn.
    terms: Vec<[Term; 2]>,
}

impl Hasher for CutsHasher {
    type Point = [f32];

    fn functions(&self) -> usize {
        self.terms.len() / self.cuts.pairs
    }

    fn hash(&self, point: &[f32], values: &mut [u64]) -> Result<()> {
        /// Adding this to a number below 2^19 leaves its fraction in the lowest 32 bits.
        const FIXED_POINT: f64 = (3 << 19) as f64;
        check::length(self.functions(), values.len())?;
        check::length(self.cuts.dimension, point.len())?;
        let (periods_per_unit, mut phases) = (0.5 / self.cuts.pitch, vec![0u32; point.len()]);
        lsh_simd::Backend::current().vectorise(
            #[inline(always)]
            || {
                // Two cells make a period, so the top bit of a shifted phase is a cell's parity.
                for (phase, &value) in phases.iter_mut().zip(point) {
                    let periods = f64::from(value) * periods_per_unit;
                    *phase = (periods - periods.floor() + FIXED_POINT).to_bits() as u32;
                }
                let phases = &phases[..];
                for (value, terms) in
                    values.iter_mut().zip(self.terms.chunks_exact(self.cuts.pairs))
                {
                    let shifted = |term: Term| phases[term.axis as usize].wrapping_add(term.shift);
                    let sum = terms.iter().fold(0, |sum, &[a, b]| sum ^ shifted(a) ^ shifted(b));
                    *value = u64::from(sum >> 31);
                }
                check::finite(point)
            },
        )
    }
}
