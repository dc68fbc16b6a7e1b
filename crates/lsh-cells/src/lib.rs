//! Voronoi cells with residual sketches: calibrated search in dense vectors.

#![forbid(unsafe_code)]

mod distance;
mod line;
mod parallel;
mod scan;
mod search;

pub use distance::Distance;
pub use scan::Scan;
pub use search::Search;
