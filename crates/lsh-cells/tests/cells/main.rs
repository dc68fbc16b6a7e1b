//! Tests of the public interface.

mod batch;
mod copies;
mod data;
mod descent;
mod dot;
mod edges;
mod growth;
mod narrow;
mod recall;
mod scan;
mod voronoi;
