#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(clippy::missing_errors_doc)]

mod amplify;
mod array;
mod collections;
#[cfg(feature = "dev")]
pub mod conformance;
mod error;
mod implicit;
mod key;
pub mod parallel;
mod plan;
mod progress;
mod query;
pub mod recall;
pub mod scan;
pub mod screen;
mod seed;
mod sensitivity;
mod sparse;
#[cfg(feature = "serde")]
pub mod store;
mod traits;

pub use amplify::{And, AndHasher, Cascade, CascadeHasher};
pub use array::{Array, Source};
pub use collections::{Matrix, Points, PointsMut, Ragged, Strings, is_blank};
pub use error::{Error, MAX_FUNCTIONS, MAX_POINTS, Result, check};
pub use implicit::ImplicitMatrix;
pub use key::{bucket_key, hash_token, mix, replace_in_key};
pub use plan::{Banding, Planner};
pub use progress::Progress;
pub use query::{Answer, Attempt, Filter, Nearest, Neighbour, Pair, QueryStats, Want};
pub use seed::{Random, Seed};
pub use sensitivity::Sensitivity;
pub use sparse::SparseEntry;
pub use traits::{
    Alternative, CollisionLaw, Family, Hasher, Metric, MixedValues, MultiProbe, Sketcher,
};
