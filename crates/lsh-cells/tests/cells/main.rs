//! Tests of the public interface.

mod data;
mod edges;
mod growth;
mod recall;
mod scan;
mod voronoi;
