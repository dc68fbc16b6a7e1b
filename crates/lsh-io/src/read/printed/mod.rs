//! Vectors, sets and codes that are written as text.

mod codes;
mod notation;
mod tokens;
mod vectors;

pub(super) use codes::{Hex, are_hashes, is_hex};
pub(super) use notation::Notation;
pub(super) use tokens::is_token_list;
pub(super) use vectors::{bare_len, is_all_numbers, is_sparse, items, list_len};
