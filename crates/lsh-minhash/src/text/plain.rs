//! What cleaning means: normalising text into UTF-8 whose only white space is the plain space.

use unicode_normalization::UnicodeNormalization;

use super::Normalisation;
use super::characters::{Traits, is_accent, lower_case};

/// All that decides how a text is cleaned.
#[derive(Debug, Clone, Copy)]
pub(super) struct Rules {
    pub(super) options: Normalisation,
    /// Whether each character of a script without spaces gets a space on both sides.
    pub(super) by_words: bool,
}

impl Rules {
    /// Appends the clean form of any text, slowly. ASCII punctuation is left for a later pass.
    pub(super) fn apply(self, text: &str, clean: &mut Vec<u8>) {
        let Normalisation { keep_case, strip_accents, .. } = self.options;
        let cased = text.chars().flat_map(|character| {
            let lower = (!keep_case).then(|| lower_case(character));
            lower.into_iter().flatten().chain(keep_case.then_some(character))
        });
        let kept = cased.nfd().filter(|&part| !(strip_accents && is_accent(part)));
        kept.nfc().for_each(|character| self.push(character, clean));
    }

    /// Appends a character that is normalised already.
    pub(super) fn push(self, character: char, clean: &mut Vec<u8>) {
        let traits = Traits::of(character);
        if traits.has_any(Traits::SPACE) {
            // With a space for each byte, the text keeps its length.
            clean.resize(clean.len() + character.len_utf8(), b' ');
        } else if character.is_ascii() {
            clean.push(character as u8);
        } else if !(self.options.strip_punctuation && traits.has_any(Traits::PUNCTUATION)) {
            let padding = (self.by_words && traits.has_any(Traits::UNSPACED)).then_some(b' ');
            clean.extend(padding);
            clean.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
            clean.extend(padding);
        }
    }
}
