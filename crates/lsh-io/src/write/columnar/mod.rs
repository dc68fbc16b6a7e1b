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
mod plan;
#[cfg(feature = "parquet")]
mod properties;
#[allow(dead_code)]
mod results;
mod unify;

pub(crate) use kept::ColumnarWriter;
#[allow(unused_imports)]
pub(super) use results::ResultTable;
