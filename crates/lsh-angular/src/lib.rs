#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(clippy::missing_errors_doc)]

mod cosine;
mod cross_polytope;
mod direction;
mod dot;
mod hyperplane;
mod l2_sampling;
mod neighbour;
mod sign_sketch;
mod simhash;
mod simhash_bits;
mod sparse_hyperplane;

pub use cosine::Cosine;
pub use cross_polytope::{CrossPolytope, CrossPolytopeHasher};
pub use dot::Dot;
pub use hyperplane::{Hyperplane, HyperplaneHasher};
pub use l2_sampling::{L2Sampling, L2SamplingHasher};
pub use neighbour::{neighbour_at, sparse_neighbour_at};
pub use sign_sketch::{SignSketch, SparseSignSketch};
pub use simhash::SimHash;
pub use simhash_bits::{SimHashBits, SimHashBitsHasher};
pub use sparse_hyperplane::{SparseHyperplane, SparseHyperplaneHasher};

// What a user of this crate alone needs from lsh-core.
#[doc(no_inline)]
pub use lsh_core::{
    self, CollisionLaw, Error, Family, Hasher, Metric, MultiProbe, Result, Seed, Sketcher,
    SparseEntry, hash_token,
};
