//! Preparing a dense vector for hashing: checks, a scale at which `f32` is safe, and rotations.

use std::borrow::Cow;

use lsh_core::{Error, Result, Seed, check};
use lsh_simd::Rotation;

/// The length to which vectors are padded before a rotation. Shorter rotations mix too little for
/// the collision laws to hold.
pub(crate) fn padded(dimension: usize) -> usize {
    dimension.next_power_of_two().max(64)
}

/// Draws `count` independent rotations.
pub(crate) fn rotations(count: usize, length: usize, seed: Seed) -> Vec<Rotation> {
    let mut random = seed.random();
    (0..count).map(|_| Rotation::new(length, || random.word())).collect()
}

/// Refuses a vector that is zero or not finite.
pub(crate) fn largest_magnitude(point: &[f32]) -> Result<f32> {
    match lsh_simd::largest_magnitude(point) {
        0.0 => Err(Error::EmptyPoint),
        largest if largest.is_finite() => Ok(largest),
        _ => Err(Error::NotFinite),
    }
}

/// A vector in the direction of `point` whose projections, and their squares, neither overflow nor
/// vanish.
pub(crate) fn of(point: &[f32], dimension: usize) -> Result<Cow<'_, [f32]>> {
    check::length(dimension, point.len())?;
    let largest = largest_magnitude(point)?;
    if (1e-9..=1e9).contains(&largest) {
        return Ok(Cow::Borrowed(point));
    }
    // A power of two changes no digit, and so no hash value.
    let exponent = libm::ilogbf(largest);
    Ok(point.iter().map(|&value| libm::scalbnf(value, -exponent)).collect())
}
