//! Hash tables, LSH Forest, joins and stored indexes for any hash family.

#[cfg(feature = "file")]
pub mod file;
pub mod join;
