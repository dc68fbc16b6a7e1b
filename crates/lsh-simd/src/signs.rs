//! Dot products of one vector with many vectors of signs, by table look-up.
//!
//! This is PQ Fast Scan (André, Kermarrec and Le Scouarnec, 2015): tables of 16 rounded sums sit in
//! registers, and a byte shuffle looks up many codes at once. Here the four bits of an index are
//! signs, not the number of a centroid.

mod screen;

pub use self::screen::{ScaledSigns, UnpackedSigns};
use crate::backend::Level;
use crate::{Backend, prefetch, round_to_bytes};

type Line = [u8; 64];

/// The largest weight. The entries for the two halves of a byte then add up to less than 256.
const MOST: i8 = 31;
/// Lines whose sums fit in 16 bits.
const LINES_A_RUN: usize = 64;
/// Blocks that are on their way from memory while one is read.
const BLOCKS_AHEAD: usize = 3;

/// For the low and the high half of each of a line's four bytes, what its sixteen values add.
#[derive(Debug, Clone, Copy, Default)]
#[repr(C, align(64))]
struct LineTables([[[u64; 2]; 4]; 2]);

/// A vector rounded to six bits, ready for dot products with blocks of sixteen sign vectors.
///
/// A block is a run of 64-byte lines. Byte `16 * i + v` of it is byte `i` of sign vector `v`, in
/// which a set bit stands for +1 and a clear one for -1, lowest bit first.
#[derive(Debug, Default)]
pub struct SignTables {
    weights: Vec<i8>,
    tables: Vec<LineTables>,
    step: f32,
    total: i32,
}

impl Clone for SignTables {
    fn clone(&self) -> Self {
        Self { weights: self.weights.clone(), tables: self.tables.clone(), ..*self }
    }

    fn clone_from(&mut self, source: &Self) {
        self.weights.clone_from(&source.weights);
        self.tables.clone_from(&source.tables);
        (self.step, self.total) = (source.step, source.total);
    }
}

impl SignTables {
    /// Prepares for `vector`, reusing the memory.
    ///
    /// # Panics
    /// If its length is not a multiple of 32.
    pub fn set(&mut self, vector: &[f32]) {
        const ONES: u64 = 0x0101_0101_0101_0101;
        /// Byte `i` of each is 1 where `i` has that bit.
        const HAS_BIT: [u64; 3] = [0x0100_0100_0100_0100, 0x0101_0000_0101_0000, ONES << 32];
        assert!(vector.len().is_multiple_of(32));
        self.weights.resize(vector.len(), 0);
        self.tables.resize(vector.len() / 32, LineTables::default());
        self.step = round_to_bytes(vector, MOST, &mut self.weights);
        Backend::current().vectorise(
            #[inline(always)]
            || {
                self.total =
                    self.weights.iter().map(|&weight| i32::from(weight.unsigned_abs())).sum();
                for (tables, weights) in
                    self.tables.iter_mut().zip(self.weights.as_chunks::<32>().0)
                {
                    for (half, four) in weights.as_chunks::<4>().0.iter().enumerate() {
                        // Eight entries at once. Each ends up in 0..=124, so borrows cancel out.
                        let times =
                            |bit: usize, pattern: u64| pattern.wrapping_mul(four[bit] as u64);
                        let lowest: i64 = four.iter().map(|&weight| i64::from(weight.min(0))).sum();
                        let first = (0..3).fold(ONES * lowest.unsigned_abs(), |entries, bit| {
                            entries.wrapping_add(times(bit, HAS_BIT[bit]))
                        });
                        tables.0[half % 2][half / 2] = [first, first.wrapping_add(times(3, ONES))];
                    }
                }
            },
        );
    }

    /// The standard deviation that rounding the vector adds to a product.
    #[must_use]
    pub fn noise(&self) -> f32 {
        self.step * (self.weights.len() as f32 / 12.0).sqrt()
    }

    /// Writes the products with each block. The blocks start `stride` lines apart. Meanwhile the
    /// lines ahead are prefetched, and past the end of `lines` the start of `next`.
    ///
    /// # Panics
    /// If there are too few lines, or `stride` is 0 or less than a block.
    pub fn products(
        &self,
        lines: &[Line],
        next: &[Line],
        stride: usize,
        products: &mut [[f32; 16]],
    ) {
        self.products_on(Backend::current(), [lines, next], stride, products);
    }

    fn products_on(
        &self,
        backend: Backend,
        [lines, next]: [&[Line]; 2],
        stride: usize,
        products: &mut [[f32; 16]],
    ) {
        let blocks = products.iter_mut().enumerate().map(
            #[inline(always)]
            |(block, out)| {
                let ahead = (block + BLOCKS_AHEAD) * stride;
                let later = match ahead.checked_sub(lines.len()) {
                    None => lines.get(ahead..ahead + stride),
                    Some(ahead) => next.get(ahead..ahead + stride),
                };
                later.into_iter().for_each(prefetch);
                (&lines[block * stride..][..stride][..self.tables.len()], out)
            },
        );
        match backend.0 {
            Level::Portable => blocks.for_each(|(block, out)| *out = self.portable(block)),
            // SAFETY: `backend` proves that the CPU has these features.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { x86::with_avx2(self, blocks) },
            // SAFETY: `backend` proves that the CPU has these features.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { x86::with_avx512(self, blocks) },
            // SAFETY: `backend` proves that the CPU has NEON.
            #[cfg(target_arch = "aarch64")]
            Level::Neon => unsafe { arm::with_neon(self, blocks) },
        }
    }

    fn portable(&self, block: &[[u8; 64]]) -> [f32; 16] {
        let mut sums = [0_i32; 16];
        let columns = block.as_flattened().as_chunks::<16>().0;
        for (columns, weights) in
            columns.chunks(4 * LINES_A_RUN).zip(self.weights.chunks(32 * LINES_A_RUN))
        {
            let mut run = [0_u16; 16];
            for (bytes, weights) in columns.iter().zip(weights.as_chunks::<8>().0) {
                add_column(bytes, weights, &mut run);
            }
            sums.iter_mut().zip(run).for_each(|(sum, run)| *sum += i32::from(run));
        }
        sums.map(|sum| (2 * sum - self.total) as f32 * self.step)
    }
}

/// Adds what the tables would give for one byte of each vector, with masks in place of look-ups.
#[inline(never)]
fn add_column(bytes: &[u8; 16], weights: &[i8; 8], sums: &mut [u16; 16]) {
    // No sum can overflow, and a check for it would keep the loop from being vectorised.
    let lowest = weights.iter().fold(0_u8, |sum, &weight| sum.wrapping_sub(weight.min(0) as u8));
    for (sum, byte) in sums.iter_mut().zip(bytes) {
        let weight = |bit: usize| if byte & 1 << bit == 0 { 0 } else { weights[bit] as u8 };
        let entry = (0..8).fold(lowest, |entry, bit| entry.wrapping_add(weight(bit)));
        *sum = sum.wrapping_add(entry.into());
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{LINES_A_RUN, LineTables, SignTables};
    use crate::backend::{avx2, avx512};

    avx2! {
        /// Sixteen sums in order, from sums of byte pairs and of the odd bytes alone.
        #[inline]
        pub(super) fn untangle(pairs: __m256i, odd: __m256i) -> [__m128i; 2] {
            let fold = |a| _mm_add_epi16(_mm256_castsi256_si128(a), _mm256_extracti128_si256::<1>(a));
            let odd = fold(odd);
            let even = _mm_sub_epi16(fold(pairs), _mm_slli_epi16::<8>(odd));
            [_mm_unpacklo_epi16(even, odd), _mm_unpackhi_epi16(even, odd)]
        }

        pub(super) fn with_avx2<'a>(
            query: &SignTables,
            blocks: impl Iterator<Item = (&'a [[u8; 64]], &'a mut [f32; 16])>,
        ) {
            let (zero, nibble) = (_mm256_setzero_si256(), _mm256_set1_epi8(15));
            for (block, out) in blocks {
                let mut sums = [zero; 2];
                for run in block.chunks(LINES_A_RUN).zip(query.tables.chunks(LINES_A_RUN)) {
                    let (mut pairs, mut odd) = (zero, zero);
                    for (&line, &tables) in run.0.iter().zip(run.1) {
                        // SAFETY: each pair of types is plain bytes of one size.
                        let (line, [low, high]) = unsafe {(
                            transmute::<[u8; 64], [__m256i; 2]>(line),
                            transmute::<LineTables, [[__m256i; 2]; 2]>(tables),
                        )};
                        for half in 0..2 {
                            let upper = _mm256_and_si256(_mm256_srli_epi16::<4>(line[half]), nibble);
                            let entries = _mm256_add_epi8(
                                _mm256_shuffle_epi8(low[half], _mm256_and_si256(line[half], nibble)),
                                _mm256_shuffle_epi8(high[half], upper),
                            );
                            pairs = _mm256_add_epi16(pairs, entries);
                            odd = _mm256_add_epi16(odd, _mm256_srli_epi16::<8>(entries));
                        }
                    }
                    for (sum, run) in sums.iter_mut().zip(untangle(pairs, odd)) {
                        *sum = _mm256_add_epi32(*sum, _mm256_cvtepu16_epi32(run));
                    }
                }
                let scaled = |sum| {
                    let twice = _mm256_add_epi32(sum, sum);
                    let signed = _mm256_sub_epi32(twice, _mm256_set1_epi32(query.total));
                    _mm256_mul_ps(_mm256_cvtepi32_ps(signed), _mm256_set1_ps(query.step))
                };
                let products = [scaled(sums[0]), scaled(sums[1])];
                // SAFETY: both types are sixteen floats.
                *out = unsafe { transmute::<[__m256; 2], [f32; 16]>(products) };
            }
        }
    }

    avx512! {
        pub(super) fn with_avx512<'a>(
            query: &SignTables,
            blocks: impl Iterator<Item = (&'a [[u8; 64]], &'a mut [f32; 16])>,
        ) {
            let (zero, nibble) = (_mm512_setzero_si512(), _mm512_set1_epi8(15));
            let fold = |a| _mm256_add_epi16(_mm512_castsi512_si256(a), _mm512_extracti64x4_epi64::<1>(a));
            for (block, out) in blocks {
                let mut sum = zero;
                for run in block.chunks(LINES_A_RUN).zip(query.tables.chunks(LINES_A_RUN)) {
                    let (mut pairs, mut odd) = (zero, zero);
                    for (&line, &tables) in run.0.iter().zip(run.1) {
                        // SAFETY: each pair of types is plain bytes of one size.
                        let (line, [low, high]) = unsafe {(
                            transmute::<[u8; 64], __m512i>(line),
                            transmute::<LineTables, [__m512i; 2]>(tables),
                        )};
                        let upper = _mm512_and_si512(_mm512_srli_epi16::<4>(line), nibble);
                        let entries = _mm512_add_epi8(
                            _mm512_shuffle_epi8(low, _mm512_and_si512(line, nibble)),
                            _mm512_shuffle_epi8(high, upper),
                        );
                        pairs = _mm512_add_epi16(pairs, entries);
                        odd = _mm512_add_epi16(odd, _mm512_srli_epi16::<8>(entries));
                    }
                    let [front, back] = untangle(fold(pairs), fold(odd));
                    sum = _mm512_add_epi32(sum, _mm512_cvtepu16_epi32(_mm256_set_m128i(back, front)));
                }
                let twice = _mm512_add_epi32(sum, sum);
                let signed = _mm512_sub_epi32(twice, _mm512_set1_epi32(query.total));
                let products = _mm512_mul_ps(_mm512_cvtepi32_ps(signed), _mm512_set1_ps(query.step));
                // SAFETY: both types are sixteen floats.
                *out = unsafe { transmute::<__m512, [f32; 16]>(products) };
            }
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod arm {
    use std::arch::aarch64::*;
    use std::mem::transmute;

    use super::{LINES_A_RUN, LineTables, SignTables};
    use crate::backend::neon;

    neon! {
        pub(super) fn with_neon<'a>(
            query: &SignTables,
            blocks: impl Iterator<Item = (&'a [[u8; 64]], &'a mut [f32; 16])>,
        ) {
            for (block, out) in blocks {
                let mut sums = [vdupq_n_u32(0); 4];
                for run in block.chunks(LINES_A_RUN).zip(query.tables.chunks(LINES_A_RUN)) {
                    let (mut front, mut back) = (vdupq_n_u16(0), vdupq_n_u16(0));
                    for (&line, &tables) in run.0.iter().zip(run.1) {
                        // SAFETY: each pair of types is plain bytes of one size.
                        let (line, [low, high]) = unsafe {(
                            transmute::<[u8; 64], [uint8x16_t; 4]>(line),
                            transmute::<LineTables, [[uint8x16_t; 4]; 2]>(tables),
                        )};
                        for (at, bytes) in line.into_iter().enumerate() {
                            let entries = vaddq_u8(
                                vqtbl1q_u8(low[at], vandq_u8(bytes, vdupq_n_u8(15))),
                                vqtbl1q_u8(high[at], vshrq_n_u8::<4>(bytes)),
                            );
                            front = vaddw_u8(front, vget_low_u8(entries));
                            back = vaddw_high_u8(back, entries);
                        }
                    }
                    for (at, run) in [(0, front), (2, back)] {
                        sums[at] = vaddw_u16(sums[at], vget_low_u16(run));
                        sums[at + 1] = vaddw_high_u16(sums[at + 1], run);
                    }
                }
                let products = sums.map(|sum| {
                    let twice = vreinterpretq_s32_u32(vaddq_u32(sum, sum));
                    let signed = vsubq_s32(twice, vdupq_n_s32(query.total));
                    vmulq_n_f32(vcvtq_f32_s32(signed), query.step)
                });
                // SAFETY: both types are sixteen floats.
                *out = unsafe { transmute::<[float32x4_t; 4], [f32; 16]>(products) };
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sums::tests::noise;

    #[test]
    fn every_path_gives_the_products_of_the_rounded_vector() {
        for length in [32, 384, 2048, 4128] {
            // Equal weights with all bits set are what could overflow.
            for vector in [noise(length, 1), vec![1.0; length]] {
                let stride = length / 32 + 1;
                let mut bytes: Vec<u8> =
                    noise(2 * stride * 64, 2).iter().map(|x| (x * 128.0 + 128.0) as u8).collect();
                bytes.iter_mut().step_by(16).for_each(|byte| *byte = 255);
                let mut tables = SignTables::default();
                tables.set(&vector);
                let naive = |block: usize, lane: usize| {
                    let terms = tables.weights.iter().enumerate().map(|(bit, &weight)| {
                        let byte = bytes[block * stride * 64 + bit / 8 * 16 + lane];
                        i32::from(weight) * (2 * i32::from(byte >> (bit % 8) & 1) - 1)
                    });
                    terms.sum::<i32>() as f32 * tables.step
                };
                let expected = [0, 1].map(|block| std::array::from_fn(|lane| naive(block, lane)));
                for backend in Backend::available() {
                    let mut found = [[0.0; 16]; 2];
                    tables.products_on(backend, [bytes.as_chunks().0, &[]], stride, &mut found);
                    assert_eq!(found, expected, "{backend}, {length}");
                }
            }
        }
    }
}
