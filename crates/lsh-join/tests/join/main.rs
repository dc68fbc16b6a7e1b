//! Every consumer against a naive join, with each kind of pair source.

mod consumers;
mod containment;
mod grid;
mod large_clusters;
mod matching;
mod neighbours;
mod stages;
