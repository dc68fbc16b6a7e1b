//! From text to sets: clean it, number its words or characters, and hash each run of them.
//!
//! The runs are shingles (Broder, 1997), each kept as a 64-bit hash.

mod adaptive;
mod bounded;
mod characters;
mod clean;
mod fold;
mod kmers;
mod options;
mod plain;
mod replacements;
mod shingler;
#[cfg(feature = "serde")]
mod stored;
mod units;
mod windows;

pub use options::{Normalisation, Shingle};
pub use shingler::Shingler;
