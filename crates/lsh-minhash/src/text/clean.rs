//! Normalising text into UTF-8 whose only white space is the plain space.

use unicode_normalization::UnicodeNormalization;

use super::characters::{Traits, is_accent, lower_case};
use super::{Normalisation, Shingle};

/// After this many ASCII characters in a row, the vector kernel takes over again.
const ASCII_RUN: usize = 12;

#[derive(Debug, Clone, Copy)]
pub(super) struct Cleaner {
    options: Normalisation,
    by_words: bool,
}

impl Cleaner {
    pub(super) fn new(shingle: Shingle, options: Normalisation) -> Self {
        Self { options, by_words: matches!(shingle, Shingle::Words(_)) }
    }

    /// Splits `text` at the first place from byte `least` on where no word, and nothing that
    /// normalisation joins, is cut.
    pub(super) fn split(self, text: &str, least: usize) -> (&str, &str) {
        let from = text.ceil_char_boundary(least);
        let cut = text[from..].find(|character| {
            let traits = Traits::of(character);
            let dropped = self.options.strip_punctuation && traits.has_any(Traits::PUNCTUATION);
            let ends_word = traits.has_any(Traits::SPACE | Traits::UNSPACED) && !dropped;
            traits.starts_segment() && (ends_word || !self.by_words)
        });
        text.split_at(cut.map_or(text.len(), |cut| from + cut))
    }

    /// Replaces `clean` with the normalised text. Runs of spaces are left for the next stage.
    pub(super) fn clean(self, mut text: &str, clean: &mut Vec<u8>) {
        clean.clear();
        while !text.is_empty() {
            let mut ascii = lsh_simd::fold_ascii(text.as_bytes(), !self.options.keep_case, clean);
            if ascii == text.len() {
                break;
            }
            // The last ASCII character may combine with what follows it.
            if ascii > 0 {
                ascii -= 1;
                clean.pop();
            }
            text = self.clean_unicode(&text[ascii..], clean);
        }
        if self.options.strip_punctuation {
            drop_ascii_punctuation(clean);
        }
    }

    /// Cleans up to the next long run of ASCII, and returns the rest.
    fn clean_unicode<'a>(self, text: &'a str, clean: &mut Vec<u8>) -> &'a str {
        let complex =
            Traits::COMPLEX | if self.options.strip_accents { Traits::ACCENTED } else { 0 };
        let (mut segment, mut segment_output) = (text, clean.len());
        let (mut last_class, mut ascii_run) = (0, 0);
        let mut characters = text.chars();
        loop {
            let rest = characters.as_str();
            let Some(character) = characters.next() else { return rest };
            ascii_run = if character.is_ascii() { ascii_run + 1 } else { 0 };
            if ascii_run > ASCII_RUN {
                return rest;
            }
            let traits = Traits::of(character);
            if traits.starts_segment() {
                (segment, segment_output) = (rest, clean.len());
            }
            let out_of_order = traits.combining_class != 0 && traits.combining_class < last_class;
            last_class = traits.combining_class;
            if traits.has_any(complex) || out_of_order {
                let after = characters.as_str();
                let after = after.trim_start_matches(|next| !Traits::of(next).starts_segment());
                clean.truncate(segment_output);
                self.clean_segment(&segment[..segment.len() - after.len()], clean);
                characters = after.chars();
            } else {
                let cased = if self.options.keep_case { character } else { traits.lower };
                self.push(cased, traits, clean);
            }
        }
    }

    /// The general case, for one character and the marks that follow it.
    #[cold]
    fn clean_segment(self, segment: &str, clean: &mut Vec<u8>) {
        let Normalisation { keep_case, strip_accents, .. } = self.options;
        let cased = segment.chars().flat_map(|character| {
            let lower = (!keep_case).then(|| lower_case(character));
            lower.into_iter().flatten().chain(keep_case.then_some(character))
        });
        let kept = cased.nfd().filter(|&part| !(strip_accents && is_accent(part)));
        kept.nfc().for_each(|character| self.push(character, Traits::of(character), clean));
    }

    #[inline(always)]
    fn push(self, character: char, traits: Traits, clean: &mut Vec<u8>) {
        if self.options.strip_punctuation && traits.has_any(Traits::PUNCTUATION) {
            return;
        }
        let character = if traits.has_any(Traits::SPACE) { ' ' } else { character };
        // Copying a fixed length and cutting it back is faster than copying a varying one.
        let mut bytes = [b' '; 8];
        let padding = usize::from(self.by_words && traits.has_any(Traits::UNSPACED));
        let length = character.encode_utf8(&mut bytes[padding..]).len() + 2 * padding;
        clean.extend_from_slice(&bytes);
        clean.truncate(clean.len() - bytes.len() + length);
    }
}

fn drop_ascii_punctuation(clean: &mut Vec<u8>) {
    let mut kept = 0;
    for at in 0..clean.len() {
        let byte = clean[at];
        clean[kept] = byte;
        kept += usize::from(!byte.is_ascii_punctuation());
    }
    clean.truncate(kept);
}
