#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(clippy::missing_errors_doc)]

mod data;
mod digest;
mod engine;
mod error;
mod family;
mod forecast;
mod goal;
mod index;
mod input;
mod join;
mod keep;
mod metric;
mod options;
mod outcome;
mod plan;
mod watch;

pub use data::Data;
pub use digest::Digest;
pub use error::{Error, Result};
pub use family::Family;
pub use forecast::{Assumptions, Curve, Forecast};
pub use index::{Deduplicated, Hit, Hits, Index, Search};
pub use input::{Input, RecordSource};
pub use join::forecast::{forecast, forecast_neighbours, forecast_without_data};
pub use join::neighbours::{neighbours, neighbours_between};
pub use join::stages::TextJoin;
pub use join::{dedup, dedup_against, pairs, pairs_between};
pub use keep::Keep;
pub use lsh_cells::{F16, Vectors};
pub use lsh_core::{self, Banding, Matrix, Points, QueryStats, Ragged, Seed, SparseEntry, Strings};
pub use lsh_index::file::{FileError, StoredFile};
pub use lsh_index::segments::Labels;
pub use lsh_join::jaccard::{SignedText, TextSource};
pub use lsh_join::{Bin, Cluster, NO_BLOCK, ScoredPair};
pub use lsh_minhash::{Normalisation, Shingle};
pub use metric::{Closeness, DataKind, Metric};
pub use options::Options;
pub use outcome::{Clusters, Matches, Summary};
pub use plan::{Plan, Promise, Structure};
pub use watch::{Observer, Warning, Watch};

#[doc(hidden)]
pub use {
    Assumptions as Supposed, Deduplicated as Sifted, forecast_without_data as forecast_supposed,
};

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct ProjectReadme;
