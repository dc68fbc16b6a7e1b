//! Codes of four bits a coordinate: multi-bit RaBitQ (Gao and others, 2025).
//!
//! A rotated vector is rounded to a grid, and a factor makes the estimate of a distance unbiased.
//! The paper searches for each vector's best grid. Here it is the best for Gaussian coordinates,
//! which rotated ones nearly are.

use bytemuck::{Pod, Zeroable};
use lsh_simd::{Backend, Nibbles};

use crate::line::Buffer;

/// Coordinates in a chunk of a code.
pub(crate) const CHUNK: usize = 64;
/// The step that rounds a Gaussian to 16 levels with the least error (Max, 1960).
const STEP: f32 = 0.3352;
/// The length of that error, for a vector of length 1.
pub(crate) const ERROR: f32 = 0.108;
/// The level that stands for 0.
const MIDDLE: f32 = 7.5;

/// What turns a product with a vector's code into a squared distance.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Factors {
    pub(crate) square: f32,
    /// Twice the vector is taken to be this multiple of its levels, less the middle one.
    pub(crate) scale: f32,
}

/// Writes the code of a rotated vector, which is taken to go on with zeros to the end of a chunk.
pub(crate) fn encode(vector: &[f32], code: &mut [Nibbles], scratch: &mut Buffer) -> Factors {
    // Adding this leaves the nearest integer in the low bits of a float.
    const ROUNDER: f32 = (3 << 22) as f32;
    let (square, levels) = (lsh_simd::dot(vector, vector), scratch.take(code.len() * CHUNK));
    let per_step = (vector.len() as f32).sqrt() / (STEP * square.sqrt()).max(1e-30);
    levels[..vector.len()].copy_from_slice(vector);
    levels[vector.len()..].fill(0.0);
    Backend::current().vectorise(
        #[inline(always)]
        || {
            for (levels, code) in levels.as_chunks_mut::<CHUNK>().0.iter_mut().zip(code) {
                let mut bytes = [0; CHUNK];
                for (level, byte) in levels.iter_mut().zip(&mut bytes) {
                    let rounded = (*level * per_step + MIDDLE).clamp(0.0, 15.0) + ROUNDER;
                    (*level, *byte) = (rounded - ROUNDER - MIDDLE, rounded.to_bits() as u8);
                }
                *code = std::array::from_fn(|at| bytes[at] | bytes[at + CHUNK / 2] << 4);
            }
        },
    );
    let product = lsh_simd::dot(vector, levels);
    Factors { square, scale: if product > 0.0 { 2.0 * square / product } else { 0.0 } }
}

/// A vector rounded to bytes, as codes meet it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ByteQuery {
    /// The value of 1 in its bytes.
    step: f32,
    /// Its product with the middle level.
    offset: f32,
}

impl ByteQuery {
    pub(crate) fn new(bytes: &[i8], step: f32) -> Self {
        let sum = Backend::current().vectorise(
            #[inline(always)]
            || bytes.iter().fold(0_i32, |sum, &byte| sum.wrapping_add(byte.into())),
        );
        Self { step, offset: MIDDLE * sum as f32 }
    }

    /// The squared distance to the vector whose code gave `product`, less its own square.
    #[inline(always)]
    pub(crate) fn score(self, product: i32, Factors { square, scale }: Factors) -> f32 {
        square - scale * self.step * (product as f32 - self.offset)
    }
}
