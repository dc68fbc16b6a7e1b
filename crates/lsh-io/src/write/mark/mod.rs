//! The column that is added to each record, in place of dropping some.

#[cfg(feature = "arrow")]
mod columnar;
mod marker;
pub(super) mod text;

#[cfg(any(feature = "npz", feature = "xlsx"))]
pub(super) use marker::Mark;
pub(crate) use marker::Marker;
pub use marker::Marks;
