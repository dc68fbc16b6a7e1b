//! Distance-based hashing for any distance function or matrix.

#![forbid(unsafe_code)]
