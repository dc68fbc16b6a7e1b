//! Voronoi cells with residual sketches: calibrated search in dense vectors.

#![forbid(unsafe_code)]
