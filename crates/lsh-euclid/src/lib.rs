#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(clippy::missing_errors_doc)]

mod binning;
mod buckets;
mod cuts;
mod johnson_lindenstrauss;
mod metric;
mod parity;
mod pstable;
mod sparse_pstable;
mod stable;
mod width;

pub use binning::{RandomBinning, RandomBinningHasher};
pub use cuts::{Cuts, CutsHasher};
pub use johnson_lindenstrauss::JohnsonLindenstrauss;
pub use metric::{Euclidean, Manhattan, Minkowski};
pub use parity::{Parity, ParityHasher, ParityLaw};
pub use pstable::{PStable, PStableHasher};
pub use sparse_pstable::{SparsePStable, SparsePStableHasher};
pub use width::{best_width, width_for_data, width_for_radius};

// What a user of this crate alone needs from lsh-core.
#[doc(no_inline)]
pub use lsh_core::{
    self, CollisionLaw, Error, Family, Hasher, Metric, MultiProbe, Result, Seed, SparseEntry,
};
