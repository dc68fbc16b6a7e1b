//! Folding the spellings that look alike into one. Stored hashes depend on every choice here.

use std::borrow::Cow;

use caseless::Caseless;
use unicode_normalization::UnicodeNormalization;

use super::Normalisation;
use super::characters::is_accent;

impl Normalisation {
    /// `text` after the steps of [`fold`](Self::fold), if that is set, and no other cleaning.
    #[must_use]
    pub fn folded(self, mut text: &str) -> Cow<'_, str> {
        if !self.fold {
            return text.into();
        }
        let mut folded = String::with_capacity(text.len());
        // Only accents combine with ASCII, and they are dropped, so each run can be folded alone.
        while !text.is_empty() {
            let is_plain = |byte: u8| matches!(byte, b' '..=b'~' | b'\t'..=b'\r');
            let (plain, other);
            (plain, text) = text.split_at(text.bytes().take_while(|&b| is_plain(b)).count());
            (other, text) = text.split_at(text.bytes().take_while(|&b| !is_plain(b)).count());
            let start = folded.len();
            folded.push_str(plain);
            let parts = other.chars().filter(|&character| !is_invisible(character)).nfkd();
            if self.keep_case {
                push_bare(parts, &mut folded);
            } else {
                folded[start..].make_ascii_lowercase();
                push_bare(parts.default_case_fold().nfkd(), &mut folded);
            }
        }
        folded.into()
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
