#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(clippy::missing_errors_doc)]

#[cfg(feature = "arrow")]
mod columnar;
mod content;
mod dataset;
mod error;
mod format;
#[cfg(any(feature = "arrow", feature = "xlsx"))]
mod guard;
mod ids;
mod layout;
pub mod limits;
mod location;
mod options;
mod order;
mod partition;
mod paths;
mod progress;
mod read;
mod registry;
mod repeats;
mod rounding;
mod scalars;
mod spill;
mod stream;
mod texts;
mod walk;
mod write;

pub use content::{Content, Spilled};
pub use dataset::Dataset;
pub use error::{Error, Place, Result};
pub use format::Format;
pub use ids::{Id, IdReader, Ids};
pub use options::{Decimal, Delimiter, ReadOptions, Want};
pub use order::{First, Order};
pub use paths::Paths;
pub use progress::Progress;
pub use rounding::Rounding;
pub use scalars::Scalars;
pub use texts::Texts;
pub use write::{Marks, Output, ResultFormat, ResultWriter};
