//! Cleaning ASCII text and finding where its words start and end.

use crate::Backend;
#[cfg(target_arch = "x86_64")]
use crate::backend::Level;

pub(crate) const BLOCK: usize = 64;

/// Appends the ASCII bytes at the start of `text` to `folded`, and returns their number. White
/// space becomes a plain space, and capitals become small letters if `lower_case` is set.
#[inline]
pub fn fold_ascii(text: &[u8], lower_case: bool, folded: &mut Vec<u8>) -> usize {
    fold_ascii_with(Backend::current(), text, lower_case, folded)
}

fn fold_ascii_with(backend: Backend, text: &[u8], lower_case: bool, folded: &mut Vec<u8>) -> usize {
    backend.vectorise(
        #[inline(always)]
        || {
            let start = folded.len();
            let (blocks, rest) = text.as_chunks::<BLOCK>();
            for block in blocks {
                if !fold_block(block, lower_case, folded) {
                    return folded.len() - start;
                }
            }
            let mut last = [0; BLOCK];
            last[..rest.len()].copy_from_slice(rest);
            fold_block(&last, lower_case, folded);
            folded.truncate(start + text.len());
            folded.len() - start
        },
    )
}

/// Appends the block up to its first byte that is not ASCII, and tells whether that was all of it.
#[inline(always)]
fn fold_block(block: &[u8; BLOCK], lower_case: bool, folded: &mut Vec<u8>) -> bool {
    let all_bits = block.iter().fold(0, |all, byte| all | byte);
    folded.extend_from_slice(&fold_bytes(block, lower_case));
    if !all_bits.is_ascii() {
        let ascii = block.iter().take_while(|byte| byte.is_ascii()).count();
        folded.truncate(folded.len() - BLOCK + ascii);
    }
    all_bits.is_ascii()
}

/// Bytes other than ASCII stay as they are.
#[inline(always)]
pub(crate) fn fold_bytes(block: &[u8; BLOCK], lower_case: bool) -> [u8; BLOCK] {
    let (mut bytes, case_bit) = (*block, if lower_case { 0x20 } else { 0 });
    for byte in &mut bytes {
        let lowered = *byte | if byte.is_ascii_uppercase() { case_bit } else { 0 };
        *byte = if (b'\t'..=b'\r').contains(byte) { b' ' } else { lowered };
    }
    bytes
}

/// Finds the words, separated by plain spaces, in a window of text. It is reusable scratch space.
#[derive(Debug, Clone)]
pub(crate) struct WordFinder {
    /// Alternate starts and ends. The kernels write whole vectors, so there is room to spare.
    edges: Box<Edges>,
}

type Edges = [u16; WordFinder::WINDOW + 2 * BLOCK];

impl Default for WordFinder {
    fn default() -> Self {
        Self { edges: Box::new([0; _]) }
    }
}

impl WordFinder {
    /// The most bytes that one call looks at.
    pub(crate) const WINDOW: usize = 4096;

    /// The start and end of each word in the first [`WINDOW`](Self::WINDOW) bytes of `text`.
    pub(crate) fn find(&mut self, backend: Backend, text: &[u8]) -> &[[u16; 2]] {
        let text = &text[..text.len().min(Self::WINDOW)];
        let edges = &mut *self.edges;
        let count = match backend.0 {
            // SAFETY: `backend` proves that the CPU has these features.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { x86::edges_avx512(text, edges) },
            // SAFETY: `backend` proves that the CPU has these features.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { x86::edges_avx2(text, edges) },
            _ => find_edges(
                text,
                edges,
                |block| mask_of(block, |byte| byte == b' '),
                write_positions,
            ),
        };
        edges[..count].as_chunks().0
    }
}

/// Writes each position at which a space follows a word or a word follows a space.
#[inline(always)]
fn find_edges(
    text: &[u8],
    edges: &mut Edges,
    spaces: impl Fn(&[u8; BLOCK]) -> u64,
    write: impl Fn(u64, u16, &mut [u16; BLOCK]),
) -> usize {
    let (blocks, rest) = text.as_chunks::<BLOCK>();
    let mut last = [b' '; BLOCK];
    last[..rest.len()].copy_from_slice(rest);
    let (mut count, mut space_before) = (0, 1);
    for index in 0..=blocks.len() {
        let mask = spaces(blocks.get(index).unwrap_or(&last));
        let changes = mask ^ (mask << 1 | space_before);
        space_before = mask >> 63;
        let room = edges[count..].first_chunk_mut().expect("a byte makes at most one edge");
        write(changes, (index * BLOCK) as u16, room);
        count += changes.count_ones() as usize;
    }
    count
}

/// A bit for each byte that passes `test`.
#[inline(always)]
pub(crate) fn mask_of(block: &[u8; BLOCK], test: impl Fn(u8) -> bool) -> u64 {
    let flags: [u8; BLOCK] = std::array::from_fn(|at| u8::from(test(block[at])));
    flags.as_chunks().0.iter().enumerate().fold(0, |mask, (at, &eight)| {
        // The product gathers the low bit of each byte in its top byte.
        mask | (u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) << (8 * at)
    })
}

/// Writes eight positions between tests, since a test for each would be mispredicted.
#[inline(always)]
fn write_positions(mut mask: u64, base: u16, positions: &mut [u16; BLOCK]) {
    for eight in positions.as_chunks_mut::<8>().0 {
        for position in eight {
            *position = base + mask.trailing_zeros() as u16;
            mask &= mask.wrapping_sub(1);
        }
        if mask == 0 {
            break;
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{BLOCK, Edges, find_edges, write_positions};
    use crate::backend::{avx2, avx512};

    avx2! {
        pub(super) fn edges_avx2(text: &[u8], edges: &mut Edges) -> usize {
            let spaces = |block: &[u8; BLOCK]| {
                // SAFETY: both types are 64 bytes of plain data.
                let [low, high] = unsafe { transmute::<[u8; BLOCK], [__m256i; 2]>(*block) };
                let space = _mm256_set1_epi8(b' ' as i8);
                let low = _mm256_movemask_epi8(_mm256_cmpeq_epi8(low, space)) as u32;
                let high = _mm256_movemask_epi8(_mm256_cmpeq_epi8(high, space)) as u32;
                u64::from(low) | u64::from(high) << 32
            };
            find_edges(text, edges, spaces, write_positions)
        }
    }

    avx512! {
        pub(super) fn edges_avx512(text: &[u8], edges: &mut Edges) -> usize {
            // SAFETY: both types are 64 bytes of plain data.
            let load = |block: &[u8; BLOCK]| unsafe { transmute::<[u8; BLOCK], __m512i>(*block) };
            let offsets = load(&std::array::from_fn(|at| at as u8));
            let spaces = |block: &[u8; BLOCK]| {
                _mm512_cmpeq_epi8_mask(load(block), _mm512_set1_epi8(b' ' as i8))
            };
            let write = |mask: u64, base: u16, positions: &mut [u16; BLOCK]| {
                let packed = _mm512_maskz_compress_epi8(mask, offsets);
                let base = _mm512_set1_epi16(base as i16);
                let widen = |half| {
                    let lanes = _mm512_add_epi16(_mm512_cvtepu8_epi16(half), base);
                    // SAFETY: both types are 64 bytes of plain data.
                    unsafe { transmute::<__m512i, [u16; BLOCK / 2]>(lanes) }
                };
                let (low, high) = positions.split_at_mut(BLOCK / 2);
                low.copy_from_slice(&widen(_mm512_castsi512_si256(packed)));
                if mask.count_ones() as usize > BLOCK / 2 {
                    high.copy_from_slice(&widen(_mm512_extracti64x4_epi64::<1>(packed)));
                }
            };
            find_edges(text, edges, spaces, write)
        }
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// Texts of many lengths and densities of spaces, over `alphabet`.
    pub(crate) fn texts(alphabet: &[u8]) -> impl Iterator<Item = Vec<u8>> {
        let lengths = (0..200).chain([4095, 4096, 4097, 5000]);
        let random = lengths.flat_map(|length| [2, 9, 300].map(|gap| (length, gap)));
        let random = random.map(move |(length, gap): (usize, usize)| {
            let mut state = (length * gap) as u64;
            let byte = |_| {
                state = state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
                let draw = (state >> 33) as usize;
                if draw.is_multiple_of(gap) { b' ' } else { alphabet[draw / gap % alphabet.len()] }
            };
            (0..length).map(byte).collect()
        });
        random.chain([b"a ".repeat(3000), b" a".repeat(3000)])
    }

    #[test]
    fn folding_matches_its_naive_twin() {
        let alphabet: Vec<u8> = (0..=128).collect();
        for text in texts(&alphabet).chain(texts(&alphabet[..128])) {
            for lower_case in [false, true] {
                let ascii = text.iter().take_while(|byte| byte.is_ascii());
                let naive = ascii.map(|&byte| match byte {
                    _ if char::from(byte).is_whitespace() => b' ',
                    _ if lower_case => byte.to_ascii_lowercase(),
                    _ => byte,
                });
                let expected: Vec<u8> = [b'X'].into_iter().chain(naive).collect();
                for backend in Backend::available() {
                    let mut folded = vec![b'X'];
                    let count = fold_ascii_with(backend, &text, lower_case, &mut folded);
                    assert_eq!((count, &folded), (expected.len() - 1, &expected), "{backend}");
                }
            }
        }
    }

    #[test]
    fn finding_words_matches_its_naive_twin() {
        let mut finder = WordFinder::default();
        for text in texts(b"ab\0\xa0!") {
            let window = &text[..text.len().min(WordFinder::WINDOW)];
            let words = window.split(|&byte| byte == b' ').filter(|word| !word.is_empty());
            let expected: Vec<_> = words.collect();
            for backend in Backend::available() {
                let found = finder.find(backend, &text).iter();
                let found: Vec<_> = found.map(|&[a, b]| &text[a.into()..b.into()]).collect();
                assert_eq!(found, expected, "{backend}");
            }
        }
    }
}
