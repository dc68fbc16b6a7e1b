//! Shingles, MinHash and one-permutation hashing for Jaccard similarity.

#![forbid(unsafe_code)]

/// What one element of a text's set is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Shingle {
    /// This many consecutive words.
    Words(usize),
    /// This many consecutive characters.
    Chars(usize),
}

/// How text is cleaned before it is cut into shingles.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Normalisation {
    /// Tell upper case from lower case.
    pub keep_case: bool,
    /// Drop punctuation.
    pub strip_punctuation: bool,
    /// Drop accents.
    pub strip_accents: bool,
}

impl std::fmt::Display for Shingle {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Words(size) => write!(f, "words:{size}"),
            Self::Chars(size) => write!(f, "chars:{size}"),
        }
    }
}
