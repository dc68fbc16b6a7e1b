//! Exact dot products of vectors of signed bytes with codes of four bits a coordinate.
//!
//! A code is a run of chunks, each for 64 coordinates from 0 to 15. Byte `i` of a chunk holds
//! coordinate `i` in its low half, and coordinate `32 + i` in its high half.

use crate::Backend;
use crate::backend::Level;

/// The codes of 64 coordinates.
pub type Nibbles = [u8; 32];

/// Rows whose products share one vector of sums.
const PANEL: usize = 16;
/// Vectors whose products are computed together.
const TILE: usize = 4;

/// One chunk of each row of a panel, four bytes of every row at a time.
#[derive(Debug, Clone, Copy)]
#[repr(C, align(64))]
struct Transposed([[[u8; 4]; PANEL]; 8]);

/// Codes laid out for products with many vectors.
///
/// # Example
///
/// ```
/// let mut products = [[0; 16]];
/// lsh_simd::NibbleMatrix::new(1, &[&[[0x21; 32]]]).products(&[&[[-1; 64]]], &mut products);
/// assert_eq!(products[0][..2], [-96, 0]);
/// ```
#[derive(Debug, Clone)]
pub struct NibbleMatrix {
    chunks: usize,
    panels: Vec<Transposed>,
}

impl NibbleMatrix {
    /// Copies `codes` of `chunks` chunks each, and adds zero rows up to a multiple of 16.
    ///
    /// # Panics
    /// If `chunks` is 0, or a code is shorter.
    #[must_use]
    pub fn new(chunks: usize, codes: &[&[Nibbles]]) -> Self {
        assert!(chunks > 0);
        let mut panels =
            vec![Transposed([[[0; 4]; PANEL]; 8]); codes.len().div_ceil(PANEL) * chunks];
        for (row, code) in codes.iter().enumerate() {
            for (panel, chunk) in panels[row / PANEL * chunks..].iter_mut().zip(&code[..chunks]) {
                for (words, word) in panel.0.iter_mut().zip(chunk.as_chunks().0) {
                    words[row % PANEL] = *word;
                }
            }
        }
        Self { chunks, panels }
    }

    /// The number of groups of 16 rows.
    #[must_use]
    pub fn panels(&self) -> usize {
        self.panels.len() / self.chunks
    }

    /// Writes, for each of `vectors` in turn, its product with every row.
    ///
    /// # Panics
    /// If a vector is shorter than a row, or `products` does not have [`panels`](Self::panels)
    /// entries for each vector.
    pub fn products(&self, vectors: &[&[[i8; 64]]], products: &mut [[i32; 16]]) {
        self.products_on(Backend::current(), vectors, products);
    }

    fn products_on(&self, backend: Backend, vectors: &[&[[i8; 64]]], products: &mut [[i32; 16]]) {
        let panels = self.panels();
        assert_eq!(products.len(), vectors.len() * panels);
        for (vectors, out) in vectors.chunks(TILE).zip(products.chunks_mut(TILE * panels.max(1))) {
            match *vectors {
                [a, b, c, d] => self.tile(backend, [a, b, c, d], out),
                [a, b, c] => self.tile(backend, [a, b, c], out),
                [a, b] => self.tile(backend, [a, b], out),
                _ => self.tile(backend, [vectors[0]], out),
            }
        }
    }

    fn tile<const N: usize>(
        &self,
        backend: Backend,
        vectors: [&[[i8; 64]]; N],
        products: &mut [[i32; PANEL]],
    ) {
        match backend.0 {
            Level::Portable => {
                let panels = || self.panels.chunks_exact(self.chunks);
                let pairs = vectors
                    .into_iter()
                    .flat_map(|vector| panels().map(move |panel| (panel, vector)));
                for (sums, (panel, vector)) in products.iter_mut().zip(pairs) {
                    *sums = portable_panel(panel, &vector[..self.chunks]);
                }
            }
            // SAFETY: `backend` proves that the CPU has AVX2.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 | Level::Avx512 => unsafe { x86::tile(self, vectors, products) },
            // SAFETY: `backend` proves that the CPU has NEON.
            #[cfg(target_arch = "aarch64")]
            Level::Neon => unsafe { arm::tile(self, vectors, products) },
        }
    }
}

fn portable_panel(panel: &[Transposed], vector: &[[i8; 64]]) -> [i32; PANEL] {
    let mut sums = [0; PANEL];
    for (chunk, values) in panel.iter().zip(vector) {
        // Eight words of at most 2 * 15 * 128 each fit in 16 bits.
        let mut terms = [0_i16; 4 * PANEL];
        let fours = values.as_chunks::<4>().0;
        for (word, words) in chunk.0.iter().enumerate() {
            let [low, high] = [word, 8 + word].map(|at| [fours[at].map(i16::from); PANEL]);
            let factors = low.as_flattened().iter().zip(high.as_flattened());
            for ((term, byte), (low, high)) in
                terms.iter_mut().zip(words.as_flattened()).zip(factors)
            {
                *term += i16::from(byte & 15) * low + i16::from(byte >> 4) * high;
            }
        }
        for (sum, four) in sums.iter_mut().zip(terms.as_chunks::<4>().0) {
            *sum += four.iter().map(|&term| i32::from(term)).sum::<i32>();
        }
    }
    sums
}

#[cfg(target_arch = "x86_64")]
#[allow(clippy::needless_range_loop, reason = "indexed loops of fixed length unroll reliably")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{NibbleMatrix, PANEL, Transposed};
    use crate::backend::avx2;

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

        pub(super) fn tile<const N: usize>(
            matrix: &NibbleMatrix,
            vectors: [&[[i8; 64]]; N],
            products: &mut [[i32; PANEL]],
        ) {
            let panels = matrix.panels();
            for (index, rows) in matrix.panels.chunks_exact(matrix.chunks).enumerate() {
                let sums = panel(rows, vectors);
                for vector in 0..N {
                    // SAFETY: both types are sixteen integers.
                    products[vector * panels + index] = unsafe { transmute::<[__m256i; 2], [i32; PANEL]>(sums[vector]) };
                }
            }
        }

        #[inline]
        fn spread(values: &[i8; 64], word: usize) -> __m256i {
            // SAFETY: both types are four plain bytes.
            _mm256_set1_epi32(unsafe { transmute::<[i8; 4], i32>(values.as_chunks().0[word]) })
        }

        #[inline]
        fn panel<const N: usize>(panel: &[Transposed], vectors: [&[[i8; 64]]; N]) -> [[__m256i; 2]; N] {
            let zeros = [[_mm256_setzero_si256(); 2]; N];
            // Unrolled, the loop over a run's words would spill its sums from the registers.
            let (mut sums, words) = (zeros, std::hint::black_box(4));
            for chunk in 0..panel.len() {
                // Four terms fit in 16 bits.
                for first in (0..2).map(|half| 4 * half) {
                    let mut run = zeros;
                    for word in (first..8).take(words) {
                        // SAFETY: both types are 64 plain bytes.
                        let rows = unsafe { transmute::<[[u8; 4]; PANEL], [__m256i; 2]>(panel[chunk].0[word]) };
                        let rows = [halves(rows[0]), halves(rows[1])];
                        for vector in 0..N {
                            let values = &vectors[vector][chunk];
                            let values = [spread(values, word), spread(values, 8 + word)];
                            for half in 0..2 {
                                run[vector][half] = _mm256_add_epi16(run[vector][half], terms(rows[half], values));
                            }
                        }
                    }
                    for vector in 0..N {
                        for half in 0..2 {
                            sums[vector][half] = widened(sums[vector][half], run[vector][half]);
                        }
                    }
                }
            }
            sums
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod arm {
    use std::arch::aarch64::*;
    use std::mem::transmute;

    use super::{NibbleMatrix, PANEL, Transposed};
    use crate::backend::neon;

    neon! {
        #[inline]
        fn halves(bytes: uint8x16_t) -> [int8x16_t; 2] {
            [vandq_u8(bytes, vdupq_n_u8(15)), vshrq_n_u8::<4>(bytes)].map(|half| vreinterpretq_s8_u8(half))
        }

        /// Adds to each of four sums the eight products that its four bytes take part in.
        #[inline]
        fn add_terms(sums: int32x4_t, codes: [int8x16_t; 2], values: [int8x16_t; 2]) -> int32x4_t {
            let front = vmull_s8(vget_low_s8(codes[0]), vget_low_s8(values[0]));
            let front = vmlal_s8(front, vget_low_s8(codes[1]), vget_low_s8(values[1]));
            let back = vmlal_high_s8(vmull_high_s8(codes[0], values[0]), codes[1], values[1]);
            vpadalq_s16(sums, vpaddq_s16(front, back))
        }

        pub(super) fn tile<const N: usize>(
            matrix: &NibbleMatrix,
            vectors: [&[[i8; 64]]; N],
            products: &mut [[i32; PANEL]],
        ) {
            let panels = matrix.panels();
            for (index, rows) in matrix.panels.chunks_exact(matrix.chunks).enumerate() {
                for (vector, sums) in panel(rows, vectors).into_iter().enumerate() {
                    products[vector * panels + index] = sums;
                }
            }
        }

        #[inline]
        fn panel<const N: usize>(
            panel: &[Transposed],
            vectors: [&[[i8; 64]]; N],
        ) -> [[i32; PANEL]; N] {
            let spread = |four: [i8; 4]| vreinterpretq_s8_s32(vdupq_n_s32(bytemuck::cast(four)));
            let mut sums = [[vdupq_n_s32(0); 4]; N];
            for (chunk, words) in panel.iter().enumerate() {
                for (word, &rows) in words.0.iter().enumerate() {
                    // SAFETY: both types are 64 plain bytes.
                    let rows = unsafe { transmute::<[[u8; 4]; PANEL], [uint8x16_t; 4]>(rows) };
                    let rows = rows.map(|bytes| halves(bytes));
                    for (sums, vector) in sums.iter_mut().zip(vectors) {
                        let fours = vector[chunk].as_chunks().0;
                        let values = [spread(fours[word]), spread(fours[8 + word])];
                        for (sum, rows) in sums.iter_mut().zip(rows) {
                            *sum = add_terms(*sum, rows, values);
                        }
                    }
                }
            }
            // SAFETY: both types are sixteen integers.
            sums.map(|sums| unsafe { transmute::<[int32x4_t; 4], [i32; PANEL]>(sums) })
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
            let matrix = NibbleMatrix::new(chunks, &codes);
            for backend in Backend::available() {
                let mut together = vec![[1; 16]; count * matrix.panels()];
                matrix.products_on(backend, &vectors, &mut together);
                for (vector, together) in vectors.iter().zip(together.chunks(matrix.panels())) {
                    let mut expected: Vec<_> =
                        codes.iter().map(|code| naive(vector, code)).collect();
                    expected.resize(16 * matrix.panels(), 0);
                    assert_eq!(together.as_flattened(), expected, "{backend}");
                }
            }
        }
    }
}
