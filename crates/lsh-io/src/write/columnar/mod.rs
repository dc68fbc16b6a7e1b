//! Writes Parquet and Arrow files: the kept rows of either, and results.

#[cfg(feature = "parquet")]
mod categories;
mod dictionary;
mod encoder;
mod ipc;
mod kept;
mod metadata;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(feature = "parquet")]
mod parquet_column;
mod plan;
#[cfg(feature = "parquet")]
mod properties;
mod results;
mod unify;

pub(crate) use kept::ColumnarWriter;
pub(super) use results::ResultTable;
