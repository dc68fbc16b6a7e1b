#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod jaccard;
mod one_permutation;
mod slots;
mod text;

pub use jaccard::{Jaccard, hash_token};
pub use one_permutation::{OnePermutation, OnePermutationHasher};
pub use text::{Normalisation, Shingle, Shingler};
