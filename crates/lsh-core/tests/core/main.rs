//! Tests of the public API.

mod collections;
mod conformance;
mod planning;
mod properties;
mod recall;
mod scan;
mod seeds;
