#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(clippy::missing_errors_doc)]

mod note;
mod other;
mod reader;
mod records;
mod sequences;
mod sparse;
mod values;

pub use note::{Note, Tell};
pub use reader::{Collection, Reader};
pub use records::{Records, blocks};
pub use sparse::sparse_data;
pub use values::Values;
