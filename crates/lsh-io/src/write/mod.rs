//! Writes results, and the records that de-duplication keeps.

pub(crate) mod array;
#[cfg(feature = "arrow")]
pub(crate) mod columnar;
mod documents;
mod folder;
mod hugging_face;
mod kept;
mod mark;
mod name;
#[cfg(feature = "npz")]
pub(crate) mod npz;
mod output;
mod pending;
mod reshape;
mod results;
mod selection;
pub(crate) mod text;
pub(crate) mod word_vectors;
mod writer;
#[cfg(feature = "xlsx")]
pub(crate) mod xlsx;

pub(crate) use kept::{check_kept, kept, losses};
pub(crate) use mark::Marker;
pub use mark::Marks;
pub use output::Output;
pub use results::{ResultFormat, ResultWriter};
pub(crate) use selection::Selection;
pub(crate) use writer::{Rewrite, Writer};
