// Written by `cargo xtask pin`. Never edit it.

#[cfg(feature = "auto")]
mod lsh_auto;
mod lsh_angular;
mod lsh_core;
mod lsh_simd;
mod lsh_cells;
mod lsh_dbh;
mod lsh_euclid;
mod lsh_hamming;
mod lsh_index;
mod lsh_minhash;
mod lsh_io;
