#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(clippy::missing_errors_doc)]

mod b_bit;
mod classic;
mod containment;
mod densified;
mod jaccard;
mod multiset;
mod neighbour;
mod one_permutation;
mod signature;
mod slots;
mod sort;
mod text;
mod weighted;

pub use b_bit::{BBit, BBitHasher, MinWise};
pub use classic::{MaxHash, MaxHasher, MinHash, MinHasher};
pub use containment::Containment;
pub use densified::{Densified, DensifiedHasher};
pub use jaccard::{DenseWeightedJaccard, Jaccard, WeightedJaccard};
pub use multiset::Multiset;
pub use neighbour::neighbour_at;
pub use one_permutation::{OnePermutation, OnePermutationHasher};
pub use signature::{Estimate, PackedSignature, Scheme, Signature, Signer};
pub use text::{Normalisation, Shingle, Shingler};
pub use weighted::{
    DenseWeightedMinHash, DenseWeightedMinHasher, WeightedMinHash, WeightedMinHasher,
};

// What a user of this crate alone needs from lsh-core.
#[doc(no_inline)]
pub use lsh_core::{
    self, CollisionLaw, Error, Family, Hasher, Metric, Result, Seed, SparseEntry, hash_token,
};
