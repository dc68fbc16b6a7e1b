//! Classic MinHash (Broder, 1997) and MaxHash, which hash every element with every function.
//!
//! In place of a random permutation, a function multiplies one mixed hash of the element by a
//! number of its own. It takes O(n k) time for n elements and k functions.

use lsh_core::{CollisionLaw, Family, Hasher, Result, Seed, check};

use crate::jaccard::slot_agreement;
use crate::slots;

/// Each function keeps the least hash of the set. The functions are independent, and each costs a
/// product for every element. Elements may repeat and come in any order.
///
/// # Example
///
/// ```
/// use lsh_minhash::{Family, Hasher, MinHash, Seed};
///
/// let hasher = MinHash.draw(200, Seed::new(1))?;
/// let (mut a, mut b) = ([0; 200], [0; 200]);
/// hasher.hash(&[1, 2, 3], &mut a)?;
/// hasher.hash(&[2, 3, 4], &mut b)?;
/// // The sets share half of their union.
/// let equal = a.iter().zip(&b).filter(|(a, b)| a == b).count();
/// assert!((75..125).contains(&equal));
/// # Ok::<(), lsh_minhash::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct MinHash;

impl Family for MinHash {
    type Point = [u64];
    type Hasher = MinHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<MinHasher> {
        check::functions(functions)?;
        let mut random = seed.random();
        let key = random.word();
        Ok(MinHasher { key, multipliers: slots::draw_multipliers(&mut random, functions) })
    }
}

impl CollisionLaw for MinHash {
    fn collision_probability(&self, distance: f64) -> f64 {
        slot_agreement(distance)
    }
}

/// Functions drawn from [`MinHash`].
#[derive(Debug, Clone)]
pub struct MinHasher {
    key: u64,
    multipliers: Vec<u64>,
}

impl MinHasher {
    #[inline(always)]
    pub(crate) fn offer(&self, set: &[u64], ranks: &mut [u64]) {
        slots::offer_to_all(set, self.key, &self.multipliers, ranks);
    }
}

impl Hasher for MinHasher {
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

/// Each function picks the element whose hash is greatest under the functions that [`MinHash`]
/// draws from the same seed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct MaxHash;

impl Family for MaxHash {
    type Point = [u64];
    type Hasher = MaxHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<MaxHasher> {
        // Negating a multiplier negates its products, which reverses their order.
        let mut negated = MinHash.draw(functions, seed)?;
        negated.multipliers.iter_mut().for_each(|factor| *factor = factor.wrapping_neg());
        Ok(MaxHasher(negated))
    }
}

impl CollisionLaw for MaxHash {
    fn collision_probability(&self, distance: f64) -> f64 {
        slot_agreement(distance)
    }
}

/// Functions drawn from [`MaxHash`].
#[derive(Debug, Clone)]
pub struct MaxHasher(pub(crate) MinHasher);

impl Hasher for MaxHasher {
    type Point = [u64];

    fn functions(&self) -> usize {
        self.0.functions()
    }

    fn hash(&self, set: &[u64], values: &mut [u64]) -> Result<()> {
        self.0.hash(set, values)
    }
}

#[cfg(test)]
mod tests {
    use lsh_core::mix;

    use super::*;

    #[test]
    fn the_two_families_pick_opposite_ends_of_one_order() {
        let set: Vec<u64> = (0..300).collect();
        let least = MinHash.draw(19, Seed::new(1)).unwrap();
        let greatest = MaxHash.draw(19, Seed::new(1)).unwrap();
        let (mut minima, mut maxima) = ([slots::EMPTY; 19], [slots::EMPTY; 19]);
        least.offer(&set, &mut minima);
        greatest.0.offer(&set, &mut maxima);
        for (slot, &factor) in least.multipliers.iter().enumerate() {
            let hashes = set.iter().map(|element| mix(element ^ least.key).wrapping_mul(factor));
            assert_eq!(Some(minima[slot]), hashes.clone().min());
            assert_eq!(Some(maxima[slot].wrapping_neg()), hashes.max());
        }
    }
}
