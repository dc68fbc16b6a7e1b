//! One-permutation hashing (Li, Owen and Zhang, 2012) with densification (Shrivastava and Li, 2014;
//! Shrivastava, 2017): empty bins borrow from occupied ones.
//!
//! A borrowed value is mixed with the number of its new bin, where the papers of 2014 add an
//! offset.

use std::cell::LazyCell;

use lsh_core::{Family, Hasher, Result, Seed, check, mix};

use crate::slots::{self, EMPTY};

/// The tag of a borrowed rank, which puts it above every rank that an element offers.
const BORROWED: u64 = 1 << 56;

/// One-permutation hashing in a single pass, with one of three ways to fill the empty bins.
///
/// Each slot matches with probability J, but neighbouring slots of a short set repeat the same few
/// elements, so bands of them stray from the banding curve. These families therefore have no
/// [`CollisionLaw`](lsh_core::CollisionLaw), which keeps them from the planner: it takes
/// [`OnePermutation`](crate::OnePermutation).
///
/// ```compile_fail
/// use lsh_core::CollisionLaw;
/// lsh_minhash::Densified::Rotation.collision_probability(0.2);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Densified {
    /// Borrow from the next occupied bin to the right, circularly (Shrivastava and Li, 2014).
    Rotation,
    /// Borrow from the left or the right, by a coin fixed for each bin (the same authors, 2014).
    Improved,
    /// Borrow from the first occupied bin on the bin's own probe sequence (Shrivastava, 2017).
    Optimal,
}

impl Densified {
    /// Refills every bin that no element has reached, unless that is all of them.
    pub(crate) fn fill(self, seed: Seed, ranks: &mut [u64]) {
        let Some(first) = ranks.iter().position(|&rank| is_occupied(rank)) else { return };
        let key = seed.derive(1).value();
        let (before, after) = (0..first, first + 1..ranks.len());
        let rightwards = after.chain(before);
        match self {
            Self::Rotation => carry(ranks, first, rightwards.rev(), |_| true),
            Self::Improved => {
                let heads = |bin: usize| mix(key ^ bin as u64) & 1 == 1;
                carry(ranks, first, rightwards.clone().rev(), heads);
                carry(ranks, first, rightwards, |bin| !heads(bin));
            }
            Self::Optimal => probe(ranks, key),
        }
    }
}

pub(crate) fn is_occupied(rank: u64) -> bool {
    rank < BORROWED
}

/// Mixing in the borrower does the job of the papers' offset for each step, and also keeps the low
/// bits of the copies independent.
fn borrowed(rank: u64, borrower: usize) -> u64 {
    BORROWED | mix(rank.wrapping_add(mix(borrower as u64))) >> 8
}

/// Walks `bins` from the occupied bin `start`, lending the last occupied bin to those that want it.
fn carry(
    ranks: &mut [u64],
    start: usize,
    bins: impl Iterator<Item = usize>,
    wants: impl Fn(usize) -> bool,
) {
    let mut carried = ranks[start];
    for bin in bins {
        if is_occupied(ranks[bin]) {
            carried = ranks[bin];
        } else if wants(bin) {
            ranks[bin] = borrowed(carried, bin);
        }
    }
}

/// After some random probes, a bin's sequence goes on as a random order of all bins. Only the
/// occupied ones need ranking then, so a tiny set in many bins does not take quadratic time.
fn probe(ranks: &mut [u64], key: u64) {
    let (count, attempts) = (ranks.len(), ranks.len().isqrt() as u64);
    let reached: Vec<bool> = ranks.iter().map(|&rank| is_occupied(rank)).collect();
    let occupied = LazyCell::new(|| (0..count).filter(|&bin| reached[bin]).collect::<Vec<_>>());
    for bin in (0..count).filter(|&bin| !reached[bin]) {
        let key = mix(key ^ bin as u64);
        let mut probes = (0..attempts).map(|step| slots::bin_of(mix(key ^ step), count as u32));
        let lender = probes.find(|&other| reached[other]).or_else(|| {
            occupied.iter().copied().min_by_key(|&other| mix(key ^ (attempts + other as u64)))
        });
        ranks[bin] = lender.map_or(EMPTY, |lender| borrowed(ranks[lender], bin));
    }
}

/// The one pass, which leaves the bins that no element reaches as they are.
#[inline(always)]
pub(crate) fn scatter(set: &[u64], seed: Seed, ranks: &mut [u64]) {
    slots::scatter(set, seed.derive(0).value(), 0, ranks);
}

impl Family for Densified {
    type Point = [u64];
    type Hasher = DensifiedHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<DensifiedHasher> {
        check::functions(functions)?;
        Ok(DensifiedHasher { filling: *self, functions, seed })
    }
}

/// Functions drawn from [`Densified`].
#[derive(Debug, Clone)]
pub struct DensifiedHasher {
    filling: Densified,
    functions: usize,
    seed: Seed,
}

impl Hasher for DensifiedHasher {
    type Point = [u64];

    fn functions(&self) -> usize {
        self.functions
    }

    fn hash(&self, set: &[u64], values: &mut [u64]) -> Result<()> {
        slots::hash(
            set,
            self.functions,
            values,
            #[inline(always)]
            |ranks| {
                scatter(set, self.seed, ranks);
                self.filling.fill(self.seed, ranks);
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled<const BINS: usize>(filling: Densified, mut ranks: [u64; BINS]) -> [u64; BINS] {
        filling.fill(Seed::default(), &mut ranks);
        ranks
    }

    #[test]
    fn rotation_borrows_from_the_right_and_wraps_around() {
        let ranks = filled(Densified::Rotation, [128, 153, EMPTY, 505]);
        assert_eq!(ranks, [128, 153, borrowed(505, 2), 505]);
        let ranks = filled(Densified::Rotation, [EMPTY, 7, 9, EMPTY]);
        assert_eq!(ranks, [borrowed(7, 0), 7, 9, borrowed(7, 3)]);
    }

    /// For each bin from 1 to 39, which of the occupied bins 0, 40 and 41 it borrowed from.
    fn lenders(filling: Densified) -> std::collections::BTreeSet<Option<u64>> {
        let mut ranks = [EMPTY; 42];
        (ranks[0], ranks[40], ranks[41]) = (0, 40, 41);
        let ranks = filled(filling, ranks);
        let lender = |bin| [0, 40, 41].into_iter().find(|&rank| borrowed(rank, bin) == ranks[bin]);
        (1..40).map(lender).collect()
    }

    #[test]
    fn improved_borrows_from_both_neighbours_and_optimal_from_any_occupied_bin() {
        assert_eq!(lenders(Densified::Improved), [Some(0), Some(40)].into());
        assert_eq!(lenders(Densified::Optimal), [Some(0), Some(40), Some(41)].into());
    }
}
