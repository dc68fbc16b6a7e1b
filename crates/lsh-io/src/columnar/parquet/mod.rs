//! Parquet files, which the `parquet` crate decodes from pages that are checked here.

mod codec;
mod file;
mod footer;
mod pages;
mod runs;
mod schema;
mod thrift;

pub(crate) use file::{Model, ParquetFile};
pub(crate) use footer::annotate;
pub(crate) use schema::{ARROW_SCHEMA, Column, View, is_unknown, rebuilt, root};
