//! Copying the plain stretches of quoted text.

use crate::Backend;
#[cfg(target_arch = "x86_64")]
use crate::backend::Level;
use crate::words::{BLOCK, mask_of};

/// Appends the bytes of `text` before its first double quote, backslash or byte below a space, and
/// returns their number. A JSON string holds these as they are.
///
/// # Example
///
/// ```
/// let mut copy = Vec::new();
/// assert_eq!(lsh_simd::copy_unescaped(br"owl\n", &mut copy), 3);
/// assert_eq!(copy, b"owl");
/// ```
#[inline]
pub fn copy_unescaped(text: &[u8], copy: &mut Vec<u8>) -> usize {
    copy_with(Backend::current(), text, copy)
}

#[inline]
fn copy_with(backend: Backend, text: &[u8], copy: &mut Vec<u8>) -> usize {
    match backend.0 {
        // SAFETY: `backend` proves that the CPU has these features, which AVX-512 includes.
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 | Level::Avx512 => unsafe { x86::copy(text, copy) },
        _ => copy_blocks(text, copy, |block| mask_of(block, is_stop)),
    }
}

#[inline(always)]
fn is_stop(byte: u8) -> bool {
    (byte == b'"') | (byte == b'\\') | (byte < b' ')
}

/// Copies each block whole, and cuts the last one back.
#[inline(always)]
fn copy_blocks(text: &[u8], copy: &mut Vec<u8>, stops: impl Fn(&[u8; BLOCK]) -> u64) -> usize {
    let (start, (blocks, rest)) = (copy.len(), text.as_chunks::<BLOCK>());
    for block in blocks {
        copy.extend_from_slice(block);
        if let stops @ 1.. = stops(block) {
            copy.truncate(copy.len() - BLOCK + stops.trailing_zeros() as usize);
            return copy.len() - start;
        }
    }
    copy.extend_from_slice(&rest[..rest.iter().take_while(|&&byte| !is_stop(byte)).count()]);
    copy.len() - start
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{BLOCK, copy_blocks};
    use crate::backend::avx2;

    avx2! {
        pub(super) fn copy(text: &[u8], copy: &mut Vec<u8>) -> usize {
            let all = |byte: u8| _mm256_set1_epi8(byte as i8);
            let mask = |half| {
                // Flipping one bit puts the quote next to the controls, and keeps the space out.
                let flipped = _mm256_xor_si256(half, all(2));
                let low = _mm256_cmpeq_epi8(_mm256_min_epu8(flipped, all(b' ')), flipped);
                let stops = _mm256_or_si256(low, _mm256_cmpeq_epi8(half, all(b'\\')));
                u64::from(_mm256_movemask_epi8(stops) as u32)
            };
            copy_blocks(text, copy, |block| {
                // SAFETY: both types are 64 bytes of plain data.
                let [low, high] = unsafe { transmute::<[u8; BLOCK], [__m256i; 2]>(*block) };
                mask(low) | mask(high) << 32
            })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn copying_stops_at_the_same_bytes_in_any_place() {
        for (byte, at) in (0..=255).flat_map(|byte| (0..150).map(move |at| (byte, at))) {
            let mut text = [b'a'; 150];
            text[at] = byte;
            let length = if matches!(byte, 0..32 | b'"' | b'\\') { at } else { text.len() };
            for backend in Backend::available() {
                let mut copy = vec![b'X'];
                assert_eq!(copy_with(backend, &text, &mut copy), length, "{backend}");
                assert_eq!(copy, [b"X", &text[..length]].concat(), "{backend}");
            }
        }
    }
}
