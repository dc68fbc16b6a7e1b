//! Exact dot products of vectors of signed bytes with codes of four bits a coordinate.
//!
//! A code is a run of chunks, each for 64 coordinates from 0 to 15. Byte `i` of a chunk holds
//! coordinate `i` in its low half, and coordinate `32 + i` in its high half.

use crate::Backend;
use crate::backend::Level;

/// The codes of 64 coordinates.
pub type Nibbles = [u8; 32];

/// Writes the product of `vector` with each of `codes`, which may lie anywhere in memory.
///
/// # Panics
/// If a code is shorter than `vector`, or there are fewer `products` than codes.
///
/// # Example
///
/// ```
/// let mut products = [0];
/// lsh_simd::nibble_products(&[[-1; 64]], &[&[[0x21; 32]]], &mut products);
/// assert_eq!(products, [-96]);
/// ```
#[inline]
pub fn nibble_products(vector: &[[i8; 64]], codes: &[&[Nibbles]], products: &mut [i32]) {
    products_on(Backend::current(), vector, codes, &mut products[..codes.len()]);
}

#[inline]
fn products_on(backend: Backend, vector: &[[i8; 64]], codes: &[&[Nibbles]], products: &mut [i32]) {
    match backend.0 {
        Level::Portable => {
            for (product, code) in products.iter_mut().zip(codes) {
                let chunks = vector.iter().zip(&code[..vector.len()]);
                *product = chunks.map(|(values, chunk)| portable(values, chunk)).sum();
            }
        }
        // SAFETY: `backend` proves that the CPU has AVX2.
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 | Level::Avx512 => unsafe { x86::with_avx2(vector, codes, products) },
        // SAFETY: `backend` proves that the CPU has NEON.
        #[cfg(target_arch = "aarch64")]
        Level::Neon => unsafe { arm::with_neon(vector, codes, products) },
    }
}

#[inline]
fn portable(values: &[i8; 64], chunk: &Nibbles) -> i32 {
    let term = |at: usize| {
        let (low, high) = (i16::from(chunk[at] & 15), i16::from(chunk[at] >> 4));
        i32::from(low * i16::from(values[at]) + high * i16::from(values[32 + at]))
    };
    (0..32).map(term).sum()
}

#[cfg(target_arch = "x86_64")]
#[allow(clippy::needless_range_loop, reason = "indexed loops of fixed length unroll reliably")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::Nibbles;
    use crate::backend::avx2;

    /// Codes whose products are computed together.
    const TILE: usize = 4;

    avx2! {
        #[inline]
        fn halves(bytes: __m256i) -> [__m256i; 2] {
            let nibble = _mm256_set1_epi8(15);
            [_mm256_and_si256(bytes, nibble), _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), nibble)]
        }

        /// Sixteen sums of four products, each below 2^13.
        #[inline]
        fn terms(codes: [__m256i; 2], values: [__m256i; 2]) -> __m256i {
            let low = _mm256_maddubs_epi16(codes[0], values[0]);
            _mm256_add_epi16(low, _mm256_maddubs_epi16(codes[1], values[1]))
        }

        #[inline]
        fn widened(sums: __m256i, terms: __m256i) -> __m256i {
            _mm256_add_epi32(sums, _mm256_madd_epi16(terms, _mm256_set1_epi16(1)))
        }

        pub(super) fn with_avx2(vector: &[[i8; 64]], codes: &[&[Nibbles]], products: &mut [i32]) {
            for first in (0..codes.len()).step_by(TILE) {
                // The last tile repeats the last code.
                let (mut places, mut rows) = ([0; TILE], [&[][..]; TILE]);
                for row in 0..TILE {
                    places[row] = (first + row).min(codes.len() - 1);
                    rows[row] = &codes[places[row]][..vector.len()];
                }
                let mut sums = [_mm256_setzero_si256(); TILE];
                for chunk in 0..vector.len() {
                    // SAFETY: both types are 64 plain bytes.
                    let values = unsafe { transmute::<[i8; 64], [__m256i; 2]>(vector[chunk]) };
                    for row in 0..TILE {
                        // SAFETY: both types are 32 plain bytes.
                        let bytes = unsafe { transmute::<Nibbles, __m256i>(rows[row][chunk]) };
                        sums[row] = widened(sums[row], terms(halves(bytes), values));
                    }
                }
                let front = _mm256_hadd_epi32(sums[0], sums[1]);
                let both = _mm256_hadd_epi32(front, _mm256_hadd_epi32(sums[2], sums[3]));
                let upper = _mm256_extracti128_si256::<1>(both);
                let all = _mm_add_epi32(_mm256_castsi256_si128(both), upper);
                // SAFETY: both types are four integers.
                let all = unsafe { transmute::<__m128i, [i32; TILE]>(all) };
                for row in 0..TILE {
                    products[places[row]] = all[row];
                }
            }
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod arm {
    use std::arch::aarch64::*;
    use std::mem::transmute;

    use super::Nibbles;
    use crate::backend::neon;

    neon! {
        pub(super) fn with_neon(vector: &[[i8; 64]], codes: &[&[Nibbles]], products: &mut [i32]) {
            for (product, code) in products.iter_mut().zip(codes) {
                let mut sums = vdupq_n_s32(0);
                for (&values, &chunk) in vector.iter().zip(&code[..vector.len()]) {
                    // SAFETY: each pair of types is plain bytes of one size.
                    let ([lows, highs], bytes) = unsafe {(
                        transmute::<[i8; 64], [[int8x16_t; 2]; 2]>(values),
                        transmute::<Nibbles, [uint8x16_t; 2]>(chunk),
                    )};
                    for half in 0..2 {
                        let low = vreinterpretq_s8_u8(vandq_u8(bytes[half], vdupq_n_u8(15)));
                        let high = vreinterpretq_s8_u8(vshrq_n_u8::<4>(bytes[half]));
                        let terms = vmull_s8(vget_low_s8(low), vget_low_s8(lows[half]));
                        let terms = vmlal_s8(terms, vget_low_s8(high), vget_low_s8(highs[half]));
                        let terms = vmlal_high_s8(terms, low, lows[half]);
                        sums = vpadalq_s16(sums, vmlal_high_s8(terms, high, highs[half]));
                    }
                }
                *product = vaddvq_s32(sums);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sums::tests::noise;

    #[test]
    fn every_path_gives_the_exact_products() {
        for (rows, chunks, count) in [(1, 1, 1), (16, 2, 7), (37, 13, 6)] {
            let mut bytes: Vec<u8> =
                noise(rows * chunks * 32, 1).iter().map(|x| (x * 128.0 + 128.0) as u8).collect();
            let mut values: Vec<i8> =
                noise(count * chunks * 64, 2).iter().map(|x| (x * 128.0) as i8).collect();
            // The extremes are what could overflow.
            bytes[..chunks * 32].fill(255);
            values[..chunks * 64].fill(i8::MIN);
            let codes: Vec<&[Nibbles]> = bytes.as_chunks().0.chunks(chunks).collect();
            let vectors: Vec<&[[i8; 64]]> = values.as_chunks().0.chunks(chunks).collect();
            let naive = |vector: &[[i8; 64]], code: &[Nibbles]| -> i32 {
                let term = |at: usize| {
                    let coordinate = code[at / 64][at % 32] >> (at % 64 / 32 * 4) & 15;
                    i32::from(coordinate) * i32::from(vector[at / 64][at % 64])
                };
                (0..64 * chunks).map(term).sum()
            };
            for (backend, vector) in
                Backend::available().into_iter().flat_map(|b| vectors.iter().map(move |v| (b, v)))
            {
                let expected: Vec<_> = codes.iter().map(|code| naive(vector, code)).collect();
                let mut found = vec![1; rows];
                products_on(backend, vector, &codes, &mut found);
                assert_eq!(found, expected, "{backend}");
            }
        }
    }
}
