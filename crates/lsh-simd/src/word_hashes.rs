//! Hashing each word of a text. The values are stored in indexes, so they never change.

use crate::Backend;
use crate::words::WordFinder;

/// Words are hashed this many bytes at a time.
const STRIDE: usize = 16;

/// Each key holds a byte that UTF-8 never does, so no text can make the first factors zero.
const KEYS: [u64; 2] = [0xa076_1dfb_78bd_642f, 0xe703_7ed1_f9b4_28db];

/// The positions of the words in a window that are longer than a stride. A branch on the length
/// would be mispredicted, so they are noted and finished afterwards.
type LongWords = [u16; WordFinder::WINDOW / STRIDE + 8];

/// Hashes the words, separated by plain spaces, of a text. It is reusable scratch space.
#[derive(Debug, Clone)]
pub struct WordHasher {
    finder: WordFinder,
    long_words: LongWords,
}

impl Default for WordHasher {
    fn default() -> Self {
        Self { finder: WordFinder::default(), long_words: [0; _] }
    }
}

impl WordHasher {
    /// Appends the 64-bit hash of each word of `text`, which it pads with spaces.
    #[inline]
    pub fn append(&mut self, text: &mut Vec<u8>, hashes: &mut Vec<u64>) {
        self.append_with(Backend::current(), text, hashes);
    }

    fn append_with(&mut self, backend: Backend, padded: &mut Vec<u8>, hashes: &mut Vec<u64>) {
        let length = padded.len();
        padded.extend_from_slice(&[b' '; STRIDE]);
        let mut start = 0;
        while start < length {
            let text = &padded[start..];
            let words = self.finder.find(backend, &padded[start..length]);
            // If the window cuts the last word short, the next window starts with that word.
            let (words, mut step) = match words.split_last() {
                Some((&[last, end], whole)) if text[usize::from(end)] != b' ' => {
                    (whole, last.into())
                }
                _ => (words, WordFinder::WINDOW),
            };
            // SAFETY: the words were found before the padding, which is a stride long.
            unsafe { hash_words(backend, text, words, &mut self.long_words, hashes) };
            if step == 0 {
                step = text.iter().take_while(|&&byte| byte != b' ').count();
                hashes.push(absorb_from(0, 0, text, step));
            }
            start += step;
        }
    }
}

/// # Safety
/// Each word must start at least a stride before the end of `text`.
unsafe fn hash_words(
    backend: Backend,
    text: &[u8],
    words: &[[u16; 2]],
    long_words: &mut LongWords,
    hashes: &mut Vec<u64>,
) {
    let first = hashes.len();
    hashes.resize(first + words.len(), 0);
    let hashes = &mut hashes[first..];
    let (done, mut long) = match backend.0 {
        // SAFETY: `backend` proves that the CPU has these features, and the caller the rest.
        #[cfg(target_arch = "x86_64")]
        crate::backend::Level::Avx512 => unsafe {
            x86::first_strides(text, words, long_words, hashes)
        },
        _ => (0, 0),
    };
    for ((hash, &[start, end]), position) in
        hashes[done..].iter_mut().zip(&words[done..]).zip(done..)
    {
        // SAFETY: the caller promises a whole stride there.
        let stride = unsafe { &*text.as_ptr().add(start.into()).cast() };
        let length = usize::from(end) - usize::from(start);
        *hash = absorb(0, stride, length);
        long_words[long] = position as u16;
        long += usize::from(length > STRIDE);
    }
    for &position in &long_words[..long] {
        let (hash, [start, end]) =
            (&mut hashes[usize::from(position)], words[usize::from(position)]);
        *hash = absorb_from(STRIDE, *hash, &text[start.into()..], usize::from(end - start));
    }
}

/// Mixes in the next stride of a word that has `length` bytes left.
#[inline(always)]
fn absorb(state: u64, stride: &[u8; STRIDE], length: usize) -> u64 {
    const MASKS: [u128; STRIDE + 1] = {
        let mut masks = [u128::MAX; STRIDE + 1];
        let mut length = 0;
        while length < STRIDE {
            masks[length] = (1 << (8 * length)) - 1;
            length += 1;
        }
        masks
    };
    let bytes = u128::from_le_bytes(*stride) & MASKS[length.min(STRIDE)];
    let (low, high) = (bytes as u64 ^ KEYS[0] ^ state, (bytes >> 64) as u64 ^ KEYS[1]);
    let product = u128::from(low) * u128::from(high);
    (product as u64 ^ (product >> 64) as u64).wrapping_add(length as u64)
}

/// Mixes in the rest of the word that starts `text`, of which `done` bytes are in `state`.
#[inline(always)]
fn absorb_from(mut done: usize, mut state: u64, text: &[u8], length: usize) -> u64 {
    while done < length {
        state = absorb(state, text[done..].first_chunk().expect("it is padded"), length - done);
        done += STRIDE;
    }
    state
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{KEYS, LongWords, STRIDE};
    use crate::backend::avx512;

    avx512! {
        /// Absorbs the first stride of each word, eight at a time. Returns the number of words
        /// done, and of long ones noted.
        ///
        /// # Safety
        /// Each word must start at least a stride before the end of `text`.
        pub(super) unsafe fn first_strides(
            text: &[u8],
            words: &[[u16; 2]],
            long_words: &mut LongWords,
            hashes: &mut [u64],
        ) -> (usize, usize) {
            let all = |value: u64| _mm512_set1_epi64(value as i64);
            let (eights, mut long) = (words.as_chunks::<8>().0, 0);
            let mut positions = _mm_setr_epi16(0, 1, 2, 3, 4, 5, 6, 7);
            for (words, hashes) in eights.iter().zip(hashes.as_chunks_mut::<8>().0) {
                // SAFETY: the caller promises a whole stride at each start.
                let stride = |word: usize| unsafe {
                    _mm_loadu_si128(text.as_ptr().add(words[word][0].into()).cast())
                };
                let every_other = |first: usize| {
                    let strides = _mm512_castsi128_si512(stride(first));
                    let strides = _mm512_inserti32x4::<1>(strides, stride(first + 2));
                    let strides = _mm512_inserti32x4::<2>(strides, stride(first + 4));
                    _mm512_inserti32x4::<3>(strides, stride(first + 6))
                };
                let (even, odd) = (every_other(0), every_other(1));

                // SAFETY: both types are 32 bytes of plain data.
                let edges = unsafe { transmute::<[[u16; 2]; 8], __m256i>(*words) };
                let end_less_start = _mm256_madd_epi16(edges, _mm256_set1_epi32(0x0001_ffff));
                let lengths = _mm512_cvtepu32_epi64(end_less_start);
                let bits = _mm512_slli_epi64::<3>(lengths);
                let factor = |half, bits, key| {
                    let beyond = _mm512_sllv_epi64(all(u64::MAX), bits);
                    _mm512_xor_si512(_mm512_andnot_si512(beyond, half), all(key))
                };
                let low = factor(_mm512_unpacklo_epi64(even, odd), bits, KEYS[0]);
                let bits = _mm512_subs_epu16(bits, all(64));
                let high = factor(_mm512_unpackhi_epi64(even, odd), bits, KEYS[1]);
                let states = _mm512_add_epi64(folded_product(low, high), lengths);
                // SAFETY: both types are 64 bytes of plain data.
                *hashes = unsafe { transmute::<__m512i, [u64; 8]>(states) };

                let are_long = _mm512_cmpgt_epu64_mask(lengths, all(STRIDE as u64));
                let room = long_words[long..].first_chunk_mut().expect("few words can be long");
                // SAFETY: both types are 16 bytes of plain data.
                *room = unsafe {
                    transmute::<__m128i, [u16; 8]>(_mm_maskz_compress_epi16(are_long, positions))
                };
                long += are_long.count_ones() as usize;
                positions = _mm_add_epi16(positions, _mm_set1_epi16(8));
            }
            (8 * eights.len(), long)
        }

        /// The exclusive or of the two halves of each 128-bit product.
        #[inline]
        fn folded_product(a: __m512i, b: __m512i) -> __m512i {
            let upper = |lanes| _mm512_srli_epi64::<32>(lanes);
            let lowest = _mm512_mul_epu32(a, b);
            let first = _mm512_add_epi64(_mm512_mul_epu32(upper(a), b), upper(lowest));
            let carried = _mm512_maskz_mov_epi32(0x5555, first);
            let second = _mm512_add_epi64(_mm512_mul_epu32(a, upper(b)), carried);
            let carries = _mm512_add_epi64(upper(first), upper(second));
            let high = _mm512_add_epi64(_mm512_mul_epu32(upper(a), upper(b)), carries);
            let low = _mm512_mask_shuffle_epi32::<_MM_PERM_CCAA>(lowest, 0xaaaa, second);
            _mm512_xor_si512(low, high)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::words::tests::texts;

    fn naive(word: &[u8]) -> u64 {
        word.chunks(STRIDE).enumerate().fold(0, |state, (index, stride)| {
            let bytes = stride.iter().rev().fold(0, |all, &byte| all << 8 | u128::from(byte));
            let (low, high) = (bytes as u64 ^ KEYS[0] ^ state, (bytes >> 64) as u64 ^ KEYS[1]);
            let product = u128::from(low) * u128::from(high);
            let left = word.len() - index * STRIDE;
            (product as u64 ^ (product >> 64) as u64).wrapping_add(left as u64)
        })
    }

    #[test]
    fn hashing_words_matches_its_naive_twin() {
        let alphabet: Vec<u8> = (0..=255).filter(|&byte| byte != b' ').collect();
        let longest =
            [16, 17, 4095, 4096, 9000].map(|size| [vec![b'x'; size], vec![b' ']].concat());
        let mut hasher = WordHasher::default();
        for text in texts(&alphabet).chain(longest.map(|word| word.repeat(2 + 9000 / word.len()))) {
            let words = text.split(|&byte| byte == b' ').filter(|word| !word.is_empty());
            let expected: Vec<_> = [7].into_iter().chain(words.map(naive)).collect();
            for backend in Backend::available() {
                let mut hashes = vec![7];
                hasher.append_with(backend, &mut text.clone(), &mut hashes);
                assert_eq!(hashes, expected, "{backend}");
            }
        }
    }
}
