//! The settings that turn a text into a set.

use std::fmt;
use std::str::FromStr;

use lsh_core::{Error, Result, check};

/// What one element of a text's set is. It is written and parsed as `words:5` or `chars:3`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Shingle {
    /// This many consecutive words.
    Words(usize),
    /// This many consecutive characters.
    Chars(usize),
}

impl Shingle {
    /// The most words or characters in a shingle.
    pub const MAX_SIZE: usize = 1024;

    pub(super) fn size(self) -> usize {
        let (Self::Words(size) | Self::Chars(size)) = self;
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
        }
    }
}

impl FromStr for Shingle {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.split_once(':').map(|(unit, size)| (unit, size.parse())) {
            Some(("words", Ok(size))) => Self::Words(size).checked(),
            Some(("chars", Ok(size))) => Self::Chars(size).checked(),
            _ => Err(Error::parameter("the shingle", "words:N or chars:N", format!("{text:?}"))),
        }
    }
}

/// How text is cleaned before it is cut into shingles. It is always put in NFC, and each run of
/// white space becomes one space. By default it is also lower-cased.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Normalisation {
    /// Tell upper case from lower case.
    pub keep_case: bool,
    /// Drop Unicode punctuation and the ASCII symbols.
    pub strip_punctuation: bool,
    /// Drop accents, and Hebrew and Arabic vowel points. Other scripts keep their vowel signs.
    pub strip_accents: bool,
}
