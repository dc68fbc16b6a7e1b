//! Fast similarity sketching (Dahlgaard, Knudsen and Thorup, 2017): one-permutation hashing (Li,
//! Owen and Zhang, 2012) whose empty bins are filled by further rounds.
//!
//! The paper allows k rounds before it aims one at each empty bin. This does so far sooner, since
//! the aimed rounds vectorise.

use lsh_core::{CollisionLaw, Family, Hasher, Result, Seed, check, mix};

use crate::jaccard::slot_agreement;
use crate::slots::{self, BLOCK};

/// The tag, in a rank's top byte, of the rounds that are aimed at one bin.
const AIMED: u64 = 0xff << 56;

/// How many of those rounds run side by side.
const LANES: usize = 64;

/// The default family for sets: each element is hashed once into one of k bins, and each bin keeps
/// its least hash. While bins are empty the whole set is hashed again, and earlier rounds win
/// (Dahlgaard, Knudsen and Thorup, 2017). After 1 + k/512 rounds, at most 255, each bin that is
/// still empty gets a round of its own.
///
/// It keeps the banding curve on sets of any size. Elements may repeat and come in any order.
///
/// # Example
///
/// ```
/// use lsh_minhash::lsh_core::And;
/// use lsh_minhash::{Family, Hasher, OnePermutation, Seed};
///
/// // The keys of 20 bands of 5. Similar sets are likely to share one.
/// let bands = And::new(OnePermutation, 5)?.draw(20, Seed::new(1))?;
/// let (mut a, mut b) = ([0; 20], [0; 20]);
/// bands.hash(&Vec::from_iter(0..100), &mut a)?;
/// bands.hash(&Vec::from_iter(5..105), &mut b)?;
/// assert!(a.iter().zip(&b).any(|(a, b)| a == b));
/// # Ok::<(), lsh_minhash::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct OnePermutation;

impl Family for OnePermutation {
    type Point = [u64];
    type Hasher = OnePermutationHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<OnePermutationHasher> {
        check::functions(functions)?;
        let mut random = seed.random();
        let rounds = (1 + functions / 512).min(255);
        Ok(OnePermutationHasher {
            round_keys: (0..rounds).map(|_| random.word()).collect(),
            aimed_key: random.word(),
            multipliers: (0..functions.div_ceil(LANES))
                .map(|_| std::array::from_fn(|_| random.word() as u32 | 1))
                .collect(),
            functions,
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
    multipliers: Vec<[u32; LANES]>,
    functions: usize,
}

impl OnePermutationHasher {
    #[inline(always)]
    pub(crate) fn offer(&self, set: &[u64], ranks: &mut [u64]) {
        for (round, &key) in self.round_keys.iter().enumerate() {
            slots::scatter(set, key, round as u8, ranks);
            if latest(ranks) >> 56 <= round as u64 {
                return;
            }
        }
        self.offer_to_unreached(set, ranks);
    }

    /// The rounds of their own, for each run of bins in which the others left one empty. Only small
    /// sets get here, so 32 bits tell their elements apart, and twice as many lanes fit a vector.
    #[inline(always)]
    fn offer_to_unreached(&self, set: &[u64], ranks: &mut [u64]) {
        let mut hashes = [0; 4 * BLOCK];
        for block in set.chunks(hashes.len()) {
            let hashes = &mut hashes[..block.len()];
            for (hash, &element) in hashes.iter_mut().zip(block) {
                *hash = mix(element ^ self.aimed_key) as u32 | 1;
            }
            for (ranks, multipliers) in ranks.chunks_mut(LANES).zip(&self.multipliers) {
                if latest(ranks) < AIMED {
                    continue;
                }
                let mut least = [u32::MAX; LANES];
                for &hash in &*hashes {
                    for (least, multiplier) in least.iter_mut().zip(multipliers) {
                        *least = hash.wrapping_mul(*multiplier).min(*least);
                    }
                }
                for (rank, least) in ranks.iter_mut().zip(least) {
                    // A least product's high bits are biased, and its low bits see few of the
                    // element's. So the rank ends with the high bits of another product.
                    let low_bits = least.wrapping_mul(0x9e37_79b1).rotate_left(8) & 0xff_ffff;
                    *rank = (AIMED | u64::from(least) << 24 | u64::from(low_bits)).min(*rank);
                }
            }
        }
    }
}

#[inline(always)]
fn latest(ranks: &[u64]) -> u64 {
    ranks.iter().fold(0, |latest, &rank| rank.max(latest))
}

impl Hasher for OnePermutationHasher {
    type Point = [u64];

    fn functions(&self) -> usize {
        self.functions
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
