//! Signatures of a few bits a slot: b-bit minwise hashing (Li and König, 2010), stored in bit
//! planes.

use lsh_core::{Error, Result, check};

use super::{Estimate, Origin, Scheme, Signature};
use crate::b_bit::{chance_agreement, check_bits};
use crate::slots;

/// A b-bit signature, made by [`Signature::pack`]. It can be compared, but no longer extended.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Unchecked"))]
pub struct PackedSignature {
    origin: Origin,
    bits: usize,
    /// The slots that hold an element of their own, which is none for the empty set.
    independent: usize,
    words: Vec<u64>,
}

impl Signature {
    /// Keeps the low `bits` bits of each slot.
    ///
    /// # Errors
    ///
    /// `bits` is not from 1 to 32, or the scheme is [`Scheme::Plain`], for whose empty bins no
    /// value is left.
    pub fn pack(&self, bits: usize) -> Result<PackedSignature> {
        PackedSignature::new(self, bits)
    }
}

impl PackedSignature {
    fn new(signature: &Signature, bits: usize) -> Result<Self> {
        let origin = signature.origin;
        check_packable(origin, bits)?;
        let plane = |ranks: &[u64], bit: usize| {
            let column = ranks.iter().map(|&rank| slots::value_of(rank) >> bit & 1);
            column.enumerate().fold(0, |word, (slot, bit)| word | bit << slot)
        };
        let groups = signature.ranks.chunks(64);
        let words = groups.flat_map(|ranks| (0..bits).map(move |bit| plane(ranks, bit))).collect();
        Ok(Self { origin, bits, independent: signature.independent_slots(), words })
    }

    /// The packed bits: for each 64 slots, a word of their lowest bits, a word of their next, and so
    /// on. With one bit a slot, this is a plain code for Hamming distance.
    #[must_use]
    pub fn words(&self) -> &[u64] {
        &self.words
    }

    /// Estimates the Jaccard similarity of the two sets, allowing for bits that match by chance.
    ///
    /// # Errors
    ///
    /// [`Error::Incompatible`] if the two differ in scheme, size, seed or bits a slot.
    pub fn similarity(&self, other: &Self) -> Result<Estimate> {
        self.origin.check_same(&other.origin)?;
        if self.bits != other.bits {
            return Err(Error::Incompatible("the number of bits in a slot"));
        }
        if self.independent.min(other.independent) == 0 {
            return Ok(Estimate::NOTHING_SHARED);
        }
        let groups = self.words.chunks(self.bits).zip(other.words.chunks(self.bits));
        let differing = groups.map(|(ours, theirs)| {
            ours.iter().zip(theirs).fold(0, |any, (a, b)| any | (a ^ b)).count_ones() as usize
        });
        let (slots, independent) = (self.origin.slots, self.independent.max(other.independent));
        let matching = slots - differing.sum::<usize>();
        Ok(Estimate::new(matching, slots, independent, chance_agreement(self.bits)))
    }
}

fn check_packable(origin: Origin, bits: usize) -> Result<()> {
    if origin.scheme == Scheme::Plain {
        return Err(Error::parameter("the scheme to pack", "one that fills every slot", "Plain"));
    }
    check_bits(bits)
}

#[cfg_attr(feature = "serde", derive(serde::Deserialize))]
struct Unchecked {
    origin: Origin,
    bits: usize,
    independent: usize,
    words: Vec<u64>,
}

impl TryFrom<Unchecked> for PackedSignature {
    type Error = Error;

    fn try_from(Unchecked { origin, bits, independent, words }: Unchecked) -> Result<Self> {
        check::functions(origin.slots)?;
        check_packable(origin, bits)?;
        check::length(origin.slots.div_ceil(64) * bits, words.len())?;
        let spare = origin.slots.next_multiple_of(64) - origin.slots;
        let last_group = &words[words.len() - bits..];
        let overflows = last_group.iter().any(|word| (word.leading_zeros() as usize) < spare);
        if overflows || independent > origin.slots {
            return Err(Error::damaged("a packed signature has more slots than it says"));
        }
        Ok(Self { origin, bits, independent, words })
    }
}
