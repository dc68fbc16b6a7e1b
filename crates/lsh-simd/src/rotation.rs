//! The fast Walsh-Hadamard transform, random rotations made from it, and the signs of the result.
//!
//! Rounds of random signs and a Hadamard transform stand in for a Gaussian rotation, as in Andoni,
//! Indyk, Laarhoven, Razenshteyn and Schmidt (2015). [`Rotation`] departs from them by a layer of
//! Givens rotations, and by taking any length without padding.

use crate::Backend;
use crate::lanes::{LANES, Lanes, with_lanes};

/// The Walsh-Hadamard transform in place. It multiplies lengths by the root of `values.len()`.
///
/// # Panics
/// If the length is not a power of two.
pub fn hadamard(values: &mut [f32]) {
    assert!(values.len().is_power_of_two(), "the length must be a power of two");
    with_lanes!(Backend::current(), |lanes| transform(lanes, values));
}

/// Sets bit `i % 64` of word `i / 64` when value `i` is above 0, and clears every other bit.
///
/// # Panics
/// If `words` is too short.
pub fn sign_bits(values: &[f32], words: &mut [u64]) {
    sign_bits_on(Backend::current(), values, words);
}

fn sign_bits_on(backend: Backend, values: &[f32], words: &mut [u64]) {
    let (chunks, rest) = values.as_chunks::<LANES>();
    words.fill(0);
    with_lanes!(backend, |lanes| {
        let zero = lanes.splat(0.0);
        let mut put =
            |chunk: usize, bits: u16| words[chunk / 4] |= u64::from(bits) << (chunk % 4 * LANES);
        for (chunk, values) in chunks.iter().enumerate() {
            put(chunk, lanes.less(zero, lanes.load(values)));
        }
        if !rest.is_empty() {
            put(chunks.len(), lanes.less(zero, lanes.load_partial(rest)));
        }
    });
}

#[inline(always)]
fn transform<L: Lanes>(lanes: L, values: &mut [f32]) {
    if values.len() < LANES {
        let mut stride = 1;
        while stride < values.len() {
            values.chunks_exact_mut(2 * stride).for_each(fold_halves);
            stride *= 2;
        }
        return;
    }
    let chunks = values.as_chunks_mut::<LANES>().0;
    for chunk in chunks.iter_mut() {
        *chunk = lanes.store(lanes.butterflies(lanes.load(chunk)));
    }
    let mut stride = 1;
    // Two strides a pass halve the loads and stores.
    while 4 * stride <= chunks.len() {
        for group in chunks.chunks_exact_mut(4 * stride) {
            let (front, back) = group.split_at_mut(2 * stride);
            let ((a, b), (c, d)) = (front.split_at_mut(stride), back.split_at_mut(stride));
            for (((a, b), c), d) in a.iter_mut().zip(b).zip(c).zip(d) {
                let (w, x, y, z) = (lanes.load(a), lanes.load(b), lanes.load(c), lanes.load(d));
                let (w, x) = (lanes.add(w, x), lanes.sub(w, x));
                let (y, z) = (lanes.add(y, z), lanes.sub(y, z));
                (*a, *c) = (lanes.store(lanes.add(w, y)), lanes.store(lanes.sub(w, y)));
                (*b, *d) = (lanes.store(lanes.add(x, z)), lanes.store(lanes.sub(x, z)));
            }
        }
        stride *= 4;
    }
    if stride < chunks.len() {
        let (front, back) = chunks.split_at_mut(stride);
        for (a, b) in front.iter_mut().zip(back) {
            let (x, y) = (lanes.load(a), lanes.load(b));
            (*a, *b) = (lanes.store(lanes.add(x, y)), lanes.store(lanes.sub(x, y)));
        }
    }
}

#[inline(always)]
fn fold_halves(values: &mut [f32]) {
    let (front, back) = values.split_at_mut(values.len() / 2);
    for (a, b) in front.iter_mut().zip(back) {
        (*a, *b) = (*a + *b, *a - *b);
    }
}

#[inline(always)]
fn turn_pairs(values: &mut [f32], turns: &[f32]) {
    let (front, back) = values.split_at_mut(turns.len() / 2);
    let (cosines, sines) = turns.split_at(turns.len() / 2);
    for ((a, b), (cosine, sine)) in front.iter_mut().zip(back).zip(cosines.iter().zip(sines)) {
        (*a, *b) = (cosine * *a - sine * *b, sine * *a + cosine * *b);
    }
}

/// A random rotation in `O(n log n)`: rounds of random signs and a Hadamard transform.
///
/// A length that is a power of two takes three rounds. Any other takes four, which transform the
/// front and the back in turn and then mix the two halves. Short rotations have few outcomes, so
/// pad to 64 or more where a collision law depends on the rotation being uniform.
///
/// After the first round, pairs of coordinates turn by random angles. With signs alone, vectors of a
/// few small integers would land on a lattice, where coordinates tie with each other and with 0.
///
/// # Example
///
/// ```
/// let mut word = 1_u64;
/// let rotation = lsh_simd::Rotation::new(64, || {
///     word = word.wrapping_mul(0x9e37_79b9_7f4a_7c15);
///     word
/// });
/// let mut rotated = [0.0; 64];
/// rotation.apply(&[3.0, 4.0], &mut rotated);
/// assert!((lsh_simd::norm(&rotated) - 5.0).abs() < 1e-4);
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Rotation {
    length: usize,
    /// For each round, a sign for each coordinate, times the scale that keeps lengths.
    factors: Vec<f32>,
    /// The cosines, then the sines, of the angles by which pairs turn after the first round.
    turns: Vec<f32>,
}

impl Rotation {
    /// A rotation of `length` coordinates, whose signs are the bits that `random_word` returns.
    pub fn new(length: usize, mut random_word: impl FnMut() -> u64) -> Self {
        let rounds = if length.is_power_of_two() { 3 } else { 4 };
        let mut factors = Vec::with_capacity(rounds * length);
        for round in 0..rounds {
            let window = window(length, round);
            let mut word = 0;
            for position in 0..length {
                if position % 64 == 0 {
                    word = random_word();
                }
                let growth = if window.contains(&position) { window.len() } else { 1 };
                let halves = if length.is_power_of_two() { 1 } else { 2 };
                let scale = (1.0 / (growth * halves) as f64).sqrt() as f32;
                factors.push(if word >> (position % 64) & 1 == 0 { scale } else { -scale });
            }
        }
        let mut turns = vec![0.0; length / 2 * 2];
        let (cosines, sines) = turns.split_at_mut(length / 2);
        for (cosine, sine) in cosines.iter_mut().zip(sines) {
            // The tangent of half the angle gives both without a library call that could vary.
            let tangent = random_word() as f64 / u64::MAX as f64;
            let scale = 2.0 / (1.0 + tangent * tangent);
            (*cosine, *sine) = ((scale - 1.0) as f32, (scale * tangent) as f32);
        }
        Self { length, factors, turns }
    }

    /// The number of coordinates.
    #[must_use]
    pub fn length(&self) -> usize {
        self.length
    }

    /// Writes the rotation of `vector`, padded with zeros, into `rotated`. Lengths are kept.
    ///
    /// # Panics
    /// If `vector` is longer than [`length`](Self::length), or `rotated` is not exactly that long.
    pub fn apply(&self, vector: &[f32], rotated: &mut [f32]) {
        rotated[..vector.len()].copy_from_slice(vector);
        rotated[vector.len()..].fill(0.0);
        self.apply_in_place(rotated);
    }

    /// Rotates `values`.
    ///
    /// # Panics
    /// If there are not exactly [`length`](Self::length) of them.
    pub fn apply_in_place(&self, values: &mut [f32]) {
        self.apply_on(Backend::current(), values);
    }

    fn apply_on(&self, backend: Backend, values: &mut [f32]) {
        assert_eq!(values.len(), self.length);
        with_lanes!(backend, |lanes| {
            for (round, factors) in self.factors.chunks_exact(self.length.max(1)).enumerate() {
                for (value, factor) in values.iter_mut().zip(factors) {
                    *value *= factor;
                }
                transform(lanes, &mut values[window(self.length, round)]);
                if !self.length.is_power_of_two() {
                    fold_halves(values);
                    if self.length % 2 == 1 {
                        values[self.length - 1] *= std::f32::consts::SQRT_2;
                    }
                }
                if round == 0 {
                    turn_pairs(values, &self.turns);
                }
            }
        });
    }
}

/// The coordinates that a round transforms.
#[inline(always)]
fn window(length: usize, round: usize) -> std::ops::Range<usize> {
    let size = length.checked_ilog2().map_or(0, |power| 1 << power);
    if round.is_multiple_of(2) { 0..size } else { length - size..length }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dot;
    use crate::sums::tests::noise;

    fn rotation(length: usize) -> Rotation {
        let mut state = 7_u64;
        Rotation::new(length, || {
            state = state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
            state ^ state >> 32
        })
    }

    #[test]
    fn the_transform_gives_the_bits_of_naive_butterflies() {
        for backend in Backend::available() {
            for power in 0..11 {
                let mut expected = noise(1 << power, 1);
                let mut found = expected.clone();
                for stride in (0..power).map(|stage| 1 << stage) {
                    for low in (0..1 << power).filter(|low| low & stride == 0) {
                        let (a, b) = (expected[low], expected[low + stride]);
                        (expected[low], expected[low + stride]) = (a + b, a - b);
                    }
                }
                with_lanes!(backend, |lanes| transform(lanes, &mut found));
                assert_eq!(found, expected, "{backend}, {power}");
            }
        }
    }

    #[test]
    fn sign_bits_mark_the_positive_values() {
        for backend in Backend::available() {
            for length in [1, 16, 63, 64, 65, 150] {
                let mut values = noise(length, 2);
                values[0] = 0.0;
                let mut words = [u64::MAX; 3];
                sign_bits_on(backend, &values, &mut words);
                for bit in 0..192 {
                    let positive = values.get(bit).is_some_and(|&value| value > 0.0);
                    assert_eq!(words[bit / 64] >> (bit % 64) & 1 == 1, positive);
                }
            }
        }
    }

    #[test]
    fn rotations_keep_dot_products_on_every_path() {
        for length in [1, 2, 3, 64, 100, 101, 384, 1000] {
            let (rotation, a, b) = (rotation(length), noise(length, 1), noise(length, 2));
            let (mut turned_a, mut turned_b) = (vec![0.0; length], vec![0.0; length]);
            rotation.apply(&a, &mut turned_a);
            rotation.apply(&b, &mut turned_b);
            assert!((dot(&turned_a, &turned_b) - dot(&a, &b)).abs() < 1e-3, "{length}");
            assert!((dot(&turned_a, &turned_a) / dot(&a, &a) - 1.0).abs() < 1e-5, "{length}");
            for backend in Backend::available() {
                let mut found = a.clone();
                rotation.apply_on(backend, &mut found);
                assert_eq!(found, turned_a);
            }
        }
    }

    #[test]
    fn rotations_spread_one_coordinate_over_all() {
        for length in [256, 384, 520, 1000] {
            for position in [0, length / 2, length - 1] {
                let mut values = vec![0.0; length];
                values[position] = 1.0;
                rotation(length).apply_in_place(&mut values);
                // A Gaussian coordinate passes six standard deviations once in 500 million.
                assert!(values.iter().all(|value| value * value < 36.0 / length as f32));
            }
        }
    }
}
