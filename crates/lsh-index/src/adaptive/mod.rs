//! Hash tables (Indyk and Motwani, 1998) with the adaptive stopping rule of Aumüller, Christiani,
//! Pagh and Vesterli (2019), for a family that is chosen at run time.

mod build;
mod calibrate;
mod evidence;
mod family;
mod pairs;
mod plan;
mod sample;
#[cfg(feature = "serde")]
mod store;
mod tables;
mod tuning;

pub use family::{AnyFamily, AnyHasher};
pub use pairs::ClosePairs;
pub use tables::{AdaptiveTables, Rung};
pub use tuning::Tuning;
