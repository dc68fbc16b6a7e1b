#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(clippy::missing_errors_doc)]

mod bit_sampling;
mod characters;
mod code;
mod metric;
mod multi_index;
mod symbol_sampling;

pub use bit_sampling::{BitSampling, BitSamplingHasher};
pub use characters::{CharHamming, CharSampling, CharSamplingHasher};
pub use code::{MAX_LENGTH, pack_bits, pack_bytes, pack_rows};
pub use metric::{Hamming, SymbolHamming};
pub use multi_index::MultiIndex;
pub use symbol_sampling::{SymbolSampling, SymbolSamplingHasher};

// What a user of this crate alone needs from lsh-core.
#[doc(no_inline)]
pub use lsh_core::{self, CollisionLaw, Error, Family, Filter, Hasher, Metric, Result, Seed};
