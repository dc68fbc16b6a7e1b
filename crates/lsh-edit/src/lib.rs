#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod bounds;
mod choose;
mod hashed;
mod index;
mod levenshtein;
mod options;
mod profile;
mod query;
mod rows;
mod samples;
mod search;
mod signatures;
mod signed;
#[cfg(feature = "serde")]
mod store;
mod tolerance;
mod trial;

pub use index::EditIndex;
pub use levenshtein::Levenshtein;
pub use options::{Options, Structure};
pub use profile::QGramProfile;
pub use query::Query;
pub use tolerance::relative_radius;

// What a user of this crate alone needs from lsh-core.
#[doc(no_inline)]
pub use lsh_core::{
    self, Answer, Banding, Error, Filter, Metric, Neighbour, Progress, Result, Seed, Strings, Want,
};
