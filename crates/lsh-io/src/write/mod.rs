//! Writes results, and the records that de-duplication keeps.

pub(crate) mod array;
mod documents;
mod folder;
mod kept;
mod mark;
mod name;
mod output;
#[cfg(feature = "parquet")]
pub(crate) mod parquet;
mod pending;
mod reshape;
mod results;
mod selection;
pub(crate) mod text;
pub(crate) mod word_vectors;
mod writer;

pub(crate) use kept::{check_kept, kept};
pub(crate) use mark::Marker;
pub use mark::Marks;
pub use output::Output;
pub use results::{ResultFormat, ResultWriter};
pub(crate) use selection::Selection;
pub(crate) use writer::{Rewrite, Writer};
