//! Every family that has a law, with a way to make pairs of points for it.

use anyhow::{Result, ensure};
use lsh_angular::{CrossPolytope, Hyperplane, SparseHyperplane};
use lsh_core::{CollisionLaw, Family, Random, Seed, SparseEntry};
use lsh_euclid::{PStable, RandomBinning, SparsePStable};
use lsh_hamming::{BitSampling, SymbolSampling};
use lsh_minhash::WeightedMinHash;

use super::exhibit::Outcome;
use super::points::{self, Pair};
use super::trials;

const DRAWS: usize = 1000;
const FUNCTIONS: usize = 100;
/// The elements of two sets, or the positions of a code.
const LENGTH: usize = 200;
const DIMENSION: usize = 16;

type Measure = dyn Fn(&[f64]) -> Result<Vec<f64>>;

/// A family whose distances are given as a reader thinks of them: a share of differing elements or
/// positions, an angle in degrees, or a multiple of the width.
pub(super) struct Subject {
    pub(super) name: String,
    law: Box<dyn Fn(f64) -> f64>,
    measure: Box<Measure>,
    is_lower_bound: bool,
}

impl Subject {
    fn new<T>(
        name: &str,
        family: impl Family<Point = [T]> + CollisionLaw + Clone + 'static,
        to_metric: fn(f64) -> f64,
        pair: impl Fn(f64, &mut Random) -> Pair<T> + 'static,
    ) -> Self {
        let law = family.clone();
        let measure = move |distances: &[f64]| {
            let mut random = Seed::new(u64::MAX).random();
            let pairs: Vec<_> = distances.iter().map(|&at| pair(at, &mut random)).collect();
            trials::single(&family, &pairs, DRAWS, FUNCTIONS)
        };
        Self {
            name: name.to_owned(),
            law: Box::new(move |distance| law.collision_probability(to_metric(distance))),
            measure: Box::new(measure),
            is_lower_bound: false,
        }
    }

    pub(super) fn predict(&self, distance: f64) -> f64 {
        (self.law)(distance)
    }

    /// The collision rate of one function at each distance, checked against the law.
    pub(super) fn measure(&self, distances: &[f64]) -> Result<Vec<Outcome>> {
        let check = |(&distance, measured): (&f64, f64)| {
            let predicted = self.predict(distance);
            let excused = self.is_lower_bound && measured >= predicted;
            let agrees = Outcome::rate(predicted, measured, DRAWS * FUNCTIONS).is_ok();
            let outcome = Outcome { predicted, measured };
            ensure!(agrees || excused, "{} breaks its law at {distance}: {outcome}", self.name);
            Ok(outcome)
        };
        distances.iter().zip((self.measure)(distances)?).map(check).collect()
    }

    pub(super) fn sets(
        name: &str,
        family: impl Family<Point = [u64]> + CollisionLaw + Clone + 'static,
    ) -> Self {
        Self::new(name, family, |share| share, |share, _| points::sets(LENGTH, 1.0 - share))
    }

    pub(super) fn weighted_sets() -> Self {
        let pair = |share: f64, _: &mut Random| {
            let entry =
                |scale: f32| move |index| SparseEntry { index, value: scale * index as f32 };
            ((1..10).map(entry(1.0)).collect(), (1..10).map(entry(1.0 - share as f32)).collect())
        };
        Self::new("weighted MinHash", WeightedMinHash, |share| share, pair)
    }

    pub(super) fn bits() -> Result<Self> {
        let pair = |share, random: &mut Random| {
            let zeros = vec![0; LENGTH.div_ceil(64)];
            (points::flipped(&zeros, LENGTH, positions(share) as usize, random), zeros)
        };
        Ok(Self::new("bit sampling", BitSampling::new(LENGTH)?, positions, pair))
    }

    pub(super) fn symbols() -> Result<Self> {
        let pair = |share, _: &mut Random| {
            let mut changed = vec![b'a'; LENGTH];
            changed[..positions(share) as usize].fill(b'z');
            (vec![b'a'; LENGTH], changed)
        };
        Ok(Self::new("symbol sampling", SymbolSampling::new(LENGTH)?, positions, pair))
    }

    pub(super) fn hyperplanes() -> Result<Self> {
        Ok(Self::new("hyperplane", Hyperplane::new(DIMENSION)?, cosine_distance, at_angle))
    }

    pub(super) fn sparse_hyperplanes() -> Self {
        let pair = |degrees, random: &mut Random| points::sparse(at_angle(degrees, random));
        Self::new("sparse hyperplane", SparseHyperplane, cosine_distance, pair)
    }

    pub(super) fn cross_polytope(axes: usize) -> Result<Self> {
        let (name, family) =
            (format!("{axes}-axis polytope"), CrossPolytope::new(DIMENSION, axes)?);
        Ok(Self { is_lower_bound: true, ..Self::new(&name, family, cosine_distance, at_angle) })
    }

    pub(super) fn stable(name: &str, p: f64) -> Result<Self> {
        let pair = move |widths, random: &mut Random| apart(p, widths, random);
        Ok(Self::new(name, PStable::new(DIMENSION, p, 1.0)?, |widths| widths, pair))
    }

    pub(super) fn sparse_stable(name: &str, p: f64) -> Result<Self> {
        let pair = move |widths, random: &mut Random| points::sparse(apart(p, widths, random));
        Ok(Self::new(name, SparsePStable::new(p, 1.0)?, |widths| widths, pair))
    }

    pub(super) fn binning() -> Result<Self> {
        let pair = |gaps, random: &mut Random| apart(1.0, gaps, random);
        Ok(Self::new("random binning", RandomBinning::new(DIMENSION, 1.0)?, |gaps| gaps, pair))
    }
}

fn positions(share: f64) -> f64 {
    (share * LENGTH as f64).round()
}

pub(super) fn cosine_distance(degrees: f64) -> f64 {
    1.0 - libm::cos(degrees.to_radians())
}

fn at_angle(degrees: f64, random: &mut Random) -> Pair<f32> {
    let start = points::gaussian(DIMENSION, random);
    (points::turned(&start, degrees, random), start)
}

fn apart(p: f64, distance: f64, random: &mut Random) -> Pair<f32> {
    let start = points::gaussian(DIMENSION, random);
    (points::moved(&start, p, distance, random), start)
}
