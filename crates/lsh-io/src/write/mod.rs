//! Writes results, and the records that de-duplication keeps.

mod array;
mod folder;
mod kept;
mod mark;
mod output;
#[cfg(feature = "parquet")]
mod parquet;
mod pending;
mod results;
mod selection;
mod text;

pub(crate) use kept::{check_kept, kept};
pub(crate) use mark::Marker;
pub use mark::Marks;
pub use output::Output;
pub use results::{ResultFormat, ResultWriter};
pub(crate) use selection::Selection;
