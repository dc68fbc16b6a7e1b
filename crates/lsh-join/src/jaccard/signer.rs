//! A record's band keys and its b-bit MinHash sketch (Li and König, 2010), and the filters that
//! compare them.

use bytemuck::{Pod, Zeroable};
use lsh_core::{Banding, Family, Hasher, Seed};
use lsh_minhash::{OnePermutation, OnePermutationHasher};

use crate::Result;

/// The MinHash values that leave two bits each in a [`Sketch`].
pub(super) const SLOTS: usize = 128;
const BITMAP_WORDS: usize = 7;
/// Larger sets fill the bitmap, which then rules out nothing.
const BITMAP_ELEMENTS: usize = 512;

/// What stands for a record until its candidates are worth reading.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Sketch {
    /// The lowest bit of each MinHash value, and then the next.
    planes: [[u64; SLOTS / 64]; 2],
    /// The bits that the elements hash to. Each bit that differs is an element that differs.
    bitmap: [u64; BITMAP_WORDS],
    /// The number of elements, with repeats.
    elements: u64,
}

/// The test that a pair's sketches must pass.
#[derive(Debug, Clone, Copy)]
pub(super) struct SketchFilter {
    /// The most slots that may differ. This is the only part that can miss a close pair.
    slots: u32,
    /// See [`differing_share`].
    share: f64,
}

/// The most elements in only one of two close sets, as a share of their two sizes together.
pub(super) fn differing_share(radius: f64) -> f64 {
    // The slack outweighs any rounding, so that a pair at the threshold itself always passes.
    radius / (2.0 - radius) + 1e-12
}

impl SketchFilter {
    /// The tightest filter that misses at most `allowed` of the pairs `radius` apart, with the
    /// share that it does miss.
    pub(super) fn new(radius: f64, allowed: f64) -> (Self, f64) {
        // Values that differ still agree in both bits a quarter of the time.
        let differs = 0.75 * radius;
        let (mut slots, mut missed, mut ways) = (SLOTS as u32, 0.0, 1.0);
        while slots > 0 {
            let (differing, agreeing) = (f64::from(slots), SLOTS as f64 - f64::from(slots));
            let chance = ways * libm::pow(differs, differing) * libm::pow(1.0 - differs, agreeing);
            if missed + chance > allowed {
                break;
            }
            (slots, missed, ways) =
                (slots - 1, missed + chance, ways * differing / (agreeing + 1.0));
        }
        (Self { slots, share: differing_share(radius) }, missed)
    }

    #[inline(always)]
    pub(super) fn passes(&self, a: &Sketch, b: &Sketch) -> bool {
        let differing = |word: usize| {
            let [low, high] = [0, 1].map(|plane| a.planes[plane][word] ^ b.planes[plane][word]);
            (low | high).count_ones()
        };
        if (0..SLOTS / 64).map(differing).sum::<u32>() > self.slots {
            return false;
        }
        let bits: u32 = a.bitmap.iter().zip(&b.bitmap).map(|(a, b)| (a ^ b).count_ones()).sum();
        a.elements.max(b.elements) > BITMAP_ELEMENTS as u64
            || f64::from(bits) <= self.share * (a.elements + b.elements) as f64
    }
}

/// A record's key in each band, and its sketch.
#[derive(Debug, Clone, Default)]
pub(super) struct Signature {
    pub(super) keys: Vec<u32>,
    pub(super) sketch: Sketch,
}

/// The hash functions of a plan.
#[derive(Debug, Clone)]
pub(super) struct Signer {
    hasher: OnePermutationHasher,
    pub(super) banding: Banding,
    pub(super) filter: SketchFilter,
}

impl Signer {
    pub(super) fn new(banding: Banding, filter: SketchFilter, seed: Seed) -> Result<Self> {
        let hasher = OnePermutation.draw(banding.functions().max(SLOTS), seed)?;
        Ok(Self { hasher, banding, filter })
    }

    pub(super) fn functions(&self) -> usize {
        self.hasher.functions()
    }

    /// Overwrites `signature`, unless there are no elements. `values` is scratch space.
    pub(super) fn sign(&self, elements: &[u64], values: &mut Vec<u64>, signature: &mut Signature) {
        values.resize(self.functions(), 0);
        signature.keys.resize(self.banding.tables(), 0);
        if self.hasher.hash(elements, values).is_err() {
            return;
        }
        lsh_simd::Backend::current().vectorise(
            #[inline(always)]
            || {
                signature.sketch = sketch(elements, values);
                band_keys(&values[..self.banding.functions()], &mut signature.keys);
            },
        );
    }

    /// Whether the plan finds this pair, supposing that it is close.
    pub(super) fn matches(&self, a: &Signature, b: &Signature) -> bool {
        let shares_a_band = a.keys.iter().zip(&b.keys).fold(false, |any, (a, b)| any | (a == b));
        shares_a_band && self.filter.passes(&a.sketch, &b.sketch)
    }
}

#[inline(always)]
fn sketch(elements: &[u64], values: &[u64]) -> Sketch {
    let mut sketch = Sketch { elements: elements.len() as u64, ..Sketch::default() };
    for (word, values) in values[..SLOTS].as_chunks::<64>().0.iter().enumerate() {
        for (plane, words) in sketch.planes.iter_mut().enumerate() {
            let bits = values.iter().enumerate().map(|(slot, value)| (value >> plane & 1) << slot);
            words[word] = bits.fold(0, |all, bit| all | bit);
        }
    }
    if elements.len() <= BITMAP_ELEMENTS {
        // Plain stores to bytes do not wait for each other, as updates of a word would.
        let mut marks = [0u8; BITMAP_ELEMENTS];
        for &element in elements {
            marks[(((element >> 32) * (BITMAP_WORDS as u64 * 64)) >> 32) as usize] = 1;
        }
        for (word, marks) in sketch.bitmap.iter_mut().zip(marks.as_chunks::<64>().0) {
            let eights = marks.as_chunks::<8>().0.iter().enumerate();
            *word = eights.fold(0, |all, (bit, &marks)| all | u64::from_le_bytes(marks) << bit);
        }
    }
    sketch
}

/// Band i takes every L-th value from the i-th, so that all bands advance side by side.
#[inline(always)]
fn band_keys(values: &[u64], keys: &mut [u32]) {
    let bands = keys.len();
    keys.fill(0);
    for values in values.chunks_exact(bands) {
        for (key, &value) in keys.iter_mut().zip(values) {
            *key = (key.rotate_left(15) ^ value as u32).wrapping_mul(0x9e37_79b1);
        }
    }
    // An entry of a table holds only 31 bits.
    keys.iter_mut().for_each(|key| *key &= !1);
}
