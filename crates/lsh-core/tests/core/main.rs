//! Tests of the public API.

mod collections;
mod planning;
mod seeds;
