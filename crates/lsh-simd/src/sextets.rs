//! Exact products of six-bit vectors with a matrix of them that is cheap to fill again.
//!
//! Six bits let AVX2 add sixteen products in a 16-bit lane before it must widen, which takes about
//! half the instructions that a [`ByteMatrix`](crate::ByteMatrix) does.

use bytemuck::{Pod, Zeroable};

use crate::Backend;
#[cfg(target_arch = "x86_64")]
use crate::backend::Level;

/// Rows whose products share one vector of sums.
const PANEL: usize = 8;
/// Vectors whose products are computed together.
const TOGETHER: usize = 4;

/// Thirty-two coordinates, each below 64. A greater one makes products meaningless.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Sextets(pub [u8; 32]);

/// The same 32 coordinates of each row of a panel: first four of each, then the next four.
type Square = [Sextets; PANEL];

/// Rows of [`Sextets`], laid out for fast products.
#[derive(Debug, Clone, Default)]
pub struct SextetMatrix {
    length: usize,
    rows: usize,
    squares: Vec<Square>,
}

impl SextetMatrix {
    /// Replaces the rows.
    ///
    /// # Panics
    /// If they differ in length.
    pub fn fill(&mut self, rows: &[&[Sextets]]) {
        self.fill_on(Backend::current(), rows);
    }

    fn fill_on(&mut self, backend: Backend, rows: &[&[Sextets]]) {
        (self.length, self.rows) = (rows.first().map_or(0, |row| row.len()), rows.len());
        assert!(rows.iter().all(|row| row.len() == self.length));
        let squares = rows.len().div_ceil(PANEL) * self.length;
        self.squares.resize(squares.max(self.squares.len()), Zeroable::zeroed());
        for (rows, panel) in rows.chunks(PANEL).zip(self.squares.chunks_mut(self.length.max(1))) {
            let rows = std::array::from_fn(|at| rows[at.min(rows.len() - 1)]);
            match backend.0 {
                // SAFETY: `backend` proves that the CPU has these features.
                #[cfg(target_arch = "x86_64")]
                Level::Avx2 | Level::Avx512 => unsafe { x86::transpose(rows, panel) },
                _ => transpose(rows, panel),
            }
        }
    }

    /// How far apart [`products`](Self::products) puts those of two vectors with this many rows.
    #[inline]
    #[must_use]
    pub fn stride(rows: usize) -> usize {
        rows.next_multiple_of(PANEL)
    }

    /// Writes, for each of `vectors` in turn, its dot product with each of the first `rows` rows.
    /// It is fastest if the vectors fit the first cache.
    ///
    /// # Panics
    /// If there are fewer rows, a vector has another length, or `products` does not have a
    /// [`stride`](Self::stride) for each vector.
    pub fn products(&self, rows: usize, vectors: &[&[Sextets]], products: &mut [i32]) {
        self.products_on(Backend::current(), rows, vectors, products);
    }

    fn products_on(&self, backend: Backend, rows: usize, vectors: &[&[Sextets]], out: &mut [i32]) {
        let (length, stride) = (self.length, Self::stride(rows));
        assert!(rows <= self.rows && out.len() == vectors.len() * stride);
        assert!(rows == 0 || vectors.iter().all(|vector| vector.len() == length));
        let panel = |at: usize| &self.squares[at * length..][..length];
        for at in (0..stride / PANEL).step_by(2) {
            for (some, out) in vectors.chunks(TOGETHER).zip(out.chunks_mut(TOGETHER * stride)) {
                let four = std::array::from_fn(|at| some[at.min(some.len() - 1)]);
                let out = out.chunks_exact_mut(stride).map(|row| &mut row[at * PANEL..]);
                if (at + 1) * PANEL < stride {
                    let sums = tile(backend, [panel(at), panel(at + 1)], four);
                    out.zip(&sums).for_each(|(to, it)| to[..16].copy_from_slice(it.as_flattened()));
                } else {
                    let sums = tile(backend, [panel(at)], four);
                    out.zip(&sums).for_each(|(to, it)| to[..8].copy_from_slice(it.as_flattened()));
                }
            }
        }
    }
}

fn transpose(rows: [&[Sextets]; PANEL], panel: &mut [Square]) {
    for (row, values) in rows.into_iter().enumerate() {
        for (square, values) in panel.iter_mut().zip(values) {
            for (to, four) in square.iter_mut().zip(values.0.as_chunks::<4>().0) {
                to.0.as_chunks_mut().0[row] = *four;
            }
        }
    }
}

type Tile<const N: usize> = [[[i32; PANEL]; N]; TOGETHER];

#[inline(always)]
fn tile<const N: usize>(
    backend: Backend,
    panels: [&[Square]; N],
    vectors: [&[Sextets]; TOGETHER],
) -> Tile<N> {
    match backend.0 {
        // SAFETY: `backend` proves that the CPU has these features.
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 => unsafe { x86::with_avx2(panels, vectors) },
        // SAFETY: `backend` proves that the CPU has these features.
        #[cfg(target_arch = "x86_64")]
        Level::Avx512 => unsafe { x86::with_avx512(panels, vectors) },
        _ => vectors.map(|vector| panels.map(|panel| portable(panel, vector))),
    }
}

/// Compilers turn this into SSE2's or NEON's 16-bit multiplications.
fn portable(panel: &[Square], vector: &[Sextets]) -> [i32; PANEL] {
    let mut totals = [0_i32; PANEL];
    for (square, values) in panel.iter().zip(vector) {
        let mut sums = [0_u16; 4 * PANEL];
        for (rows, four) in square.iter().zip(values.0.as_chunks::<4>().0) {
            let factors = [four.map(u16::from); PANEL];
            for ((sum, &value), factor) in sums.iter_mut().zip(&rows.0).zip(factors.as_flattened())
            {
                *sum = sum.wrapping_add(u16::from(value) * factor);
            }
        }
        for (total, four) in totals.iter_mut().zip(sums.as_chunks::<4>().0) {
            *total = total.wrapping_add(four.map(i32::from).iter().sum());
        }
    }
    totals
}

#[cfg(target_arch = "x86_64")]
#[allow(clippy::needless_range_loop, reason = "indexed loops of fixed length unroll reliably")]
mod x86 {
    use std::arch::asm;
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::{PANEL, Sextets, Square, TOGETHER, Tile};
    use crate::backend::{avx2, avx512};

    #[inline(always)]
    fn word(values: &Sextets, at: usize) -> i32 {
        i32::from_le_bytes(values.0.as_chunks().0[at])
    }

    avx2! {
        pub(super) fn transpose(rows: [&[Sextets]; PANEL], panel: &mut [Square]) {
            assert!(rows.iter().all(|row| row.len() == panel.len()));
            for (at, square) in panel.iter_mut().enumerate() {
                let mut halves = [[_mm256_setzero_si256(); 4]; 2];
                for half in 0..2 {
                    let row = |row: usize| cast(rows[4 * half + row][at]);
                    let (a, b, c, d) = (row(0), row(1), row(2), row(3));
                    let (low, high) = (_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
                    let later = (_mm256_unpacklo_epi32(c, d), _mm256_unpackhi_epi32(c, d));
                    halves[half] = [
                        _mm256_unpacklo_epi64(low, later.0),
                        _mm256_unpackhi_epi64(low, later.0),
                        _mm256_unpacklo_epi64(high, later.1),
                        _mm256_unpackhi_epi64(high, later.1),
                    ];
                }
                for word in 0..4 {
                    let (first, second) = (halves[0][word], halves[1][word]);
                    square[word] = cast(_mm256_permute2x128_si256::<0x20>(first, second));
                    square[word + 4] = cast(_mm256_permute2x128_si256::<0x31>(first, second));
                }
            }
        }

        /// Keeps the compiler from reordering additions, which makes their terms spill to memory.
        #[inline]
        fn in_order(mut sum: __m256i) -> __m256i {
            // SAFETY: there is no instruction.
            unsafe { asm!("/* {0} */", inout(ymm_reg) sum, options(nomem, nostack, preserves_flags)) };
            sum
        }

        pub(super) fn with_avx2<const N: usize>(
            panels: [&[Square]; N],
            vectors: [&[Sextets]; TOGETHER],
        ) -> Tile<N> {
            let length = panels[0].len();
            assert!(panels.iter().all(|panel| panel.len() == length));
            assert!(vectors.iter().all(|vector| vector.len() == length));
            // Widening takes signed lanes, so each starts from the least of those.
            let (least, ones) = (_mm256_set1_epi16(i16::MIN), _mm256_set1_epi16(1));
            let mut totals = [[_mm256_set1_epi32((length as i32).wrapping_shl(16)); N]; TOGETHER];
            for at in 0..length {
                let mut sums = [[least; N]; TOGETHER];
                for step in 0..PANEL {
                    for vector in 0..TOGETHER {
                        let four = _mm256_set1_epi32(word(&vectors[vector][at], step));
                        for panel in 0..N {
                            let pairs = _mm256_maddubs_epi16(cast(panels[panel][at][step]), four);
                            let sum = &mut sums[vector][panel];
                            *sum = in_order(_mm256_add_epi16(*sum, pairs));
                        }
                    }
                }
                for (total, &sum) in totals.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
                    *total = _mm256_add_epi32(*total, _mm256_madd_epi16(sum, ones));
                }
            }
            totals.map(|totals| totals.map(cast))
        }
    }

    avx512! {
        pub(super) fn with_avx512<const N: usize>(
            panels: [&[Square]; N],
            vectors: [&[Sextets]; TOGETHER],
        ) -> Tile<N> {
            let length = panels[0].len();
            assert!(panels.iter().all(|panel| panel.len() == length));
            assert!(vectors.iter().all(|vector| vector.len() == length));
            let mut totals = [[_mm256_setzero_si256(); N]; TOGETHER];
            for at in 0..length {
                for step in 0..PANEL {
                    for vector in 0..TOGETHER {
                        let four = _mm256_set1_epi32(word(&vectors[vector][at], step));
                        for panel in 0..N {
                            let total = &mut totals[vector][panel];
                            *total = _mm256_dpbusd_epi32(*total, cast(panels[panel][at][step]), four);
                        }
                    }
                }
            }
            totals.map(|totals| totals.map(cast))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sums::tests::noise;

    #[test]
    fn every_path_gives_the_naive_products_even_of_the_largest_values() {
        let mut matrix = SextetMatrix::default();
        for (length, rows) in [(25, 21), (1, 16), (4, 1), (9, 30)] {
            let noise = noise(36 * length * 32, 1);
            let mut values = Vec::from_iter(noise.iter().map(|it| (32.0 + it * 31.9) as u8));
            values[4 * length * 32..6 * length * 32].fill(63);
            let chunks: Vec<_> = values.as_chunks().0.iter().copied().map(Sextets).collect();
            let all = Vec::from_iter(chunks.chunks(length));
            let naive = |a: usize, b: usize| -> i32 {
                let row = |row: usize| values[row * length * 32..][..length * 32].iter();
                row(a).zip(row(b)).map(|(&a, &b)| i32::from(a) * i32::from(b)).sum()
            };
            for backend in Backend::available() {
                let mut found = vec![0; 5 * SextetMatrix::stride(rows)];
                matrix.fill_on(backend, &all[5..]);
                matrix.products_on(backend, rows, &all[..5], &mut found);
                for (vector, found) in found.chunks(SextetMatrix::stride(rows)).enumerate() {
                    let expected = Vec::from_iter((5..5 + rows).map(|row| naive(vector, row)));
                    assert_eq!(found[..rows], expected, "{backend}, {length}");
                }
            }
        }
    }
}
