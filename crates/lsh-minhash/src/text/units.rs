//! Turning clean text into one number for each character.

use std::hint::select_unpredictable;

pub(super) const SPACE: u64 = b' ' as u64;

/// The bits of a code point that a byte of UTF-8 holds, by the byte's top four.
const PAYLOADS: [u8; 16] = [127, 127, 127, 127, 127, 127, 127, 127, 63, 63, 63, 63, 31, 31, 15, 7];

/// Appends the code point of each character, leaving out spaces at the start or after a space.
#[inline(always)]
pub(super) fn append_characters(mut clean: &[u8], started: bool, units: &mut Vec<u64>) {
    if units.last().map_or(!started, |&last| last == SPACE) {
        clean = &clean[clean.iter().take_while(|&&byte| byte == b' ').count()..];
    }
    let pairs = clean.iter().zip(clean.get(1..).unwrap_or_default());
    let doubled = pairs.fold(false, |found, (&a, &b)| found | ((a == b' ') & (b == b' ')));
    if !doubled && clean.is_ascii() {
        units.extend(clean.iter().map(|&byte| u64::from(byte)));
        return;
    }
    let first = units.len();
    units.resize(first + clean.len(), 0);
    let (new, mut last, mut unit) = (&mut units[first..], usize::MAX, 0);
    // No branch depends on the text, since its characters' lengths follow no pattern.
    for &byte in clean {
        let continues = byte & 0xc0 == 0x80;
        last = last.wrapping_add(usize::from(!continues & ((byte != b' ') | (unit != SPACE))));
        let bits = u64::from(byte & PAYLOADS[usize::from(byte >> 4)]);
        unit = select_unpredictable(continues, unit << 6, 0) | bits;
        new[last] = unit;
    }
    units.truncate(first + last + 1);
}
