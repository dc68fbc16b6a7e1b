#![doc = include_str!("../README.md")]
#![warn(clippy::missing_errors_doc)]

mod adaptive;
mod batch;
mod binomial;
mod buckets;
mod candidates;
mod cost;
mod encode;
#[cfg(feature = "file")]
pub mod file;
mod forest;
mod inverted;
#[doc(hidden)]
#[allow(missing_docs, clippy::missing_errors_doc)]
pub mod join;
mod keyed;
mod ladder;
mod layout;
pub mod planner;
mod scan;
mod search;
mod searcher;
#[cfg(feature = "file")]
pub mod segments;
mod sketcher;
pub mod sparse;
mod tables;

#[doc(hidden)]
pub use adaptive::ClosePairs;
pub use adaptive::{AdaptiveTables, AnyFamily, AnyHasher, Rung, Tuning};
pub use batch::batch;
pub use forest::{Forecast, Forest, ForestShape};
pub use inverted::{CompactLists, Decoder, InvertedLists, Overlap};
pub use ladder::{Ladder, LadderShape};
pub use scan::Scan;
pub use search::Search;
pub use searcher::{Query, Searcher};
pub use sketcher::{FamilySketcher, NoSketch};
pub use tables::Tables;

// What a user of this crate alone needs from lsh-core.
#[doc(no_inline)]
pub use lsh_core::{
    self, Answer, Attempt, Banding, Error, Filter, Matrix, Neighbour, Planner, Points, Ragged,
    Result, Seed, Strings, Want,
};
