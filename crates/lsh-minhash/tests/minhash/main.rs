//! Tests of the public API.

mod adaptive;
mod dna;
mod estimates;
mod families;
mod fold;
mod multisets;
mod properties;
mod shingles;
mod signatures;
mod stability;

use lsh_core::Seed;
use lsh_minhash::{Scheme, Signer};

const SCHEMES: [Scheme; 8] = [
    Scheme::Rounds,
    Scheme::MinHash,
    Scheme::MaxHash,
    Scheme::Plain,
    Scheme::Rotation,
    Scheme::Improved,
    Scheme::Optimal,
    Scheme::Weighted,
];

fn signer(scheme: Scheme, slots: usize, seed: u64) -> Signer {
    Signer::new(scheme, slots, Seed::new(seed)).unwrap()
}

/// Two sets whose similarity is `shared / union`. Consecutive integers expose weak mixing.
fn overlapping(shared: u64, union: u64) -> (Vec<u64>, Vec<u64>) {
    let own = (union - shared) / 2;
    ((0..own + shared).collect(), (own..union).collect())
}
