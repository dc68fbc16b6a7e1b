//! Points at chosen distances from each other.

use lsh_core::{Random, SparseEntry};

pub(super) type Pair<T> = (Vec<T>, Vec<T>);

/// Sets of nearly one size, with `union` elements between them and a similarity as near as can be.
pub(super) fn sets(union: usize, similarity: f64) -> Pair<u64> {
    let (union, shared) = (union as u64, (similarity * union as f64).round() as u64);
    let only_first = (union - shared) / 2;
    ((0..only_first + shared).collect(), (only_first..union).collect())
}

pub(super) fn gaussian(dimension: usize, random: &mut Random) -> Vec<f32> {
    (0..dimension).map(|_| random.gaussian() as f32).collect()
}

/// `start`, turned by `degrees` in a random direction.
pub(super) fn turned(start: &[f32], degrees: f64, random: &mut Random) -> Vec<f32> {
    let start: Vec<_> = start.iter().copied().map(f64::from).collect();
    let mut across: Vec<_> = start.iter().map(|_| random.gaussian()).collect();
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let along = dot(&start, &across) / dot(&start, &start);
    across.iter_mut().zip(&start).for_each(|(across, start)| *across -= along * start);
    let stretch = (dot(&start, &start) / dot(&across, &across)).sqrt();
    let (sine, cosine) = libm::sincos(degrees.to_radians());
    start.iter().zip(across).map(|(a, b)| (cosine * a + sine * stretch * b) as f32).collect()
}

/// `start`, moved by `distance` under the Lp norm in a random direction.
pub(super) fn moved(start: &[f32], p: f64, distance: f64, random: &mut Random) -> Vec<f32> {
    let step: Vec<_> = start.iter().map(|_| random.gaussian()).collect();
    let length = libm::pow(step.iter().map(|x| libm::pow(x.abs(), p)).sum(), p.recip());
    start.iter().zip(step).map(|(&a, b)| (f64::from(a) + b * distance / length) as f32).collect()
}

/// The packed `code` of `length` bits, with `count` random ones flipped.
pub(super) fn flipped(code: &[u64], length: usize, count: usize, random: &mut Random) -> Vec<u64> {
    let mut code = code.to_vec();
    random.sample(length, count).into_iter().for_each(|bit| code[bit / 64] ^= 1 << (bit % 64));
    code
}

/// The same pair, spread over a million dimensions or so.
pub(super) fn sparse((a, b): Pair<f32>) -> Pair<SparseEntry> {
    let entry = |(at, value): (u32, f32)| SparseEntry { index: at * 65_521, value };
    ((0..).zip(a).map(entry).collect(), (0..).zip(b).map(entry).collect())
}
