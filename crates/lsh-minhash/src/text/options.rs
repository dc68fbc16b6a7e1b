//! The settings that turn a text into a set.

use std::fmt;
use std::str::FromStr;

use lsh_core::{Error, Result, check};

/// What one element of a text's set is. It is written and parsed as `words:5`, `chars:3` or
/// `dna:21`, with `+auto` after the adaptive forms.
///
/// An adaptive form gives most texts the same set as its plain form, and those that the plain form
/// would serve badly another. The set depends on its own text alone, and changes gradually with the
/// text's length, so near-copies stay close at every length.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Shingle {
    /// This many consecutive words.
    Words(usize),
    /// This many consecutive characters.
    Chars(usize),
    /// [`Words`](Self::Words), which give way to characters in a text that is short or has few
    /// spaces, since one edit would spoil most of its runs of words.
    AdaptiveWords(usize),
    /// [`Chars`](Self::Chars), with longer runs added in a long text, since unrelated long texts
    /// share most of their short runs.
    AdaptiveChars(usize),
    /// This many consecutive bases, or their reverse complement: a canonical k-mer.
    ///
    /// The bases are A, C, G, and T or U, in either case. White space is skipped, and so are gaps
    /// such as `-` if punctuation is stripped. No k-mer spans any other character, such as N. A
    /// sequence without a k-mer is one shingle, and one without a base has none.
    Dna(usize),
}

impl Shingle {
    /// The most words, characters or bases in a shingle.
    pub const MAX_SIZE: usize = 1024;

    /// The form that treats every text alike.
    #[must_use]
    pub fn plain(self) -> Self {
        match self {
            Self::Words(size) | Self::AdaptiveWords(size) => Self::Words(size),
            Self::Chars(size) | Self::AdaptiveChars(size) => Self::Chars(size),
            Self::Dna(_) => self,
        }
    }

    pub(super) fn size(self) -> usize {
        let (Self::Words(size)
        | Self::Chars(size)
        | Self::AdaptiveWords(size)
        | Self::AdaptiveChars(size)
        | Self::Dna(size)) = self;
        size
    }

    pub(super) fn checked(self) -> Result<Self> {
        check::count("the shingle size", self.size(), Self::MAX_SIZE)?;
        Ok(self)
    }
}

impl fmt::Display for Shingle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Words(size) => write!(f, "words:{size}"),
            Self::Chars(size) => write!(f, "chars:{size}"),
            Self::Dna(size) => write!(f, "dna:{size}"),
            Self::AdaptiveWords(_) | Self::AdaptiveChars(_) => write!(f, "{}+auto", self.plain()),
        }
    }
}

impl FromStr for Shingle {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        const FORMS: &str = "words:N or chars:N, with or without +auto, or dna:K";
        let plain = text.strip_suffix("+auto");
        let parts = plain.unwrap_or(text).split_once(':');
        match parts.map(|(unit, size)| (unit, size.parse(), plain.is_some())) {
            Some(("words", Ok(size), false)) => Self::Words(size).checked(),
            Some(("chars", Ok(size), false)) => Self::Chars(size).checked(),
            Some(("words", Ok(size), true)) => Self::AdaptiveWords(size).checked(),
            Some(("chars", Ok(size), true)) => Self::AdaptiveChars(size).checked(),
            Some(("dna", Ok(size), false)) => Self::Dna(size).checked(),
            _ => Err(Error::parameter("the shingle", FORMS, format!("{text:?}"))),
        }
    }
}

/// How text is cleaned before it is cut into shingles. It is always put in NFC, and each run of
/// white space becomes one space. By default it is also lower-cased.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Normalisation {
    /// Tell upper case from lower case.
    pub keep_case: bool,
    /// Drop Unicode punctuation and the ASCII symbols.
    pub strip_punctuation: bool,
    /// Drop accents, and Hebrew and Arabic vowel points. Other scripts keep their vowel signs.
    pub strip_accents: bool,
    /// Make spellings that look alike equal: apply NFKC and, unless `keep_case`, full case folding;
    /// and drop accents, strokes through letters and invisible characters.
    pub fold: bool,
    /// Take the same punctuation for white space, so that `Q:what` has two words. It gives way to
    /// `strip_punctuation`, and has no effect on k-mers.
    pub split_punctuation: bool,
}
