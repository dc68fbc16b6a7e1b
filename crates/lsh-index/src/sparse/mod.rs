//! Cosine search among sparse vectors, and the TF-IDF weights that turn records into such vectors.
//!
//! [`CosineIndex`] is exact. Its lists grow with the collection, so a large join is quicker through
//! [`CosineTables`], which are calibrated against it.

mod accumulator;
mod calibrate;
mod cost;
mod index;
mod job;
mod order;
mod pass;
mod postings;
mod tables;
mod tfidf;
mod trials;
mod verifier;

pub use index::CosineIndex;
pub use job::Job;
pub use tables::CosineTables;
pub use tfidf::{Elements, Frequencies, TfIdf};
