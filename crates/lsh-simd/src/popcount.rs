//! Hamming distances between packed codes.
//!
//! AVX2 has no population count, so it looks up each four bits with a byte shuffle (Muła, Kurz and
//! Lemire, 2018). Codes are too short for that paper's Harley-Seal adders. NEON counts the bits of
//! each byte.

use crate::Backend;
use crate::backend::Level;

/// The codes in one block of the transposed layout that [`hamming_scan`] reads.
pub const CODES_PER_BLOCK: usize = 8;

type Lanes = [u64; CODES_PER_BLOCK];

/// The number of bits in which two codes differ.
///
/// # Panics
/// If their lengths differ.
#[must_use]
pub fn hamming(a: &[u64], b: &[u64]) -> u32 {
    assert_eq!(a.len(), b.len(), "codes of different lengths");
    Backend::current().vectorise(
        #[inline(always)]
        || differing_bits(a, b),
    )
}

#[inline(always)]
fn differing_bits(a: &[u64], b: &[u64]) -> u32 {
    a.iter().zip(b).map(|(a, b)| u64::from((a ^ b).count_ones())).sum::<u64>() as u32
}

/// Writes the distance from `query` to each of `codes`, which lie end to end.
///
/// # Panics
/// If `query` is empty, or `codes` does not hold one code for each distance.
pub fn hamming_rows(query: &[u64], codes: &[u64], distances: &mut [u32]) {
    rows_with(Backend::current(), query, codes, distances);
}

fn rows_with(backend: Backend, query: &[u64], codes: &[u64], distances: &mut [u32]) {
    #[inline(always)]
    fn each(query: &[u64], codes: &[u64], distances: &mut [u32]) {
        for (code, distance) in codes.chunks_exact(query.len()).zip(distances) {
            *distance = differing_bits(query, code);
        }
    }
    assert_eq!(query.len() * distances.len(), codes.len(), "one code for each distance");
    #[cfg(target_arch = "x86_64")]
    if backend.0 == Level::Avx512 && query.len().is_multiple_of(4) && query.len() < 1024 {
        // SAFETY: `backend` proves that the CPU has these features.
        return unsafe { x86::rows_avx512(query, codes, distances) };
    }
    backend.vectorise(
        #[inline(always)]
        // A length known to the compiler lets it vectorise across codes.
        || match query.len() {
            1 => each(&query[..1], codes, distances),
            2 => each(&query[..2], codes, distances),
            4 => each(&query[..4], codes, distances),
            8 => each(&query[..8], codes, distances),
            _ => each(query, codes, distances),
        },
    );
}

/// Writes `code` at `position` of the transposed layout, and grows `blocks` by whole blocks of
/// zero codes if they are too short. A block holds word 0 of [`CODES_PER_BLOCK`] codes, then their
/// word 1, and so on.
pub fn set_transposed(blocks: &mut Vec<u64>, position: usize, code: &[u64]) {
    let block = code.len() * CODES_PER_BLOCK;
    let start = position / CODES_PER_BLOCK * block;
    blocks.resize(blocks.len().max(start + block), 0);
    for (lanes, &word) in blocks[start..].chunks_exact_mut(CODES_PER_BLOCK).zip(code) {
        lanes[position % CODES_PER_BLOCK] = word;
    }
}

/// Appends to `hits`, in order, the position and the distance of each code within `limit` bits of
/// `query`. The codes are the first `count` in `blocks`, laid out by [`set_transposed`].
///
/// # Panics
/// If `query` is empty, or `blocks` holds fewer than `count` codes.
pub fn hamming_scan(
    query: &[u64],
    blocks: &[u64],
    count: usize,
    limit: u32,
    hits: &mut Vec<(u32, u32)>,
) {
    scan_with(Backend::current(), query, blocks, count, limit, hits);
}

fn scan_with(
    backend: Backend,
    query: &[u64],
    blocks: &[u64],
    count: usize,
    limit: u32,
    hits: &mut Vec<(u32, u32)>,
) {
    let blocks = &blocks.as_chunks().0[..count.div_ceil(CODES_PER_BLOCK) * query.len()];
    let earlier = hits.len();
    hits.reserve(count.next_multiple_of(CODES_PER_BLOCK));
    match backend.0 {
        Level::Portable => scan_portable(query, blocks, limit, hits),
        // SAFETY: `backend` proves that the CPU has these features.
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 => unsafe { x86::scan_avx2(query, blocks, limit, hits) },
        // SAFETY: `backend` proves that the CPU has these features.
        #[cfg(target_arch = "x86_64")]
        Level::Avx512 => unsafe { x86::scan_avx512(query, blocks, limit, hits) },
        // SAFETY: `backend` proves that the CPU has NEON.
        #[cfg(target_arch = "aarch64")]
        Level::Neon => unsafe { arm::scan(query, blocks, limit, hits) },
    }
    while hits[earlier..].last().is_some_and(|&(position, _)| position as usize >= count) {
        hits.pop();
    }
}

/// Appends the lanes of one block whose bits are set in `mask`.
#[inline(always)]
fn report(block: usize, distances: Lanes, mut mask: u32, hits: &mut Vec<(u32, u32)>) {
    while mask != 0 {
        let lane = mask.trailing_zeros() as usize % CODES_PER_BLOCK;
        // This rules out a call to grow, around which the scan would keep its state in memory.
        assert!(hits.len() < hits.capacity());
        hits.push(((block * CODES_PER_BLOCK + lane) as u32, distances[lane] as u32));
        mask &= mask - 1;
    }
}

fn scan_portable(query: &[u64], blocks: &[Lanes], limit: u32, hits: &mut Vec<(u32, u32)>) {
    for (index, block) in blocks.chunks_exact(query.len()).enumerate() {
        let mut sums = [0; CODES_PER_BLOCK];
        for (lanes, word) in block.iter().zip(query) {
            for (sum, lane) in sums.iter_mut().zip(lanes) {
                *sum += u64::from((lane ^ word).count_ones());
            }
        }
        report(index, sums, within(sums, limit), hits);
    }
}

/// One bit for each lane that is at most `limit`.
#[inline(always)]
fn within(sums: Lanes, limit: u32) -> u32 {
    sums.iter().rfold(0, |mask, &sum| mask << 1 | u32::from(sum <= limit.into()))
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{Lanes, report};
    use crate::backend::{avx2, avx512};

    /// Runs `$body` with the length of `$query` known to the compiler where it is a usual one, which
    /// keeps the query in registers.
    macro_rules! unrolled {
        ($query:ident, $body:block) => {
            unrolled!($query, $body, 1 2 3 4 6 8 12 16)
        };
        ($query:ident, $body:block, $($words:literal)*) => {
            match $query.len() {
                $($words => { let $query = &<[u64; $words]>::try_from($query).unwrap(); $body })*
                _ => $body
            }
        };
    }

    avx512! {
        /// For codes of fewer than 2^16 bits, in multiples of 256. The compiler's own version
        /// gathers, which is several times slower.
        pub(super) fn rows_avx512(query: &[u64], codes: &[u64], distances: &mut [u32]) {
            // SAFETY: both types are 32 bytes of plain integers.
            let load = |words: &[u64; 4]| unsafe { transmute::<[u64; 4], __m256i>(*words) };
            unrolled!(query, {
                for (codes, distances) in codes.chunks(4 * query.len()).zip(distances.chunks_mut(4)) {
                    // Four codes share one sum across the lanes, in 16 bits each.
                    let mut sums = _mm256_setzero_si256();
                    for code in codes.rchunks_exact(query.len()) {
                        sums = _mm256_slli_epi64::<16>(sums);
                        for (a, b) in code.as_chunks().0.iter().zip(query.as_chunks().0) {
                            let differing = _mm256_xor_si256(load(a), load(b));
                            sums = _mm256_add_epi64(sums, _mm256_popcnt_epi64(differing));
                        }
                    }
                    let total = _mm512_reduce_add_epi64(_mm512_zextsi256_si512(sums)) as u64;
                    for (distance, shift) in distances.iter_mut().zip([0, 16, 32, 48]) {
                        *distance = u32::from((total >> shift) as u16);
                    }
                }
            }, 4 8 16 32);
        }

        pub(super) fn scan_avx512(
            query: &[u64],
            blocks: &[Lanes],
            limit: u32,
            hits: &mut Vec<(u32, u32)>,
        ) {
            let limit = _mm512_set1_epi64(limit.into());
            unrolled!(query, {
                for (index, block) in blocks.chunks_exact(query.len()).enumerate() {
                    let mut sums = _mm512_setzero_si512();
                    for (&lanes, &word) in block.iter().zip(query) {
                        // SAFETY: both types are 64 bytes of plain integers.
                        let lanes = unsafe { transmute::<Lanes, __m512i>(lanes) };
                        let differing = _mm512_xor_si512(lanes, _mm512_set1_epi64(word as i64));
                        sums = _mm512_add_epi64(sums, _mm512_popcnt_epi64(differing));
                    }
                    let mask = _mm512_cmple_epu64_mask(sums, limit);
                    if mask != 0 {
                        std::hint::cold_path();
                        // SAFETY: both types are 64 bytes of plain integers.
                        let sums = unsafe { transmute::<__m512i, Lanes>(sums) };
                        report(index, sums, mask.into(), hits);
                    }
                }
            });
        }
    }

    avx2! {
        pub(super) fn scan_avx2(
            query: &[u64],
            blocks: &[Lanes],
            limit: u32,
            hits: &mut Vec<(u32, u32)>,
        ) {
            let (zero, beyond) = (_mm256_setzero_si256(), _mm256_set1_epi64x(i64::from(limit) + 1));
            unrolled!(query, {
                for (index, block) in blocks.chunks_exact(query.len()).enumerate() {
                    let mut sums = [zero; 2];
                    // A byte can count the bits of 31 words before it overflows.
                    for (block, query) in block.chunks(31).zip(query.chunks(31)) {
                        let mut bytes = [zero; 2];
                        for (&lanes, &word) in block.iter().zip(query) {
                            // SAFETY: both types are 64 bytes of plain integers.
                            let halves = unsafe { transmute::<Lanes, [__m256i; 2]>(lanes) };
                            let word = _mm256_set1_epi64x(word as i64);
                            for (bytes, half) in bytes.iter_mut().zip(halves) {
                                let counts = byte_counts(_mm256_xor_si256(half, word));
                                *bytes = _mm256_add_epi8(*bytes, counts);
                            }
                        }
                        for (sum, bytes) in sums.iter_mut().zip(bytes) {
                            *sum = _mm256_add_epi64(*sum, _mm256_sad_epu8(bytes, zero));
                        }
                    }
                    let within = |sum| {
                        _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpgt_epi64(beyond, sum)))
                    };
                    let mask = within(sums[0]) | within(sums[1]) << 4;
                    if mask != 0 {
                        std::hint::cold_path();
                        // SAFETY: both types are 64 bytes of plain integers.
                        let sums = unsafe { transmute::<[__m256i; 2], Lanes>(sums) };
                        report(index, sums, mask as u32, hits);
                    }
                }
            });
        }

        #[inline]
        fn byte_counts(bits: __m256i) -> __m256i {
            let counts = _mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4);
            let (counts, nibble) = (_mm256_broadcastsi128_si256(counts), _mm256_set1_epi8(15));
            let low = _mm256_and_si256(bits, nibble);
            let high = _mm256_and_si256(_mm256_srli_epi16::<4>(bits), nibble);
            _mm256_add_epi8(_mm256_shuffle_epi8(counts, low), _mm256_shuffle_epi8(counts, high))
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod arm {
    use std::arch::aarch64::*;
    use std::mem::transmute;

    use super::{Lanes, report, within};
    use crate::backend::neon;

    neon! {
        pub(super) fn scan(query: &[u64], blocks: &[Lanes], limit: u32, hits: &mut Vec<(u32, u32)>) {
            for (index, block) in blocks.chunks_exact(query.len()).enumerate() {
                let mut sums = [vdupq_n_u64(0); 4];
                // A byte can count the bits of 31 words before it overflows.
                for (block, query) in block.chunks(31).zip(query.chunks(31)) {
                    let mut bytes = [vdupq_n_u8(0); 4];
                    for (&lanes, &word) in block.iter().zip(query) {
                        // SAFETY: both types are 64 bytes of plain integers.
                        let pairs = unsafe { transmute::<Lanes, [uint8x16_t; 4]>(lanes) };
                        let word = vreinterpretq_u8_u64(vdupq_n_u64(word));
                        for (bytes, pair) in bytes.iter_mut().zip(pairs) {
                            *bytes = vaddq_u8(*bytes, vcntq_u8(veorq_u8(pair, word)));
                        }
                    }
                    for (sum, bytes) in sums.iter_mut().zip(bytes) {
                        *sum = vpadalq_u32(*sum, vpaddlq_u16(vpaddlq_u8(bytes)));
                    }
                }
                let [front, back] = [0, 2].map(|at| vmovn_high_u64(vmovn_u64(sums[at]), sums[at + 1]));
                if vminvq_u32(vminq_u32(front, back)) <= limit {
                    std::hint::cold_path();
                    // SAFETY: both types are 64 bytes of plain integers.
                    let sums = unsafe { transmute::<[uint64x2_t; 4], Lanes>(sums) };
                    report(index, sums, within(sums, limit), hits);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn naive(a: &[u64], b: &[u64]) -> u32 {
        let bit = |code: &[u64], bit: usize| code[bit / 64] >> (bit % 64) & 1;
        (0..a.len() * 64).filter(|&at| bit(a, at) != bit(b, at)).count() as u32
    }

    #[test]
    fn every_back_end_agrees_with_counting_bit_by_bit() {
        let mut state = 1u64;
        let mut word = || {
            state = state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
            state ^ state >> 29
        };
        for (words, count) in (1..=17).chain([31, 32, 70]).zip([1, 7, 8, 45].into_iter().cycle()) {
            let query: Vec<_> = (0..words).map(|_| word()).collect();
            // The complement of the query fills every counter.
            let mut codes: Vec<_> = query.iter().map(|word| !word).collect();
            codes.extend((words..words * count).map(|_| word()));
            let expected: Vec<_> = codes.chunks(words).map(|code| naive(&query, code)).collect();
            let mut blocks = Vec::new();
            for (position, code) in codes.chunks(words).enumerate() {
                set_transposed(&mut blocks, position, code);
                assert_eq!(hamming(&query, code), expected[position]);
            }
            for backend in Backend::available() {
                let mut distances = vec![0; count];
                rows_with(backend, &query, &codes, &mut distances);
                assert_eq!(distances, expected, "{backend}");
                for limit in [0, expected[count - 1], u32::MAX] {
                    let mut hits = vec![(u32::MAX, 0)];
                    scan_with(backend, &query, &blocks, count, limit, &mut hits);
                    let within = (0..).zip(expected.clone()).filter(|hit| hit.1 <= limit);
                    assert_eq!(hits[1..], within.collect::<Vec<_>>(), "{backend}, {words} words");
                }
            }
        }
    }
}
