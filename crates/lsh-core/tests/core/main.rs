//! Tests of the public API.

mod collections;
mod conformance;
mod planning;
mod scan;
mod seeds;
