//! One-permutation hashing whose empty bins are filled by further rounds.

use lsh_core::{CollisionLaw, Family, Hasher, Result, Seed, check};

use crate::jaccard::slot_agreement;
use crate::slots::{self, BLOCK, EMPTY};

/// The tag, in a rank's top byte, of the rounds that are aimed at one bin.
const AIMED: u64 = 0xff << 56;

/// The default family for sets: each element is hashed once into one of k bins, and each bin keeps
/// its least hash. While bins are empty the whole set is hashed again, and earlier rounds win
/// (Dahlgaard, Knudsen and Thorup, 2017). After 1 + k/32 rounds, at most 255, each bin that is
/// still empty gets a round of its own.
///
/// It keeps the banding curve on sets of any size. Elements may repeat and come in any order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct OnePermutation;

impl Family for OnePermutation {
    type Point = [u64];
    type Hasher = OnePermutationHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<OnePermutationHasher> {
        check::functions(functions)?;
        let mut random = seed.random();
        let rounds = (1 + functions / 32).min(255);
        Ok(OnePermutationHasher {
            round_keys: (0..rounds).map(|_| random.word()).collect(),
            aimed_key: random.word(),
            multipliers: slots::draw_multipliers(&mut random, functions),
        })
    }
}

impl CollisionLaw for OnePermutation {
    fn collision_probability(&self, distance: f64) -> f64 {
        slot_agreement(distance)
    }
}

/// Functions drawn from [`OnePermutation`].
#[derive(Debug, Clone)]
pub struct OnePermutationHasher {
    round_keys: Vec<u64>,
    aimed_key: u64,
    multipliers: Vec<u64>,
}

impl OnePermutationHasher {
    #[inline(always)]
    pub(crate) fn offer(&self, set: &[u64], ranks: &mut [u64]) {
        for (round, &key) in self.round_keys.iter().enumerate() {
            slots::scatter(set, key, round as u8, ranks);
            let latest_round = ranks.iter().fold(0, |latest, &rank| rank.max(latest)) >> 56;
            if latest_round <= round as u64 {
                return;
            }
        }
        self.offer_to_unreached(set, ranks);
    }

    /// Gathers the bins that no round reached, so that their own rounds run side by side.
    #[inline(always)]
    fn offer_to_unreached(&self, set: &[u64], ranks: &mut [u64]) {
        let (mut bins, mut multipliers) = ([0; BLOCK], [0; BLOCK]);
        let mut next = 0;
        while next < ranks.len() {
            let mut count = 0;
            while next < ranks.len() && count < BLOCK {
                (bins[count], multipliers[count]) = (next, self.multipliers[next]);
                count += usize::from(ranks[next] >= AIMED);
                next += 1;
            }
            let mut least = [EMPTY; BLOCK];
            slots::offer_to_all(set, self.aimed_key, &multipliers[..count], &mut least[..count]);
            for (&bin, least) in bins[..count].iter().zip(least) {
                ranks[bin] = ranks[bin].min(AIMED | least >> 8);
            }
        }
    }
}

impl Hasher for OnePermutationHasher {
    type Point = [u64];

    fn functions(&self) -> usize {
        self.multipliers.len()
    }

    fn hash(&self, set: &[u64], values: &mut [u64]) -> Result<()> {
        slots::hash(
            set,
            self.functions(),
            values,
            #[inline(always)]
            |ranks| self.offer(set, ranks),
        )
    }
}
