//! Cleaning text quickly, with the result that its [`Rules`] define.
//!
//! A vector kernel takes ASCII and replaces in place the characters that keep their length. A table
//! serves most others. Only what fails Unicode's quick check for NFC (UAX #15) is normalised in full.

use super::characters::Traits;
use super::plain::Rules;
use super::replacements::{Replacement, Replacements};
use super::{Normalisation, Shingle};

/// Where the kernel stops within this many bytes, the table takes a stretch and not one character.
const SHORT_RUN: usize = 16;
const STRETCH: usize = 192;

#[derive(Debug, Clone, Copy)]
pub(super) struct Cleaner(Rules);

impl Cleaner {
    pub(super) fn new(shingle: Shingle, options: Normalisation) -> Self {
        Self(Rules { options, by_words: matches!(shingle, Shingle::Words(_)) })
    }

    /// Splits `text` at the first place from byte `least` on where no word, and nothing that
    /// normalisation joins, is cut.
    pub(super) fn split(self, text: &str, least: usize) -> (&str, &str) {
        let Rules { options, by_words } = self.0;
        let from = text.ceil_char_boundary(least);
        let cut = text[from..].find(|character| {
            let traits = Traits::of(character);
            let dropped = options.strip_punctuation && traits.has_any(Traits::PUNCTUATION);
            let ends_word = traits.has_any(Traits::SPACE | Traits::UNSPACED) && !dropped;
            traits.starts_segment() && (ends_word || !by_words)
        });
        text.split_at(cut.map_or(text.len(), |cut| from + cut))
    }

    /// Replaces `clean` with the normalised text. Runs of spaces are left for the next stage.
    pub(super) fn clean(self, text: &str, clean: &mut Vec<u8>) {
        clean.clear();
        let ascii = lsh_simd::fold_ascii(text.as_bytes(), !self.0.options.keep_case, clean);
        if ascii < text.len() {
            self.clean_from(text, ascii, clean);
        }
        if self.0.options.strip_punctuation {
            drop_ascii_punctuation(clean);
        } else if self.0.options.split_punctuation {
            blank_punctuation(clean, ascii);
        }
    }

    fn clean_from(self, text: &str, mut done: usize, clean: &mut Vec<u8>) {
        let table = Replacements::under(self.0);
        let (kernel, mut last_class) = (table.two_bytes(), 0);
        while done < text.len() {
            let longer = |character| table.of(character).in_place();
            let run = kernel.fold(&text[done..], !self.0.options.keep_case, longer, clean);
            done += run;
            last_class = if run > 0 { 0 } else { last_class };
            let end = text.ceil_char_boundary(done + if run < SHORT_RUN { STRETCH } else { 1 });
            while done < end {
                done += replace(table, &text[done..end], &mut last_class, clean);
                if done < end {
                    (done, last_class) = (self.redo_segment(table, text, done, clean), 0);
                }
            }
        }
    }

    /// Cleans the character at `at` with the one that it may join, which is clean already, and the
    /// marks that follow. Returns where they end.
    #[cold]
    fn redo_segment(self, table: &Replacements, text: &str, at: usize, out: &mut Vec<u8>) -> usize {
        let starts = |character| Traits::of(character).starts_segment();
        let start = text[..at].rfind(starts).unwrap_or(0);
        let end = text.ceil_char_boundary(at + 1);
        let end = text[end..].find(starts).map_or(text.len(), |marks| end + marks);
        let written = text[start..at].chars().filter_map(|character| table.of(character).length());
        out.truncate(out.len() - written.sum::<usize>());
        self.0.apply(&text[start..end], out);
        end
    }
}

/// Appends replacements up to a character that has none, or a mark that is out of order. Returns the
/// number of bytes done.
#[inline]
fn replace(table: &Replacements, text: &str, last_class: &mut u8, clean: &mut Vec<u8>) -> usize {
    let (mut written, mut done, mut last) = (clean.len(), text.len(), *last_class);
    clean.resize(written + Replacement::GROWTH * text.len() + size_of::<Replacement>(), 0);
    let output = &mut clean[..];
    for (at, character) in text.char_indices() {
        let replacement = table.of(character);
        let class = replacement.combining_class();
        let is_ordered = class.wrapping_sub(1) >= last.saturating_sub(1);
        let Some(length) = replacement.length().filter(|_| is_ordered) else {
            done = at;
            break;
        };
        // Copying a fixed length is faster than copying a varying one.
        output[written..][..size_of::<Replacement>()].copy_from_slice(&replacement.0);
        (written, last) = (written + length, class);
    }
    clean.truncate(written);
    *last_class = last;
    done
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

/// Overwrites each byte of punctuation with a space. The first `ascii` bytes are ASCII.
fn blank_punctuation(clean: &mut [u8], ascii: usize) {
    for byte in &mut *clean {
        *byte = if byte.is_ascii_punctuation() { b' ' } else { *byte };
    }
    let mut at = ascii.min(clean.len());
    while let Some(skipped) = clean[at..].iter().position(|&byte| byte >= 0xc0) {
        at += skipped;
        let end = clean.len().min(at + clean[at].leading_ones() as usize);
        let character = str::from_utf8(&clean[at..end]).ok().and_then(|text| text.chars().next());
        if character.is_some_and(|it| Traits::of(it).has_any(Traits::PUNCTUATION)) {
            clean[at..end].fill(b' ');
        }
        at = end;
    }
}

#[cfg(test)]
mod tests {
    use lsh_core::Seed;
    use unicode_properties::{GeneralCategory, UnicodeGeneralCategory};

    use super::*;

    fn assert_plain(text: &str, flags: usize) {
        let [keep_case, strip_punctuation, strip_accents, by_words] =
            [1, 2, 4, 8].map(|bit| flags & bit != 0);
        let options =
            Normalisation { keep_case, strip_punctuation, strip_accents, ..Default::default() };
        let (rules, mut quick, mut plain) = (Rules { options, by_words }, Vec::new(), Vec::new());
        Cleaner(rules).clean(text, &mut quick);
        rules.apply(text, &mut plain);
        plain.retain(|byte| !(strip_punctuation && byte.is_ascii_punctuation()));
        assert!(quick == plain, "{rules:?} on {text:?}");
    }

    #[test]
    fn split_punctuation_is_white_space() {
        let options = Normalisation { split_punctuation: true, ..Default::default() };
        for shingle in [Shingle::Words(2), Shingle::Chars(3)] {
            let set = |text, options| crate::Shingler::new(shingle, options).unwrap().set(text);
            let spaced = set("p q où est moby dick 白 鯨 p", Normalisation::default());
            assert_eq!(set("<p>Q:Où est—«Moby-Dick»?白、鯨。</p>", options), spaced);
        }
    }

    #[test]
    fn every_character_is_cleaned_as_the_rules_say() {
        let all = Vec::from_iter('\0'..=char::MAX);
        for block in all.chunks(256) {
            // Few blocks hold a character that any of the options touches.
            let touched = Traits::COMPLEX | Traits::ACCENTED | Traits::PUNCTUATION;
            let is_dull = |&character: &char| {
                let traits = Traits::of(character);
                traits.lower == character && !traits.has_any(touched)
            };
            for flags in if block.iter().all(is_dull) { 8..9 } else { 0..16 } {
                assert_plain(&String::from_iter(block), flags);
            }
        }
    }

    #[test]
    fn marks_and_scripts_in_any_mixture_are_cleaned_as_the_rules_say() {
        let is_assigned = |it: &char| it.general_category() != GeneralCategory::Unassigned;
        let all = Vec::from_iter(('\0'..'\u{3400}').filter(is_assigned));
        let those = |test: fn(Traits) -> bool| {
            Vec::from_iter(all.iter().copied().filter(|&it| test(Traits::of(it))))
        };
        let kinds = [
            Vec::from_iter('\0'..'\u{80}'),
            Vec::from_iter('Ѐ'..='џ'),
            Vec::from_iter('\u{300}'..'\u{330}'),
            those(|traits| traits.has_any(Traits::ACCENTED)),
            those(|traits| traits.has_any(Traits::COMPLEX)),
            those(|traits| traits.combining_class != 0),
            all.clone(),
        ];
        let mut random = Seed::default().random();
        for round in 0..4000 {
            let (usual, rarity) = (random.below(kinds.len()), [1, 3, 40][round % 3]);
            let character = |_| {
                let is_rare = random.below(rarity) == 0;
                let kind = &kinds[if is_rare { random.below(kinds.len()) } else { usual }];
                kind[random.below(kind.len())]
            };
            assert_plain(&String::from_iter((0..round % 251).map(character)), round % 16);
        }
    }
}
