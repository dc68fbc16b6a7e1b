//! MinHash for weighted sets by throwing darts, after DartMinHash (Christiani, 2020).
//!
//! Each element owns a plane whose axes are weight and rank, strewn with darts by a Poisson process.
//! Each dart belongs to a random slot, which keeps the least rank among its darts that lie under
//! their element's weight. Two sets thus share a slot's dart with the probability that it lies under
//! both weights, and the slots are independent.

use lsh_core::{CollisionLaw, Family, Hasher, Metric, Result, Seed, SparseEntry, check, mix};

use crate::WeightedJaccard;
use crate::jaccard::slot_agreement;
use crate::slots::{self, EMPTY};

/// The weight axis is cut at the powers of two, and this many strips are searched below each weight.
/// The rest hold a smaller share of it than an `f32` can express.
const STRIPS: u64 = 25;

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
        let set = set.filter(|&(_, weight)| weight > 0.0);
        let total: f64 = set.clone().map(|(_, weight)| f64::from(weight)).sum();
        if total == 0.0 {
            return;
        }
        let worst = |ranks: &[u64]| ranks.iter().copied().fold(0, u64::max);
        // Enough darts to reach every slot seven times in eight. It affects only the time taken.
        let slots = ranks.len() as f64;
        let mut limit = slots * (libm::log(slots) + 2.0) / total;
        loop {
            let reach = f64::from_bits(limit.to_bits().min(worst(ranks)));
            set.clone().for_each(|(element, weight)| self.throw(element, weight, reach, ranks));
            if worst(ranks) <= limit.to_bits() {
                return;
            }
            limit *= 2.0;
        }
    }

    /// Offers the element's darts that lie under `weight` and have ranks up to `reach`.
    fn throw(&self, element: u64, weight: f32, reach: f64, ranks: &mut [u64]) {
        let (key, weight) = (mix(element ^ self.key), f64::from(weight));
        let top = weight.to_bits() >> FRACTION_BITS;
        for exponent in top + 1 - STRIPS..=top {
            // The strip runs from `width` to twice that, so its darts come at the rate `width`.
            let width = f64::from_bits(exponent << FRACTION_BITS);
            let mut state = key.wrapping_add((exponent << 40).wrapping_mul(GOLDEN_GAMMA));
            let mut next = || {
                state = state.wrapping_add(GOLDEN_GAMMA);
                mix(state)
            };
            let (mut time, end) = (0.0, reach * width);
            loop {
                // A gap is never less than its uniform draw, so most strips need no logarithm.
                let draw = ((next() >> 11) as i64 | 1) as f64 / (1u64 << 53) as f64;
                if time + draw > end {
                    break;
                }
                time -= libm::log(1.0 - draw);
                let dart = next();
                let height = width * (1.0 + f64::from((dart >> 32) as u32) / (1u64 << 32) as f64);
                let rank = &mut ranks[slots::bin_of(dart, self.functions as u32)];
                if time <= end && height < weight {
                    *rank = (time / width).to_bits().min(*rank);
                }
            }
        }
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
        values.fill(EMPTY);
        self.offer(set.iter().map(|entry| (entry.index.into(), entry.value)), values);
        values.iter_mut().for_each(|slot| *slot = slots::value_of(*slot));
        Ok(())
    }
}
