//! Hash buckets built by sorting, for pair sources that bring their own keys.

mod entry;
mod search;
mod table;

pub use self::entry::{Entry, shared_runs};
pub(crate) use self::search::{BucketSearcher, Verifier};
pub use self::table::{Buckets, Candidates};
