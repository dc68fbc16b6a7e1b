//! Shingles that adapt to each text. Stored hashes depend on every number here.
//!
//! Switching from one shingle to another at some length would give near-copies on either side of it
//! a similarity of 0. So a kind of shingle fades in or out instead: the text keeps those whose hash
//! is below a bound that moves with its length, and near-copies keep nearly the same ones.

use lsh_core::mix;

use super::Shingle;

/// Replaces the hashes with those of the text under a plain shingle.
type Plain<'a> = dyn Fn(Shingle, &mut Vec<u64>) + 'a;

/// A text keeps its runs of n words alone from this many times n of them on, where one changed word
/// leaves a similarity of 13/15.
const ENOUGH_WORDS: f64 = 14.0;
/// With this many times fewer, it has characters alone.
const FADE: f64 = 4.0;
/// Where words are longer than this on average, each counts for less.
const LONG_WORD: f64 = 16.0;
/// The characters in the shingles that stand in for words.
const CHARACTERS: usize = 3;
/// The longer shingles: their size and the length at which they begin, as multiples, and the share
/// of them that a very long text keeps. The longest matter only where the alphabet is tiny.
const LONGER: [(usize, f64, f64); 2] = [(4, 1.0, 0.5), (12, 2.0, 0.0625)];

/// Runs of `size` words of a text of `bytes` bytes, characters, or some of both.
pub(super) fn words(size: usize, bytes: usize, plain: &Plain<'_>, hashes: &mut Vec<u64>) {
    plain(Shingle::Words(size), hashes);
    let (runs, words) = (hashes.len() as f64, (hashes.len() + size - 1) as f64);
    let supply = |length: usize| {
        runs * (LONG_WORD * words / length as f64).min(1.0) / (ENOUGH_WORDS * size as f64)
    };
    // The bytes bound the characters, which saves counting those in most texts.
    if hashes.is_empty() || supply(bytes) >= 1.0 {
        return;
    }
    let mut others = Vec::new();
    let supply = supply(characters(CHARACTERS, plain, &mut others));
    let share = ((FADE * supply - 1.0) / (FADE - 1.0)).clamp(0.0, 1.0);
    // Characters far outnumber words, so they go geometrically: each step changes as much of the set.
    let ratio = 1.0 + others.len().max(1) as f64 / runs;
    keep(hashes, share);
    keep(&mut others, (libm::pow(ratio, 1.0 - share) - 1.0) / (ratio - 1.0));
    hashes.append(&mut others);
}

/// Runs of `size` characters, and longer ones if the text is long. Returns the number of the first.
pub(super) fn characters(size: usize, plain: &Plain<'_>, hashes: &mut Vec<u64>) -> usize {
    plain(Shingle::Chars(size), hashes);
    // Four letters form this many shingles, and unrelated sequences of this length share half.
    let (runs, crowded) = (hashes.len(), libm::scalbn(1.0, 2 * size as i32));
    let mut longer = Vec::new();
    for (multiple, start, most) in LONGER {
        if runs as f64 > start * crowded {
            plain(Shingle::Chars(multiple * size), &mut longer);
            keep(&mut longer, most * (1.0 - start * crowded / runs as f64));
            hashes.append(&mut longer);
        }
    }
    runs
}

/// Keeps about `share` of the hashes, among them all that a smaller share would.
fn keep(hashes: &mut Vec<u64>, share: f64) {
    // Mixing again leaves the bits of those kept unbiased.
    let bound = (share * (1u64 << 32) as f64) as u64;
    hashes.retain(|&hash| mix(hash) >> 32 < bound);
}
