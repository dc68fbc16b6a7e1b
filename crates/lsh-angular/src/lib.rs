//! Hyperplanes, SimHash, cross-polytope hashing and sign sketches for cosine similarity.

#![forbid(unsafe_code)]
