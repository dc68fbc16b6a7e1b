//! Character n-grams within word boundaries, as scikit-learn's `char_wb` analyser makes them.
//!
//! Unlike there, a punctuation mark is a word of its own, so that a comma or a bracket does not
//! spoil the end of the word beside it. Stored hashes depend on every choice here.

use lsh_core::mix;

use super::characters::Traits;
use super::clean::Cleaner;
use super::{Shingle, Shingler};

/// The bits of a code point, so that three characters enter a hash without overlapping.
const ROTATION: u32 = 21;

impl Shingler {
    /// Like [`hashes`](Self::hashes), except that under [`Shingle::Chars`] no run crosses from one
    /// word to the next, so the order of the words does not matter. Each word has a space at either
    /// end, one that is too short is a single shingle, and each punctuation mark is a word.
    ///
    /// # Example
    ///
    /// ```
    /// use lsh_minhash::{Normalisation, Shingle, Shingler};
    ///
    /// let (shingler, mut hashes) = (Shingler::new(Shingle::Chars(3), Normalisation::default())?, vec![]);
    /// shingler.hashes_within_words("Lee, Ann", &mut hashes);
    /// // " le", "lee", "ee ", " , ", " an", "ann" and "nn "
    /// assert_eq!(hashes.len(), 7);
    /// # Ok::<(), lsh_minhash::Error>(())
    /// ```
    pub fn hashes_within_words(&self, text: &str, hashes: &mut Vec<u64>) {
        let (shingle @ Shingle::Chars(size), normalisation) =
            (self.shingle(), self.normalisation())
        else {
            return self.hashes(text, hashes);
        };
        let mut clean = Vec::new();
        Cleaner::new(shingle, normalisation).clean(&normalisation.folded(text), &mut clean);
        hashes.clear();
        let mut word = Vec::with_capacity(32);
        word.push(' ');
        for character in str::from_utf8(&clean).expect("cleaning keeps text valid").chars() {
            if character == ' ' {
                end_word(&mut word, size, hashes);
            } else if is_punctuation(character) {
                end_word(&mut word, size, hashes);
                word.push(character);
                end_word(&mut word, size, hashes);
            } else {
                word.push(character);
            }
        }
        end_word(&mut word, size, hashes);
    }
}

#[inline]
fn is_punctuation(character: char) -> bool {
    match character.is_ascii() {
        true => character.is_ascii_punctuation(),
        false => Traits::of(character).has_any(Traits::PUNCTUATION),
    }
}

/// Appends the shingles of `word`, which starts with a space, and leaves only that space.
#[inline]
fn end_word(word: &mut Vec<char>, size: usize, hashes: &mut Vec<u64>) {
    if word.len() == 1 {
        return;
    }
    word.push(' ');
    match size {
        // The usual size is worth a loop that the compiler can unroll.
        3 => hashes.extend(word.array_windows::<3>().map(|run| hash(run))),
        _ => hashes.extend(word.windows(size.min(word.len())).map(hash)),
    }
    word.truncate(1);
}

#[inline(always)]
fn hash(run: &[char]) -> u64 {
    let enter = |state: u64, &unit: &char| state.rotate_left(ROTATION).wrapping_add(unit.into());
    run.chunks(3).fold(run.len() as u64 + 1, |state, three| mix(three.iter().fold(state, enter)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Normalisation;

    #[test]
    fn shingles_stay_within_padded_words() {
        for (size, text, expected) in [
            (3, " Ab\tc–d ", &[" ab", "ab ", " c ", " – ", " d "][..]),
            (5, "é wxyz", &[" é ", " wxyz", "wxyz "]),
            (2, "東京。", &[" 東", "東京", "京 ", " 。", "。 "]),
            (3, " \n", &[]),
        ] {
            let shingler = Shingler::new(Shingle::Chars(size), Normalisation::default()).unwrap();
            let mut hashes = vec![0];
            shingler.hashes_within_words(text, &mut hashes);
            let expected = expected.iter().map(|run| hash(&Vec::from_iter(run.chars())));
            assert_eq!(hashes, Vec::from_iter(expected), "{text}");
        }
    }
}
