//! Seeded inputs.

use lsh_core::{Seed, SparseEntry};
use rand::RngExt;

pub(crate) const DIMENSION: usize = 128;

/// Enough inputs that a branch predictor cannot learn them.
pub(crate) const POINTS: usize = 256;

pub(crate) fn vectors(dimension: usize) -> Vec<Vec<f32>> {
    let mut rng = Seed::new(1).random();
    (0..POINTS).map(|_| (0..dimension).map(|_| rng.random_range(-1.0..1.0)).collect()).collect()
}

/// Vectors with 50 entries each.
pub(crate) fn sparse_vectors() -> Vec<Vec<SparseEntry>> {
    let mut rng = Seed::new(2).random();
    let mut entry = |at: u32| SparseEntry {
        index: at * 1000 + rng.random_range(0..1000),
        value: rng.random_range(0.1..1.0),
    };
    (0..POINTS).map(|_| (0..50).map(&mut entry).collect()).collect()
}

/// Runs of random words, which serve as sets and as bit codes.
pub(crate) fn words(length: usize) -> Vec<Vec<u64>> {
    let mut rng = Seed::new(3).random();
    (0..POINTS).map(|_| (0..length).map(|_| rng.random()).collect()).collect()
}

/// Sets whose elements have weights.
pub(crate) fn weighted_sets(length: usize) -> Vec<Vec<(u64, f32)>> {
    let weigh = |element: u64| (element, 1.0 + (element % 8) as f32);
    words(length).into_iter().map(|set| set.into_iter().map(weigh).collect()).collect()
}

/// Words of 1 to 12 of these letters.
pub(crate) fn text(words: usize, letters: std::ops::RangeInclusive<char>) -> String {
    let mut rng = Seed::new(4).random();
    let word =
        |_| (0..rng.random_range(1..=12)).map(|_| rng.random_range(letters.clone())).collect();
    (0..words).map(word).collect::<Vec<String>>().join(" ")
}
