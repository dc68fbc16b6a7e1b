//! Choosing the [`Design`] of a [`Searcher`](crate::Searcher) for a [`Job`], by a cost model.
//!
//! [`BitPlanner`] serves families of two values, whose forests probe nearby keys. [`KeyPlanner`]
//! serves families of many values, such as MinHash. Costs are in about nanoseconds.

mod bits;
mod job;
mod keys;
mod profile;
mod workload;

pub use bits::BitPlanner;
pub use job::{Demand, Design, Job, Purpose, Shape};
pub use keys::KeyPlanner;
pub use profile::Profile;
pub use workload::BitFamily;
