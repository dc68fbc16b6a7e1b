//! The ways in which a text can stand for something else.

use super::codes::{self, Hex};
use super::{tokens, vectors};
use crate::read::rows::{Parsed, Rows};

/// What the texts of a field spell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::read) enum Notation {
    Vector,
    Sparse,
    Tokens,
    /// Zeros and ones, or booleans, as the set of the positions that are set.
    Flags,
    Hex(Hex),
    /// A 64-bit integer, signed or not.
    Hash,
}

impl Notation {
    /// Pushes a record's value. A null is an empty text.
    pub(in crate::read) fn push(self, text: &str, rows: &mut Rows) -> Parsed {
        let text = text.trim();
        match self {
            Self::Vector => vectors::push_dense(text, rows),
            Self::Sparse => vectors::push_sparse(text, rows),
            Self::Tokens => tokens::push(text, rows),
            Self::Flags => vectors::push_flags(text, rows),
            Self::Hex(hex) => hex.push(text, rows),
            Self::Hash => codes::push_hash(text, rows),
        }
    }
}
