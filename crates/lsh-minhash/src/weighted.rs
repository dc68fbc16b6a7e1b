//! MinHash for weighted sets by throwing darts, after DartMinHash (Christiani, 2020).
//!
//! Each element owns a plane whose axes are weight and rank, strewn with darts by a Poisson process.
//! Each dart belongs to a random slot, which keeps the least rank among its darts that lie under
//! their element's weight. Two sets thus share a slot's dart with the probability that it lies under
//! both weights, and the slots are independent.

use std::hint::select_unpredictable;

use lsh_core::{CollisionLaw, Family, Hasher, Metric, Result, Seed, SparseEntry, check, mix};
use lsh_simd::Backend;

use crate::jaccard::slot_agreement;
use crate::slots::{self, EMPTY};
use crate::{DenseWeightedJaccard, WeightedJaccard};

/// The weight axis is cut at the powers of two, and this many strips are searched below each weight.
/// The rest hold a smaller share of it than an `f32` can express.
const STRIPS: usize = 25;

/// The strips whose darts are thrown together.
const BATCH: usize = 256;

const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// Weighted sets collide with probability equal to their [`WeightedJaccard`] similarity. The cost of
/// k functions grows as k log k plus the number of elements, whatever the scale of the weights.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct WeightedMinHash;

impl Family for WeightedMinHash {
    type Point = [SparseEntry];
    type Hasher = WeightedMinHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<WeightedMinHasher> {
        check::functions(functions)?;
        Ok(WeightedMinHasher { functions, key: seed.random().word() })
    }
}

impl CollisionLaw for WeightedMinHash {
    fn collision_probability(&self, distance: f64) -> f64 {
        slot_agreement(distance)
    }
}

/// Functions drawn from [`WeightedMinHash`].
#[derive(Debug, Clone)]
pub struct WeightedMinHasher {
    functions: usize,
    key: u64,
}

impl WeightedMinHasher {
    /// The weights are finite and not negative. A rank is the bits of a positive `f64`, which sort
    /// as the number does.
    pub(crate) fn offer(&self, set: impl Iterator<Item = (u64, f32)> + Clone, ranks: &mut [u64]) {
        Backend::current().vectorise(
            #[inline(always)]
            || self.fill(set, ranks),
        );
    }

    #[inline(always)]
    fn fill(&self, set: impl Iterator<Item = (u64, f32)> + Clone, ranks: &mut [u64]) {
        let total: f64 = set.clone().map(|(_, weight)| f64::from(weight)).sum();
        if total == 0.0 {
            return;
        }
        let worst = |ranks: &[u64]| ranks.iter().copied().fold(0, u64::max);
        // Enough darts to reach every slot seven times in eight. It affects only the time taken.
        let slots = ranks.len() as f64;
        let mut limit = slots * (libm::log(slots) + 2.0) / total;
        let mut strips = Vec::with_capacity(BATCH + STRIPS);
        loop {
            let reach = f64::from_bits(limit.to_bits().min(worst(ranks)));
            for (element, weight) in set.clone().filter(|&(_, weight)| weight > 0.0) {
                find_strips(mix(element ^ self.key), weight.into(), reach, &mut strips);
                if strips.len() >= BATCH {
                    throw(&mut strips, reach, ranks);
                }
            }
            throw(&mut strips, reach, ranks);
            if worst(ranks) <= limit.to_bits() {
                return;
            }
            limit *= 1.5;
        }
    }

    /// Fills `values` from valid weights.
    fn values(&self, set: impl Iterator<Item = (u64, f32)> + Clone, values: &mut [u64]) {
        values.fill(EMPTY);
        self.offer(set, values);
        values.iter_mut().for_each(|slot| *slot = slots::value_of(*slot));
    }
}

/// The darts of one element between `width` and twice that, which come at the rate `width`.
#[derive(Clone, Copy)]
struct Strip {
    /// Of a SplitMix64 generator, which gives a gap and a dart in turn. It has just given `gap`.
    state: u64,
    gap: f64,
    /// The last dart's rank, times `width`.
    time: f64,
    width: f64,
    weight: f64,
}

/// In (0, 1). The exponential gap that follows from it is never less.
#[inline(always)]
fn uniform(word: u64) -> f64 {
    ((word >> 11) as i64 | 1) as f64 / (1u64 << 53) as f64
}

/// Appends the element's strips that may hold a dart with a rank up to `reach`. Few do, so all are
/// first tested side by side, in integers.
#[inline(always)]
fn find_strips(key: u64, weight: f64, reach: f64, strips: &mut Vec<Strip>) {
    const STRIDE: u64 = (1_u64 << 40).wrapping_mul(GOLDEN_GAMMA);
    let top = weight.to_bits() >> FRACTION_BITS;
    let width = |depth: u64| f64::from_bits((top - depth) << FRACTION_BITS);
    let first = key.wrapping_add(top.wrapping_mul(STRIDE)).wrapping_add(GOLDEN_GAMMA);
    let state = |depth: u64| first.wrapping_sub(depth.wrapping_mul(STRIDE));
    let bound = (reach * width(0) * (1u64 << 31) as f64) as i64;
    let passes = |depth: u64| (mix(state(depth)) >> 33) as i64 <= (bound as u64 >> depth) as i64;
    let mut passing = (0..STRIPS as u64).fold(0, |all, at| all | u64::from(passes(at)) << at);
    while passing != 0 {
        let depth = passing.trailing_zeros().into();
        let (state, width) = (state(depth), width(depth));
        strips.push(Strip { state, gap: uniform(mix(state)), time: 0.0, width, weight });
        passing &= passing - 1;
    }
}

/// Offers the strips' darts that lie under their weight and have ranks up to `reach`, and leaves no
/// strip. They take turns, so that no logarithm waits for another and no branch depends on one.
#[inline(always)]
fn throw(strips: &mut Vec<Strip>, reach: f64, ranks: &mut [u64]) {
    while !strips.is_empty() {
        strips.iter_mut().for_each(|strip| strip.time -= libm::log(1.0 - strip.gap));
        let mut kept = 0;
        for at in 0..strips.len() {
            let Strip { state, time, width, weight, .. } = strips[at];
            let (dart, end) = (mix(state.wrapping_add(GOLDEN_GAMMA)), reach * width);
            let height = width * (1.0 + f64::from((dart >> 32) as u32) / (1u64 << 32) as f64);
            let counts = (time <= end) & (height < weight);
            let rank = &mut ranks[slots::bin_of(dart, ranks.len() as u32)];
            *rank = select_unpredictable(counts, (time / width).to_bits(), EMPTY).min(*rank);

            let state = state.wrapping_add(GOLDEN_GAMMA.wrapping_mul(2));
            let gap = uniform(mix(state));
            strips[kept] = Strip { state, gap, time, width, weight };
            kept += usize::from(time + gap <= end);
        }
        strips.truncate(kept);
    }
}

impl Hasher for WeightedMinHasher {
    type Point = [SparseEntry];

    fn functions(&self) -> usize {
        self.functions
    }

    fn hash(&self, set: &[SparseEntry], values: &mut [u64]) -> Result<()> {
        check::length(self.functions, values.len())?;
        WeightedJaccard.check(set)?;
        self.values(set.iter().map(|entry| (entry.index.into(), entry.value)), values);
        Ok(())
    }
}

/// [`WeightedMinHash`] for dense vectors, under [`DenseWeightedJaccard`]. It gives a vector the
/// values that its sparse form would get.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct DenseWeightedMinHash;

impl Family for DenseWeightedMinHash {
    type Point = [f32];
    type Hasher = DenseWeightedMinHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<DenseWeightedMinHasher> {
        WeightedMinHash.draw(functions, seed).map(DenseWeightedMinHasher)
    }
}

impl CollisionLaw for DenseWeightedMinHash {
    fn collision_probability(&self, distance: f64) -> f64 {
        slot_agreement(distance)
    }
}

/// Functions drawn from [`DenseWeightedMinHash`].
#[derive(Debug, Clone)]
pub struct DenseWeightedMinHasher(WeightedMinHasher);

impl Hasher for DenseWeightedMinHasher {
    type Point = [f32];

    fn functions(&self) -> usize {
        self.0.functions
    }

    fn hash(&self, weights: &[f32], values: &mut [u64]) -> Result<()> {
        check::length(self.functions(), values.len())?;
        DenseWeightedJaccard.check(weights)?;
        self.0.values((0..).zip(weights.iter().copied()), values);
        Ok(())
    }
}
