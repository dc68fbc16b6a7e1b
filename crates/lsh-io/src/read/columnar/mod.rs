//! Reads the records of Parquet and Arrow files from their record batches.

mod columns;
mod describe;
mod json;
mod lists;
mod precedent;
mod reader;
mod records;

pub(crate) use reader::ColumnarReader;
