//! Vectors rounded to signed bytes, and their exact products with a matrix of them.

use crate::Backend;
use crate::backend::Level;

/// Rows whose products share one vector of sums.
const PANEL: usize = 16;
/// Rows whose products are computed together.
const GROUP: usize = 4 * PANEL;

/// Four coordinates of each row of a panel, plus 128.
#[derive(Debug, Clone, Copy)]
#[repr(C, align(64))]
struct Quads([[u8; 4]; PANEL]);

/// Rounds `values` to multiples of a step, at most `most` steps from 0, and returns the step.
/// `most` must be positive. Values too small to tell from 0 all round to it.
pub fn round_to_bytes(values: &[f32], most: i8, bytes: &mut [i8]) -> f32 {
    // Adding this leaves the nearest integer in the low bits of a float.
    const ROUNDER: f32 = (3 << 22) as f32;
    Backend::current().vectorise(
        #[inline(always)]
        || {
            let largest =
                values.iter().fold(0, |largest, value| value.abs().to_bits().max(largest));
            let step = f32::from_bits(largest).max(1e-30) / f32::from(most);
            let scale = 1.0 / step;
            for (byte, value) in bytes.iter_mut().zip(values) {
                *byte = (value * scale + ROUNDER).to_bits() as i8;
            }
            step
        },
    )
}

/// Rows of bytes from -127 to 127, laid out for fast products.
#[derive(Debug, Clone)]
pub struct ByteMatrix {
    width: usize,
    quads: Vec<Quads>,
}

impl ByteMatrix {
    /// Copies row-major `values`, and adds zero rows up to a multiple of 64.
    ///
    /// # Panics
    /// If `width` is not a positive multiple of 4.
    #[must_use]
    pub fn new(width: usize, values: &[i8]) -> Self {
        assert!(width > 0 && width.is_multiple_of(4));
        let panels = (values.len() / width).next_multiple_of(GROUP) / PANEL;
        let mut quads = vec![Quads([[128; 4]; PANEL]); panels * width / 4];
        for (row, values) in values.chunks_exact(width).enumerate() {
            let panel = &mut quads[row / PANEL * width / 4..];
            for (quads, four) in panel.iter_mut().zip(values.as_chunks::<4>().0) {
                quads.0[row % PANEL] = four.map(|value| value as u8 ^ 128);
            }
        }
        Self { width, quads }
    }

    /// The number of rows, with those that were added.
    #[must_use]
    pub fn rows(&self) -> usize {
        self.quads.len() * 4 / self.width * PANEL
    }

    /// Writes, for each of the row-major `vectors` in turn, its dot product with every row.
    ///
    /// # Panics
    /// If `products` does not have [`rows`](Self::rows) values for each vector.
    pub fn products(&self, vectors: &[i8], products: &mut [i32]) {
        self.products_on(Backend::current(), vectors, products);
    }

    fn products_on(&self, backend: Backend, vectors: &[i8], products: &mut [i32]) {
        let (width, rows) = (self.width, self.rows());
        assert_eq!(products.len() * width, vectors.len() * rows);
        let tiled = vectors.len() / width / 4 * 4;
        for (index, group) in self.quads.chunks_exact(width).enumerate() {
            for first in (0..tiled).step_by(4) {
                let out = &mut products[first * rows + index * GROUP..];
                tile::<4>(backend, group, &vectors[first * width..][..4 * width], out, rows);
            }
            for first in tiled..vectors.len() / width {
                let out = &mut products[first * rows + index * GROUP..];
                tile::<1>(backend, group, &vectors[first * width..][..width], out, rows);
            }
        }
    }
}

/// One group against `N` vectors, whose products start `stride` apart in `out`.
fn tile<const N: usize>(
    backend: Backend,
    group: &[Quads],
    vectors: &[i8],
    out: &mut [i32],
    stride: usize,
) {
    let length = group.len() / 4;
    let panels = std::array::from_fn(|panel| &group[panel * length..][..length]);
    let vectors: [_; N] = std::array::from_fn(|at| &vectors.as_chunks().0[at * length..][..length]);
    match backend.0 {
        Level::Portable => portable(panels, vectors, out, stride),
        // SAFETY: `backend` proves that the CPU has these features.
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 => unsafe { x86::with_avx2(panels, vectors, out, stride) },
        // SAFETY: `backend` proves that the CPU has these features.
        #[cfg(target_arch = "x86_64")]
        Level::Avx512 => unsafe { x86::with_avx512(panels, vectors, out, stride) },
        // SAFETY: `backend` proves that the CPU has NEON.
        #[cfg(target_arch = "aarch64")]
        Level::Neon => unsafe { arm::with_neon(panels, vectors, out, stride) },
    }
}

fn portable<const N: usize>(
    panels: [&[Quads]; 4],
    vectors: [&[[i8; 4]]; N],
    out: &mut [i32],
    stride: usize,
) {
    for (index, panel) in panels.into_iter().enumerate() {
        for (position, vector) in vectors.into_iter().enumerate() {
            let mut sums = [0_i32; 2 * PANEL];
            for (quads, four) in panel.iter().zip(vector) {
                let factors = [four.map(i16::from); PANEL];
                let mut terms = [0_i16; 4 * PANEL];
                let pairs = quads.0.as_flattened().iter().zip(factors.as_flattened());
                for (term, (&value, factor)) in terms.iter_mut().zip(pairs) {
                    *term = (i16::from(value) - 128) * factor;
                }
                for (sum, two) in sums.iter_mut().zip(terms.as_chunks::<2>().0) {
                    *sum = sum.wrapping_add(i32::from(two[0]) + i32::from(two[1]));
                }
            }
            let out = &mut out[position * stride + index * PANEL..];
            for (out, two) in out.iter_mut().zip(sums.as_chunks::<2>().0) {
                *out = two[0].wrapping_add(two[1]);
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[allow(clippy::needless_range_loop, reason = "indexed loops of fixed length unroll reliably")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{PANEL, Quads};
    use crate::backend::{avx2, avx512};

    #[inline(always)]
    fn word(four: [i8; 4]) -> i32 {
        i32::from_le_bytes(four.map(|byte| byte as u8))
    }

    avx2! {
        pub(super) fn with_avx2<const N: usize>(
            panels: [&[Quads]; 4],
            vectors: [&[[i8; 4]]; N],
            out: &mut [i32],
            stride: usize,
        ) {
            let (shift, ones) = (_mm256_set1_epi8(-128), _mm256_set1_epi16(1));
            for (index, panel) in panels.into_iter().enumerate() {
                assert!(vectors.iter().all(|vector| vector.len() == panel.len()));
                let mut sums = [[_mm256_setzero_si256(); 2]; N];
                for at in 0..panel.len() {
                    // SAFETY: both types are 64 plain bytes.
                    let [low, high] = unsafe { transmute::<Quads, [__m256i; 2]>(panel[at]) };
                    let rows = [_mm256_xor_si256(low, shift), _mm256_xor_si256(high, shift)];
                    let sizes = [_mm256_abs_epi8(rows[0]), _mm256_abs_epi8(rows[1])];
                    for vector in 0..N {
                        let four = _mm256_set1_epi32(word(vectors[vector][at]));
                        for half in 0..2 {
                            // Moving the sign to the other factor keeps a pair's sum in 16 bits.
                            let signed = _mm256_sign_epi8(four, rows[half]);
                            let pairs = _mm256_maddubs_epi16(sizes[half], signed);
                            let sum = &mut sums[vector][half];
                            *sum = _mm256_add_epi32(*sum, _mm256_madd_epi16(pairs, ones));
                        }
                    }
                }
                for vector in 0..N {
                    // SAFETY: both types are 64 plain bytes.
                    let sums = unsafe { transmute::<[__m256i; 2], [i32; PANEL]>(sums[vector]) };
                    out[vector * stride + index * PANEL..][..PANEL].copy_from_slice(&sums);
                }
            }
        }
    }

    avx512! {
        pub(super) fn with_avx512<const N: usize>(
            panels: [&[Quads]; 4],
            vectors: [&[[i8; 4]]; N],
            out: &mut [i32],
            stride: usize,
        ) {
            let length = panels[0].len();
            assert!(panels.iter().all(|panel| panel.len() == length));
            assert!(vectors.iter().all(|vector| vector.len() == length));
            let mut sums = [[_mm512_setzero_si512(); 4]; N];
            for vector in 0..N {
                // The rows are stored plus 128, so each sum starts below zero by what that adds.
                let mut surplus = _mm512_setzero_si512();
                for bytes in vectors[vector].as_flattened().chunks(64) {
                    let mask = u64::MAX >> (64 - bytes.len());
                    // SAFETY: the mask covers the slice and no more.
                    let bytes = unsafe { _mm512_maskz_loadu_epi8(mask, bytes.as_ptr()) };
                    surplus = _mm512_dpbusd_epi32(surplus, _mm512_set1_epi8(-128), bytes);
                }
                let start = _mm512_reduce_add_epi32(surplus).wrapping_neg();
                sums[vector] = [_mm512_set1_epi32(start); 4];
            }
            for at in 0..length {
                let mut rows = [_mm512_setzero_si512(); 4];
                for panel in 0..4 {
                    // SAFETY: both types are 64 plain bytes.
                    rows[panel] = unsafe { transmute::<Quads, __m512i>(panels[panel][at]) };
                }
                for vector in 0..N {
                    let four = _mm512_set1_epi32(word(vectors[vector][at]));
                    for panel in 0..4 {
                        let sum = &mut sums[vector][panel];
                        *sum = _mm512_dpbusd_epi32(*sum, rows[panel], four);
                    }
                }
            }
            for vector in 0..N {
                // SAFETY: both types are 256 plain bytes.
                let sums = unsafe { transmute::<[__m512i; 4], [i32; 4 * PANEL]>(sums[vector]) };
                out[vector * stride..][..4 * PANEL].copy_from_slice(&sums);
            }
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod arm {
    use std::arch::aarch64::*;
    use std::mem::transmute;

    use super::{PANEL, Quads};
    use crate::backend::neon;

    neon! {
        pub(super) fn with_neon<const N: usize>(
            panels: [&[Quads]; 4],
            vectors: [&[[i8; 4]]; N],
            out: &mut [i32],
            stride: usize,
        ) {
            for (index, panel) in panels.into_iter().enumerate() {
                let mut sums = [[vdupq_n_s32(0); 4]; N];
                for (at, &quads) in panel.iter().enumerate() {
                    // SAFETY: both types are 64 plain bytes.
                    let rows = unsafe { transmute::<Quads, [int8x16_t; 4]>(quads) };
                    let rows = rows.map(|rows| veorq_s8(rows, vdupq_n_s8(-128)));
                    for (sums, vector) in sums.iter_mut().zip(vectors) {
                        let four = vreinterpretq_s8_s32(vdupq_n_s32(bytemuck::cast(vector[at])));
                        for (sum, rows) in sums.iter_mut().zip(rows) {
                            let low = vmull_s8(vget_low_s8(rows), vget_low_s8(four));
                            // No row holds -128, so a pair's sum fits in 16 bits.
                            *sum = vpadalq_s16(*sum, vpaddq_s16(low, vmull_high_s8(rows, four)));
                        }
                    }
                }
                for (vector, sums) in sums.into_iter().enumerate() {
                    // SAFETY: both types are 64 plain bytes.
                    let sums = unsafe { transmute::<[int32x4_t; 4], [i32; PANEL]>(sums) };
                    out[vector * stride + index * PANEL..][..PANEL].copy_from_slice(&sums);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sums::tests::noise;

    #[test]
    fn rounding_is_within_half_a_step() {
        let (values, mut bytes) = (noise(100, 1), [0; 100]);
        let step = round_to_bytes(&values, 31, &mut bytes);
        assert_eq!(bytes.iter().map(|byte| byte.abs()).max(), Some(31));
        for (value, byte) in values.iter().zip(bytes) {
            assert!((value - f32::from(byte) * step).abs() <= 0.5001 * step);
        }
        round_to_bytes(&[0.0; 100], 127, &mut bytes);
        assert_eq!(bytes, [0; 100]);
    }

    #[test]
    fn every_path_gives_the_exact_products() {
        // Clamping makes the extremes common, and those are what could saturate.
        let bytes = |length, seed| -> Vec<i8> {
            noise(length, seed).iter().map(|x| (x * 300.0).clamp(-127.0, 127.0) as i8).collect()
        };
        for backend in Backend::available() {
            for (rows, width) in [(1, 4), (64, 64), (70, 100)] {
                let (values, vectors) = (bytes(rows * width, 1), bytes(6 * width, 2));
                let matrix = ByteMatrix::new(width, &values);
                let mut found = vec![1; 6 * matrix.rows()];
                matrix.products_on(backend, &vectors, &mut found);
                for (vector, found) in vectors.chunks(width).zip(found.chunks(matrix.rows())) {
                    let dot = |row: &[i8]| {
                        row.iter().zip(vector).map(|(&a, &b)| i32::from(a) * i32::from(b)).sum()
                    };
                    let mut expected: Vec<i32> = values.chunks(width).map(dot).collect();
                    expected.resize(matrix.rows(), 0);
                    assert_eq!(found, expected, "{backend}");
                }
            }
        }
    }
}
