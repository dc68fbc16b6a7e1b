//! Tests of the public API.

mod bits;
mod distances;
mod hard_cases;
mod laws;
mod no_offset;
mod stability;
mod widths;

use lsh_core::{Hasher, Metric, Seed, SparseEntry};
use lsh_euclid::Minkowski;

type Pair<T> = (Vec<T>, Vec<T>);

/// Pairs from 0 to 8 `unit`s apart in the Lp distance, along one axis and in a random direction.
/// The first of each has `centre` for every coordinate.
fn pairs(dimension: usize, p: f64, centre: f32, unit: f32) -> Vec<Pair<f32>> {
    let axis = (0..dimension).map(|at| f32::from(at == dimension - 1)).collect();
    let mut pairs = Vec::new();
    for direction in [axis, gaussian(dimension, 1)] {
        let length = Minkowski::new(p).unwrap().distance(&direction[..], &vec![0.0; dimension]);
        for units in [0.0, 0.25, 1.0, 3.0, 8.0] {
            let moved = direction.iter().map(|x| centre + x / length as f32 * units * unit);
            pairs.push((vec![centre; dimension], moved.collect()));
        }
    }
    pairs
}

fn gaussian(dimension: usize, seed: u64) -> Vec<f32> {
    let mut random = Seed::new(seed).random();
    (0..dimension).map(|_| random.gaussian() as f32).collect()
}

/// The non-zeros of `dense`, at indices 100,000 apart.
fn sparse(dense: &[f32]) -> Vec<SparseEntry> {
    let entries = (0..).zip(dense).map(|(at, &value)| SparseEntry { index: at * 100_000, value });
    entries.filter(|entry| entry.value != 0.0).collect()
}

fn values<H: Hasher + ?Sized>(hasher: &H, point: &H::Point) -> lsh_core::Result<Vec<u64>> {
    let mut values = vec![0; hasher.functions()];
    hasher.hash(point, &mut values).map(|()| values)
}
