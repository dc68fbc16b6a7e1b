//! Any Python objects under a Python function, or the rows of a distance matrix, searched by
//! distance-based hashing.

mod distance;
mod index;
mod join;

pub(crate) use distance::{Distance, Item};
pub(crate) use index::ObjectIndex;
pub(crate) use join::{dedup, dedup_against, pairs};
