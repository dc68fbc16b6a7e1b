//! Reads and rewrites files through the public interface.

mod arrays;
mod common;
mod encodings;
mod folders;
mod json;
mod limits;
mod lines;
mod mutation;
#[cfg(feature = "parquet")]
mod parquet_files;
mod results;
mod rewrite;
mod shards;
mod spilled;
mod tables;
