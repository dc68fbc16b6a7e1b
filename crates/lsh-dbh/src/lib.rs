#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(clippy::missing_errors_doc)]

mod distance_based;
mod interval;
mod metric;
mod pool;
mod tuner;

pub use distance_based::{DistanceBased, DistanceBasedHasher, line_position};
pub use interval::Interval;
pub use metric::{Counted, DistanceFn, DistanceMatrix};
pub use tuner::Tuner;

// What a user of this crate alone needs from lsh-core.
#[doc(no_inline)]
pub use lsh_core::{self, Banding, Error, Family, Hasher, Metric, Points, Result, Seed};
