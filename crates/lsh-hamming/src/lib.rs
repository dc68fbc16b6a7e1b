//! Bit sampling, symbol sampling and multi-index hashing for Hamming distance.

#![forbid(unsafe_code)]
