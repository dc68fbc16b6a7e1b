//! Cleaning UTF-8 text whose characters keep their length.

use std::hint::assert_unchecked;

use crate::Backend;
#[cfg(target_arch = "x86_64")]
use crate::backend::Level;
use crate::words::{BLOCK, fold_bytes, mask_of};

/// A pair of bytes is looked up by the low six bits of each.
const INDEX: u16 = 0x3f3f;

/// Replaces each character of two bytes, which covers the Latin, Greek, Cyrillic, Hebrew and Arabic
/// alphabets, with two other bytes.
///
/// # Example
///
/// ```
/// let table = lsh_simd::TwoByteTable::new(|from| (from == 'Ж').then_some([0xd0, 0xb6]));
/// let mut folded = Vec::new();
/// assert_eq!(table.fold("A Жé", true, |_| None, &mut folded), 4);
/// assert_eq!(folded, "a ж".as_bytes());
/// ```
#[derive(Debug, Clone)]
pub struct TwoByteTable(Box<[[u8; 2]; INDEX as usize + 1]>);

impl TwoByteTable {
    /// Asks for each character's replacement. Two zero bytes count as none.
    #[must_use]
    pub fn new(replacement: impl Fn(char) -> Option<[u8; 2]>) -> Self {
        let mut table = Box::new([[0; 2]; _]);
        for character in '\u{80}'..='\u{7ff}' {
            let mut bytes = [0; 2];
            character.encode_utf8(&mut bytes);
            table[index(bytes)] = replacement(character).unwrap_or_default();
        }
        Self(table)
    }

    /// Like [`fold_ascii`](crate::fold_ascii), but goes on through the characters that have a
    /// replacement. Those of three bytes get theirs from `longer`. It returns the bytes done.
    #[inline]
    pub fn fold(
        &self,
        text: &str,
        lower_case: bool,
        longer: impl Fn(char) -> Option<[u8; 3]>,
        folded: &mut Vec<u8>,
    ) -> usize {
        Folder { table: self, lower_case, longer }.fold(Backend::current(), text.as_bytes(), folded)
    }
}

struct Folder<'a, F> {
    table: &'a TwoByteTable,
    lower_case: bool,
    longer: F,
}

impl<F: Fn(char) -> Option<[u8; 3]>> Folder<'_, F> {
    fn fold(&self, backend: Backend, text: &[u8], folded: &mut Vec<u8>) -> usize {
        match backend.0 {
            // SAFETY: `backend` proves that the CPU has these features, which AVX-512 includes.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 | Level::Avx512 => unsafe { x86::fold(self, text, folded) },
            _ => self.fold_blocks(text, folded, |block| mask_of(block, |byte| byte >= 0xc0)),
        }
    }

    /// `leads` marks the bytes that start a character other than ASCII.
    #[inline(always)]
    fn fold_blocks(
        &self,
        text: &[u8],
        folded: &mut Vec<u8>,
        leads: impl Fn(&[u8; BLOCK]) -> u64,
    ) -> usize {
        // A character that starts later may not end in the block, and is left to the next.
        const STARTS: usize = BLOCK - 2;
        let (start, pairs) = (folded.len(), &*self.table.0);
        let (mut done, mut last) = (0, [0; BLOCK]);
        while let Some(rest @ [_, ..]) = text.get(done..) {
            let block = rest.first_chunk().unwrap_or_else(|| {
                last[..rest.len()].copy_from_slice(rest);
                &last
            });
            folded.truncate(start + done);
            folded.extend_from_slice(&fold_bytes(block, self.lower_case));
            let output: &mut [u8; BLOCK] = folded.last_chunk_mut().expect("it was just appended");
            let leads = leads(block);
            let mut positions = leads & ((1 << STARTS) - 1);
            while positions != 0 {
                let at = positions.trailing_zeros() as usize;
                // SAFETY: the mask leaves only such positions.
                unsafe { assert_unchecked(at < STARTS) };
                let pair = pairs[index([block[at], block[at + 1]])];
                if pair != [0; 2] {
                    output[at..at + 2].copy_from_slice(&pair);
                } else if let Some(bytes) = decode(&block[at..at + 3]).and_then(&self.longer) {
                    output[at..at + 3].copy_from_slice(&bytes);
                } else {
                    folded.truncate(start + done + at);
                    return done + at;
                }
                positions &= positions - 1;
            }
            done += STARTS + (leads >> STARTS | 0b100).trailing_zeros() as usize;
        }
        folded.truncate(start + text.len());
        text.len()
    }
}

/// The character that these three bytes of valid UTF-8 are, if they are one.
#[inline(always)]
fn decode(bytes: &[u8]) -> Option<char> {
    let &[first @ 0xe0..0xf0, second, third] = bytes else { return None };
    let [first, second, third] = [first & 0xf, second & 0x3f, third & 0x3f].map(u32::from);
    char::from_u32(first << 12 | second << 6 | third)
}

#[inline(always)]
fn index(bytes: [u8; 2]) -> usize {
    (u16::from_be_bytes(bytes) & INDEX).into()
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{BLOCK, Folder};
    use crate::backend::avx2;

    avx2! {
        pub(super) fn fold<F: Fn(char) -> Option<[u8; 3]>>(
            folder: &Folder<'_, F>,
            text: &[u8],
            folded: &mut Vec<u8>,
        ) -> usize {
            folder.fold_blocks(text, folded, |block| {
                // SAFETY: both types are 64 bytes of plain data.
                let [low, high] = unsafe { transmute::<[u8; BLOCK], [__m256i; 2]>(*block) };
                let top_two = |half| _mm256_and_si256(half, _mm256_add_epi8(half, half));
                let mask = |half| u64::from(_mm256_movemask_epi8(top_two(half)) as u32);
                mask(low) | mask(high) << 32
            })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::words::tests::texts;

    #[test]
    fn folding_matches_its_naive_twin() {
        const CHARACTERS: [char; 10] =
            ['A', 'b', '\t', '\u{80}', 'Ж', '\u{7ff}', '’', 'é', '山', '😀'];
        let replacement = |from: char| (from != 'é').then_some([from as u8, 1]);
        let longer = |from: char| (from == '’').then_some([1, 2, 3]);
        let folder = Folder { table: &TwoByteTable::new(replacement), lower_case: true, longer };
        let (often, seldom) = ([0, 1, 2, 3, 4, 5, 6], [7, 8, 9]);
        for text in texts(&often).chain(texts(&[&often.repeat(30)[..], &seldom].concat())) {
            let character = |&at: &u8| *CHARACTERS.get(usize::from(at)).unwrap_or(&' ');
            let text: String = text.iter().map(character).collect();
            let naive = text.chars().map_while(|character| match character.len_utf8() {
                1 if character == '\t' => Some(vec![b' ']),
                1 => Some(vec![character.to_ascii_lowercase() as u8]),
                2 => replacement(character).map(Vec::from),
                _ => longer(character).map(Vec::from),
            });
            let expected: Vec<u8> = [b'X'].into_iter().chain(naive.flatten()).collect();
            for backend in Backend::available() {
                let mut folded = vec![b'X'];
                let count = folder.fold(backend, text.as_bytes(), &mut folded);
                assert_eq!((count, &folded), (expected.len() - 1, &expected), "{backend}");
            }
        }
    }
}
