//! What the set hashers share: slots that each keep the least rank offered to them.

use lsh_core::{Error, Random, Result, check, mix};
use lsh_simd::Backend;

/// The rank of a slot to which nothing has been offered.
pub(crate) const EMPTY: u64 = u64::MAX;

/// Elements are hashed this many at a time, on the stack.
pub(crate) const BLOCK: usize = 64;

/// The hash value that stands for a rank. The low bits of a rank that is a product depend only on
/// the low bits of its element, so b-bit hashing could not use them as they are.
#[inline(always)]
pub(crate) fn value_of(rank: u64) -> u64 {
    rank ^ rank >> 32
}

/// Hashes one whole set: empties the slots, lets `offer` fill them, and turns ranks into values.
#[inline(always)]
pub(crate) fn hash(
    set: &[u64],
    functions: usize,
    values: &mut [u64],
    offer: impl FnOnce(&mut [u64]),
) -> Result<()> {
    check::length(functions, values.len())?;
    if set.is_empty() {
        return Err(Error::EmptyPoint);
    }
    Backend::current().vectorise(
        #[inline(always)]
        || {
            values.fill(EMPTY);
            offer(values);
            values.iter_mut().for_each(|slot| *slot = value_of(*slot));
        },
    );
    Ok(())
}

/// The bin of an element with this hash. It comes from the low half, and the rank from the high.
#[inline(always)]
pub(crate) fn bin_of(hash: u64, bins: u32) -> usize {
    ((u64::from(hash as u32) * u64::from(bins)) >> 32) as usize
}

/// Hashes each element to one bin, and offers that bin the hash's top 56 bits under `tag`.
#[inline(always)]
pub(crate) fn scatter(set: &[u64], key: u64, tag: u8, ranks: &mut [u64]) {
    let (count, tag) = (ranks.len() as u32, u64::from(tag) << 56);
    let (blocks, rest) = set.as_chunks::<BLOCK>();
    let (mut bins, mut offers) = ([0; BLOCK], [0; BLOCK]);
    for block in blocks {
        for ((bin, offer), &element) in bins.iter_mut().zip(&mut offers).zip(block) {
            let hash = mix(element ^ key);
            (*bin, *offer) = (bin_of(hash, count), tag | hash >> 8);
        }
        for (&bin, &offer) in bins.iter().zip(&offers) {
            ranks[bin] = ranks[bin].min(offer);
        }
    }
    for &element in rest {
        let hash = mix(element ^ key);
        let rank = &mut ranks[bin_of(hash, count)];
        *rank = (tag | hash >> 8).min(*rank);
    }
}

/// Odd multipliers, each of which permutes the 64-bit words.
pub(crate) fn draw_multipliers(random: &mut Random, count: usize) -> Vec<u64> {
    (0..count).map(|_| random.word() | 1).collect()
}

/// Offers every slot each element's hash times the slot's own multiplier.
#[inline(always)]
pub(crate) fn offer_to_all(set: &[u64], key: u64, multipliers: &[u64], ranks: &mut [u64]) {
    let mut hashes = [0; 2 * BLOCK];
    for block in set.chunks(2 * BLOCK) {
        let hashes = &mut hashes[..block.len()];
        hashes.iter_mut().zip(block).for_each(|(hash, &element)| *hash = mix(element ^ key));
        lsh_simd::min_products(hashes, multipliers, ranks);
    }
}
