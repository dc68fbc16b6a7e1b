//! Tests of the public interface.

mod copies;
mod data;
mod edges;
mod growth;
mod narrow;
mod recall;
mod scan;
mod voronoi;
