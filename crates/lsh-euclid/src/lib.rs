//! Stable projections and random binning for Euclidean and other Lp distances.

#![forbid(unsafe_code)]
