//! Reads and rewrites files through the public interface.

mod arrays;
mod choice;
#[cfg(feature = "parquet")]
mod columnar_limits;
mod common;
mod compressed;
mod encodings;
mod folders;
mod json;
mod limits;
mod lines;
mod mutation;
#[cfg(feature = "npz")]
mod npz;
#[cfg(feature = "parquet")]
mod parquet_files;
#[cfg(feature = "parquet")]
mod parquet_quirks;
mod printed;
mod results;
mod rewrite;
mod rounding;
#[cfg(feature = "sequences")]
mod sequences;
mod shards;
mod spilled;
mod tables;
mod word_vectors;
#[cfg(feature = "xlsx")]
mod xlsx;
