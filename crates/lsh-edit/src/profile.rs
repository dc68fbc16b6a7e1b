//! A bit code for each string, whose Hamming distance bounds the edit distance from below: the
//! q-gram bound (Ukkonen, 1992), hashed into bits.
//!
//! A string's features are its q-grams, each with the number of its occurrence, and one mark for
//! each character of its length. An edit changes at most 2q features. Each feature flips one bit of
//! the code, so an edit flips at most 2q bits.

use lsh_core::{Error, Points, Result, Seed, Strings, check, mix};

const MAX_GRAM: usize = 8;
const MAX_WORDS: usize = 16;
/// The characters of an average string for which a code has one word.
const CHARS_PER_WORD: usize = 12;
/// The strings on which gram sizes are compared.
const SAMPLE: usize = 200;
/// Occurrences are counted by hash in this many counters. Grams that share one act as one gram.
const COUNTERS: usize = 1024;

/// Turns strings into bit codes, so that strings few edits apart have codes few bits apart.
///
/// # Example
///
/// ```
/// use lsh_edit::{QGramProfile, Seed};
///
/// let words = ["kitten", "mitten", "sitting"].into_iter().collect();
/// let profile = QGramProfile::choose(&words, Seed::default())?;
/// let (a, b) = (profile.encode("kitten"), profile.encode("mitten"));
/// let differing: u32 = a.iter().zip(&b).map(|(a, b)| (a ^ b).count_ones()).sum();
/// assert!(differing <= profile.radius(1));
/// # Ok::<(), lsh_edit::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "(usize, usize)"))]
pub struct QGramProfile {
    gram: usize,
    words: usize,
}

impl QGramProfile {
    /// The profile that gives the highest bounds between random pairs of `strings`.
    ///
    /// # Errors
    ///
    /// The strings are stored and damaged.
    pub fn choose(strings: &Strings, seed: Seed) -> Result<Self> {
        let rows = seed.random().sample(strings.len(), SAMPLE);
        let sample = rows.iter().map(|&row| strings.point(row)).collect::<Result<Vec<_>>>()?;
        let length = sample.iter().map(|s| s.chars().count()).sum::<usize>() / sample.len().max(1);
        let words = length.div_ceil(CHARS_PER_WORD).next_power_of_two().min(MAX_WORDS);
        let strength = |profile: &Self| {
            let codes: Vec<_> = sample.iter().map(|string| profile.encode(string)).collect();
            let bits = codes.windows(2).map(|pair| lsh_simd::hamming(&pair[0], &pair[1]));
            bits.sum::<u32>() / profile.bits_per_edit()
        };
        let profiles = (1..=MAX_GRAM).rev().map(|gram| Self { gram, words });
        Ok(profiles.max_by_key(strength).unwrap_or(Self { gram: 1, words }))
    }

    /// The length of a code, a multiple of 64.
    #[must_use]
    pub fn bits(self) -> usize {
        64 * self.words
    }

    /// The most bits that `edits` edits flip.
    #[inline]
    #[must_use]
    pub fn radius(self, edits: u32) -> u32 {
        edits.saturating_mul(self.bits_per_edit()).min(self.bits() as u32)
    }

    pub(crate) fn bits_per_edit(self) -> u32 {
        2 * self.gram as u32
    }

    /// The code of `string`.
    #[must_use]
    pub fn encode(self, string: &str) -> Vec<u64> {
        let mut code = vec![0; self.words];
        self.encode_into(string, &mut code);
        code
    }

    /// Writes the profile of `string` into `code`, which must be all 0.
    pub(crate) fn encode_into(self, string: &str, code: &mut [u64]) {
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

impl TryFrom<(usize, usize)> for QGramProfile {
    type Error = Error;

    /// The profile of q-grams of 1 to 8 characters, in 1 to 16 words.
    fn try_from((gram, words): (usize, usize)) -> Result<Self> {
        check::count("the length of a q-gram", gram, MAX_GRAM)?;
        check::count("the words of a profile", words, MAX_WORDS)?;
        Ok(Self { gram, words })
    }
}
