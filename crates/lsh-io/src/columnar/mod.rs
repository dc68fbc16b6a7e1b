//! Parquet and Arrow files as Arrow record batches, for reading and rewriting alike.

mod batch;
mod cell;
mod conform;
mod ipc;
mod pandas;
#[cfg(feature = "parquet")]
pub(crate) mod parquet;
mod spelling;
mod table;
pub(crate) mod types;

pub(crate) use batch::{Batch, Fault, guarded};
pub(crate) use cell::{Cell, Items};
pub(crate) use conform::conform;
pub(crate) use pandas::{PANDAS, RangeIndex, index_columns};
pub(crate) use spelling::Spelling;
pub(crate) use table::{File, Outline, Table};
