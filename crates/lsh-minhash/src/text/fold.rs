//! Folding the spellings that look alike into one. Stored hashes depend on every choice here.

use std::borrow::Cow;
use std::iter::once;
use std::sync::OnceLock;

use caseless::Caseless;
use unicode_normalization::char::canonical_combining_class;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

use super::Normalisation;
use super::characters::{Pages, is_accent};

/// Printable ASCII is copied this many bytes at a time.
const CHUNK: usize = 16;

impl Normalisation {
    /// `text` after the steps of [`fold`](Self::fold), if that is set, and no other cleaning.
    #[must_use]
    pub fn folded(self, text: &str) -> Cow<'_, str> {
        if self.fold { fold(text, self.keep_case).into() } else { text.into() }
    }
}

/// Looks most characters up, and normalises only the others, each with the one before it.
fn fold(mut text: &str, keep_case: bool) -> String {
    static TABLES: [OnceLock<Box<Pages<Option<char>>>>; 2] = [const { OnceLock::new() }; 2];
    let table = TABLES[usize::from(keep_case)].get_or_init(|| Box::new(Pages::new()));
    let look_up = |character| table.get(character, |each| fold_alone(each, keep_case));
    let mut folded = String::with_capacity(text.len());
    while !text.is_empty() {
        let is_plain = |byte: &u8| matches!(byte, b' '..=b'~' | b'\t'..=b'\r');
        let chunks = text.as_bytes().as_chunks::<CHUNK>().0.iter();
        let chunks =
            chunks.take_while(|chunk| chunk.iter().fold(true, |all, it| all & is_plain(it)));
        // Only accents combine with ASCII, and they are dropped, so a run of it can be folded alone.
        let (plain, start);
        ((plain, text), start) = (text.split_at(CHUNK * chunks.count()), folded.len());
        folded.push_str(plain);
        if !keep_case {
            folded[start..].make_ascii_lowercase();
        }
        let (mut characters, mut last, stop) =
            (text.chars(), text, text.len().saturating_sub(CHUNK));
        while let Some(character) = characters.next() {
            if let Some(replacement) = look_up(character) {
                if text.len() <= stop && character.is_ascii() {
                    break;
                }
                folded.push(replacement);
                last = text;
            } else {
                if last.len() > text.len() {
                    folded.pop();
                }
                let rest = characters.as_str().trim_start_matches(|next| look_up(next).is_none());
                fold_slowly(&last[..last.len() - rest.len()], keep_case, &mut folded);
                (characters, last) = (rest.chars(), rest);
            }
            text = characters.as_str();
        }
    }
    folded
}

/// The one character that this becomes, unless it is dropped, grows, or may join the one before.
fn fold_alone(character: char, keep_case: bool) -> Option<char> {
    let (mut bytes, mut folded) = ([0; 4], String::new());
    let text = character.encode_utf8(&mut bytes);
    fold_slowly(text, keep_case, &mut folded);
    let starts = |part: Option<char>| {
        part.is_some_and(|part| {
            canonical_combining_class(part) == 0 && is_nfc_quick(once(part)) == IsNormalized::Yes
        })
    };
    let stands_alone = starts(text.nfkd().next()) && starts(folded.nfd().next());
    folded.parse().ok().filter(|_| stands_alone)
}

fn fold_slowly(text: &str, keep_case: bool, folded: &mut String) {
    let parts = text.chars().filter(|&character| !is_invisible(character)).nfkd();
    if keep_case {
        push_bare(parts, folded);
    } else {
        push_bare(parts.default_case_fold().nfkd(), folded);
    }
}

fn push_bare(parts: impl Iterator<Item = char>, folded: &mut String) {
    folded.extend(parts.filter(|&part| !is_accent(part)).map(without_stroke).nfc());
}

/// Unicode's default ignorable code points, and the controls that are not white space.
fn is_invisible(character: char) -> bool {
    let is_ignorable = matches!(
        u32::from(character),
        0x00ad | 0x034f | 0x061c | 0x200b..=0x200f | 0x202a..=0x202e | 0x2060..=0x206f | 0xfeff
        | 0x115f..=0x1160 | 0x3164 | 0xffa0 // Hangul fillers
        | 0x17b4..=0x17b5 | 0x180b..=0x180f | 0xfe00..=0xfe0f // inherent vowels, variation selectors
        | 0xfff0..=0xfff8 | 0x1bca0..=0x1bca3 | 0x1d173..=0x1d17a | 0xe0000..=0xe0fff
    );
    is_ignorable || character.is_control() && !character.is_whitespace()
}

/// Unicode decomposes no letter with a stroke or a bar, nor the dotless i and j.
fn without_stroke(letter: char) -> char {
    // In order of code point.
    const STROKED: &str = "ÐØðøĐđĦħıŁłŦŧƀƗƚƟƵƶǤǥȷȺȻȼȽȾɃɄɆɇɈɉɌɍɎɏɨɵʉҒғҜҝҞҟҰұҸҹӾӿᵽⱣⱥⱦꝀꝁꝖꝗꞒꞓꞘꞙꞸꞹ";
    const PLAIN: &str = "DOdoDdHhiLlTtbIlOZzGgjACcLTBUEeJjRrYyiouГгКкКкҮүЧчХхpPatKkQqCcFfUu";
    if !matches!(u32::from(letter), 0xd0..=0x4ff | 0x1d7d | 0x2c60..=0x2c7f | 0xa720..=0xa7ff) {
        return letter;
    }
    let mut pairs = STROKED.chars().zip(PLAIN.chars()).take_while(|pair| pair.0 <= letter);
    pairs.find(|pair| pair.0 == letter).map_or(letter, |pair| pair.1)
}

#[cfg(test)]
mod tests {
    use lsh_core::Seed;

    use super::*;

    #[test]
    fn looking_characters_up_changes_no_folded_text() {
        let after = "\u{301}\u{345}\u{94d}\u{9be}\u{1161}\u{11a8}\u{3099}\u{ff9e}\u{200b}\0Aß ";
        let (after, mut random) = (Vec::from_iter(after.chars()), Seed::default().random());
        // Beyond these lie only characters that fold to themselves or are dropped.
        let all = Vec::from_iter(('\0'..'\u{20000}').chain('\u{2f800}'..'\u{2fb00}'));
        for block in all.chunks(50) {
            let mut text = String::new();
            for &character in block {
                text.push(character);
                text.extend((0..random.below(3)).map(|_| after[random.below(after.len())]));
                text.push_str(if random.below(30) == 0 {
                    "A Run of ASCII, Long Enough"
                } else {
                    ""
                });
            }
            for keep_case in [false, true] {
                let mut expected = String::new();
                fold_slowly(&text, keep_case, &mut expected);
                assert_eq!(fold(&text, keep_case), expected, "{text:?}");
            }
        }
    }
}
