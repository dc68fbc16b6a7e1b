//! Tests of the public API.

mod hard_cases;
mod laws;
mod sketches;
mod stability;

use lsh_core::{Hasher, Seed, Sketcher, SparseEntry};

type Pair<T> = (Vec<T>, Vec<T>);

/// Pairs at several angles, of unequal lengths. Some lie in the plane of two axes, which is the
/// hardest case for a fast rotation, and the others in a random plane.
fn pairs(dimension: usize) -> Vec<Pair<f32>> {
    let mut pairs = Vec::new();
    for degrees in [0.0, 1.0, 20.0, 45.0, 80.0, 130.0] {
        let axis = |axis| (0..dimension).map(|at| f32::from(at == axis)).collect::<Vec<_>>();
        let planes =
            [(axis(0), axis(dimension - 1)), (gaussian(dimension, 1), gaussian(dimension, 2))];
        let (sine, cosine) = f32::to_radians(degrees).sin_cos();
        for (a, other) in planes {
            let b = a.iter().zip(&other).map(|(a, other)| 3.0 * (cosine * a + sine * other));
            pairs.push((a.clone(), b.collect()));
        }
    }
    pairs
}

fn gaussian(dimension: usize, seed: u64) -> Vec<f32> {
    let mut random = Seed::new(seed).random();
    (0..dimension).map(|_| random.gaussian() as f32).collect()
}

/// The non-zeros of `dense`, at indices `stride` apart.
fn sparse(dense: &[f32], stride: u32) -> Vec<SparseEntry> {
    let entries = (0..).zip(dense).map(|(at, &value)| SparseEntry { index: at * stride, value });
    entries.filter(|entry| entry.value != 0.0).collect()
}

fn convert<T>(pairs: &[Pair<f32>], point: impl Fn(&[f32]) -> Vec<T>) -> Vec<Pair<T>> {
    pairs.iter().map(|(a, b)| (point(a), point(b))).collect()
}

fn values<H: Hasher>(hasher: &H, point: &H::Point) -> lsh_core::Result<Vec<u64>> {
    let mut values = vec![0; hasher.functions()];
    hasher.hash(point, &mut values).map(|()| values)
}

fn sketch<S: Sketcher>(sketcher: &S, point: &S::Point) -> lsh_core::Result<Vec<u64>> {
    let mut words = vec![0; sketcher.words()];
    sketcher.sketch(point, &mut words).map(|()| words)
}
