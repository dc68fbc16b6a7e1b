//! Packed codes: bit i is bit `i % 64` of word `i / 64`.

use lsh_core::{Error, Matrix, Points, Result, Seed, check};

/// The most bits in a code, or symbols in a string.
pub const MAX_LENGTH: usize = 1 << 28;

/// Packs bits into a code.
pub fn pack_bits(bits: impl IntoIterator<Item = bool>) -> Vec<u64> {
    let mut code = Vec::new();
    for (position, bit) in bits.into_iter().enumerate() {
        code.resize(position / 64 + 1, 0);
        code[position / 64] |= u64::from(bit) << (position % 64);
    }
    code
}

/// The words of the code whose bits are packed eight to a byte in `bytes`.
pub fn pack_bytes(bytes: &[u8]) -> impl Iterator<Item = u64> {
    let (words, rest) = bytes.as_chunks();
    let last = rest.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte));
    words.iter().map(|&word| u64::from_le_bytes(word)).chain((!rest.is_empty()).then_some(last))
}

/// Each row of `codes` as words, by [`pack_bytes`].
///
/// # Errors
///
/// The codes are stored and damaged.
pub fn pack_rows(codes: &Matrix<u8>) -> Result<Matrix<u64>> {
    let width = codes.width().div_ceil(8);
    let mut words = Vec::with_capacity(codes.len() * width);
    for code in codes.rows(0..codes.len())?.chunks_exact(codes.width()) {
        words.extend(pack_bytes(code));
    }
    Matrix::new(width, words)
}

/// Refuses anything but a code of `bits` bits.
#[inline]
pub(crate) fn check_code(bits: usize, code: &[u64]) -> Result<()> {
    check::length(bits.div_ceil(64), code.len())?;
    match code.get(bits / 64) {
        Some(last) if last >> (bits % 64) != 0 => {
            Err(Error::InvalidPoint(format!("a code of {bits} bits has a later bit set")))
        }
        _ => Ok(()),
    }
}

/// Positions below `length`, drawn with replacement so that the functions are independent.
pub(crate) fn draw_positions(length: usize, functions: usize, seed: Seed) -> Result<Vec<u32>> {
    check::functions(functions)?;
    let mut random = seed.random();
    Ok((0..functions).map(|_| random.below(length) as u32).collect())
}

/// The probability that a random position agrees in two points `distance` apart.
pub(crate) fn agreement(length: usize, distance: f64) -> f64 {
    (1.0 - distance / length as f64).clamp(0.0, 1.0)
}
