//! Rare q-chunks: IndexChunk (Qin, Wang, Lu, Xiao and Lin, 2011).
//!
//! A string is cut into chunks of q characters, and t edits leave one of any t + 1 whole. Each string
//! is listed under its rarest, so a shared prefix or template is passed over wherever it lies. A query
//! probes each of its q-grams, however many edits it allows. Unlike in the paper, each string has its
//! own q: the longest at which it has enough rare chunks.

use lsh_core::{Result, Seed, Strings};

use super::costs::{PROBE, SCREENING, TAG};
use super::key::{Probe, Signature, Test};
use super::text::{Text, Trim};

const SIZES: [usize; 9] = [16, 11, 8, 7, 6, 5, 4, 3, 2];
/// A tag ends with the chunk's position and the string's length, each modulo 2^this.
const BITS: u32 = 11;
/// Chunks are counted in this many characters, or in an eighth of all if that is more.
const COUNTED: usize = 1 << 18;

/// Whether a string of `length` has `count` chunks of some size.
pub(super) fn fit(length: usize, count: u32) -> bool {
    length / SIZES[SIZES.len() - 1] >= count as usize
}

#[inline]
fn signature(text: &Text, start: usize, size: usize) -> Signature {
    let place = (start % (1 << BITS)) << BITS | (text.len() % (1 << BITS));
    Signature::new(text.append(0, start, start + size), size as u64).with(2 * BITS, place as u32)
}

/// Chunks end where the string does, since that is where similar strings most often differ.
fn chunks(text: &Text, size: usize) -> impl Iterator<Item = Signature> {
    (text.len() % size..text.len()).step_by(size).map(move |start| signature(text, start, size))
}

/// The length and position filters: a whole chunk takes edits to shift, on either side of it.
#[inline(always)]
pub(super) fn passes(a: u32, b: u32, edits: u32) -> bool {
    let signed = |difference: u32| (difference << (32 - BITS)) as i32 >> (32 - BITS);
    let (shift, gap) = ((a >> BITS).wrapping_sub(b >> BITS), a.wrapping_sub(b));
    let least = signed(shift).unsigned_abs() + signed(gap.wrapping_sub(shift)).unsigned_abs();
    ((a ^ b) >> (2 * BITS) == 0) & (least <= edits)
}

/// Probes for chunks of each size whose bit is set in `sizes`.
pub(super) fn probe(text: &Text, sizes: u32, edits: u32, each: &mut impl FnMut(Probe)) {
    for size in SIZES.into_iter().filter(|size| sizes >> size & 1 == 1) {
        for start in 0..(text.len() + 1).saturating_sub(size) {
            each(Probe {
                signature: signature(text, start, size),
                test: Test::Chunks,
                limit: edits,
            });
        }
    }
}

/// How common each chunk is in a sample of some strings, counted by hash.
#[derive(Default)]
pub(super) struct Frequencies {
    counts: Vec<u16>,
    /// The strings for each one in the sample.
    scale: f64,
}

/// The chunks that a string is listed under.
pub(super) struct Choice {
    pub(super) size: usize,
    /// Each after its count.
    pub(super) rarest: Vec<(u16, Signature)>,
    /// About how many other strings have each of them, in all.
    pub(super) met: f64,
}

impl Frequencies {
    /// For `rows`, which have this many characters together.
    pub(super) fn new(
        (strings, trim): (&Strings, Trim),
        rows: &[u32],
        total: usize,
        seed: Seed,
    ) -> Result<Self> {
        let mut text = Text::default();
        let scale = (total / COUNTED).clamp(1, 8);
        let mut counted = Self { counts: vec![0; 4 * total / scale + 1], scale: scale as f64 };
        for drawn in seed.random().sample(rows.len(), rows.len().div_ceil(scale)) {
            text.read(strings, trim, rows[drawn])?;
            for chunk in SIZES.into_iter().flat_map(|size| chunks(&text, size)) {
                let slot = chunk.slot(counted.counts.len());
                counted.counts[slot] = counted.counts[slot].saturating_add(1);
            }
        }
        Ok(counted)
    }

    /// The best `count` chunks of `text`, which must [`fit`].
    pub(super) fn choose(&self, text: &Text, count: u32) -> Choice {
        let mut best = Choice { size: 0, rarest: Vec::new(), met: f64::INFINITY };
        let (count, mut largest) = (count as usize, text.len() / count as usize);
        // Each size in use costs a query a probe for each character, so few are tried.
        while let Some(size) = SIZES.into_iter().find(|&size| size <= largest)
            && best.met * (TAG + SCREENING) > text.len() as f64 * PROBE
        {
            // A count of 1 may be the string's own, or another chunk's.
            let counted = |chunk: Signature| {
                (self.counts[chunk.slot(self.counts.len())].saturating_sub(1), chunk)
            };
            let mut rarest = Vec::from_iter(chunks(text, size).map(counted));
            rarest.select_nth_unstable(count - 1);
            rarest.truncate(count);
            let met = self.scale * rarest.iter().map(|chunk| f64::from(chunk.0)).sum::<f64>();
            if 2.0 * met < best.met {
                best = Choice { size, rarest, met };
            }
            largest = size * 2 / 3;
        }
        best
    }
}
