#![doc = include_str!("../README.md")]
#![allow(unsafe_code)]

mod backend;
mod popcount;

pub use backend::{Backend, UnknownBackend, prefetch};
pub use popcount::{CODES_PER_BLOCK, hamming, hamming_rows, hamming_scan, set_transposed};
