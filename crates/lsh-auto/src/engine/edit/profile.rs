//! A bit code for each string, whose Hamming distance bounds the edit distance from below.
//!
//! A string's features are its q-grams, each with the number of its occurrence, and one mark for
//! each character of its length. An edit changes at most 2q features. Each feature flips one bit of
//! the code, so an edit flips at most 2q bits.

use lsh_core::{Error, Points, Result, Seed, Strings, mix};

const MAX_GRAM: usize = 8;
const MAX_WORDS: usize = 16;
/// The characters of an average string for which a code has one word.
const CHARS_PER_WORD: usize = 12;
/// The strings on which gram sizes are compared.
const SAMPLE: usize = 200;
/// Occurrences are counted by hash in this many counters. Grams that share one act as one gram.
const COUNTERS: usize = 1024;

#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(super) struct Profile {
    gram: usize,
    words: usize,
}

impl Profile {
    /// The profile that gives the highest bounds between random pairs of `strings`.
    pub(super) fn choose(strings: &Strings, seed: Seed) -> Result<Self> {
        let rows = seed.random().sample(strings.len(), SAMPLE);
        let sample = rows.iter().map(|&row| strings.point(row)).collect::<Result<Vec<_>>>()?;
        let length = sample.iter().map(|s| s.chars().count()).sum::<usize>() / sample.len().max(1);
        let words = length.div_ceil(CHARS_PER_WORD).next_power_of_two().min(MAX_WORDS);
        let strength = |profile: &Self| {
            let mut codes = vec![vec![0; words]; sample.len()];
            sample.iter().zip(&mut codes).for_each(|(string, code)| profile.encode(string, code));
            let bits = codes.windows(2).map(|pair| lsh_simd::hamming(&pair[0], &pair[1]));
            bits.sum::<u32>() / profile.bits_per_edit()
        };
        let profiles = (1..=MAX_GRAM).rev().map(|gram| Self { gram, words });
        Ok(profiles.max_by_key(strength).unwrap_or(Self { gram: 1, words }))
    }

    /// Refuses a stored profile that [`choose`](Self::choose) cannot have made.
    pub(super) fn checked(self) -> Result<Self> {
        let valid = (1..=MAX_GRAM).contains(&self.gram) && (1..=MAX_WORDS).contains(&self.words);
        valid.then_some(self).ok_or_else(|| Error::damaged("the string profile is invalid"))
    }

    pub(super) fn bits(self) -> usize {
        64 * self.words
    }

    /// The most bits that `edits` edits flip.
    #[inline]
    pub(super) fn radius(self, edits: u32) -> u32 {
        edits.saturating_mul(self.bits_per_edit()).min(self.bits() as u32)
    }

    fn bits_per_edit(self) -> u32 {
        2 * self.gram as u32
    }

    /// Writes the profile of `string` into `code`, which must be all 0.
    pub(super) fn encode(self, string: &str, code: &mut [u64]) {
        let mut flip = |feature: u64| {
            let bit = (((mix(feature) >> 32) * self.bits() as u64) >> 32) as usize;
            code[bit / 64] ^= 1 << (bit % 64);
        };
        let mut occurrences = [0u8; COUNTERS];
        // The last characters, each hashed to 16 bits. Padding lets the ends count in full.
        let mut window = 0u128;
        let symbols = string.chars().map(|char| (u32::from(char) % 0xffff + 1) as u16);
        let padded = symbols.chain(std::iter::repeat_n(0, self.gram - 1));
        for (position, symbol) in (0u64..).zip(padded) {
            window = window << 16 | u128::from(symbol);
            let gram = window << (128 - 16 * self.gram);
            let counter = mix(mix(gram as u64) ^ (gram >> 64) as u64) as usize % COUNTERS;
            occurrences[counter] = occurrences[counter].wrapping_add(1);
            flip((counter as u64) << 8 | u64::from(occurrences[counter]));
            flip(!position);
        }
    }
}
