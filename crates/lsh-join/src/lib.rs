#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(clippy::missing_errors_doc)]

mod banded;
mod batches;
pub mod buckets;
mod column;
mod compared;
mod components;
#[cfg(feature = "jaccard")]
pub mod containment;
mod copies;
mod dedup;
mod digest;
mod error;
mod indexed;
#[cfg(feature = "jaccard")]
pub mod jaccard;
mod neighbours;
mod pairs;
mod parallel;
mod partition;
mod records;
mod settings;
mod sides;
mod source;

pub use banded::{BandedSource, banding_for};
pub use components::Components;
pub use dedup::{Clusters, Linkage, Matches, dedup, dedup_against, dedup_ranked, greedy_drops};
pub use digest::{Bin, Cluster, Digest};
pub use error::{Error, Result};
pub use indexed::{Indexable, IndexedSource, RangeIndex};
pub use neighbours::{NearestIndex, Rankable, neighbours};
pub use pairs::{Listed, pairs};
pub use parallel::in_order;
pub use partition::Partition;
pub use records::Records;
pub use settings::{NO_BLOCK, Settings};
pub use sides::Sides;
pub use source::{Comparison, Members, PairSource, Query, ScoredPair, Searcher};

// What a user of this crate alone needs from lsh-core.
#[doc(no_inline)]
pub use lsh_core::{self, Banding, Progress, QueryStats, Ragged, Seed, Strings};
