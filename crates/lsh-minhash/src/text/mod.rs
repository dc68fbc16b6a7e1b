//! From text to sets: clean it, number its words or characters, and hash each run of them.

mod characters;
mod clean;
mod options;
mod shingler;
mod units;
mod windows;

pub use options::{Normalisation, Shingle};
pub use shingler::Shingler;
