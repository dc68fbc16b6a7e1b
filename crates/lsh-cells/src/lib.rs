#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(clippy::missing_errors_doc)]

mod blocks;
mod calibrate;
mod cells;
mod centres;
mod code;
mod curve;
mod descent;
mod distance;
mod entry;
mod estimate;
mod layout;
mod lift;
mod line;
mod options;
mod partition;
mod rescore;
mod route;
mod scan;
mod screen;
mod search;
mod seen;
mod select;
mod sketch;
mod space;
mod tables;
mod train;
mod vectors;
mod voronoi;
mod walk;

pub use cells::Cells;
pub use descent::NnDescent;
pub use distance::Distance;
use lsh_core::parallel;
pub use lsh_core::{
    self, Answer, Error, Family, Filter, Hasher, Matrix, MultiProbe, Points, Result, Seed,
};
pub use lsh_simd::{Coordinate, F16, Values};
pub use options::BuildOptions;
pub use scan::Scan;
pub use search::Search;
pub use space::MAX_DIMENSIONS;
pub use vectors::Vectors;
pub use voronoi::{Voronoi, VoronoiHasher};
