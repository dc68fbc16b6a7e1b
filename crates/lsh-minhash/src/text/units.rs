//! Turning clean text into one number for each character.

pub(super) const SPACE: u64 = b' ' as u64;

/// Appends the code point of each character, leaving out spaces at the start or after a space.
#[inline(always)]
pub(super) fn append_characters(clean: &[u8], started: bool, units: &mut Vec<u64>) {
    let mut previous = units.last().copied().unwrap_or(if started { 0 } else { SPACE });
    let pairs = clean.iter().zip(clean.get(1..).unwrap_or_default());
    let doubled = pairs.fold(false, |found, (&a, &b)| found | ((a == b' ') & (b == b' ')));
    if !doubled && clean.is_ascii() {
        let skipped = usize::from(previous == SPACE && clean.first() == Some(&b' '));
        units.extend(clean[skipped..].iter().map(|&byte| u64::from(byte)));
        return;
    }
    let mut count = units.len();
    units.resize(count + clean.len(), 0);
    for character in str::from_utf8(clean).expect("cleaning keeps text valid").chars() {
        let unit = u64::from(character);
        units[count] = unit;
        count += usize::from((unit != SPACE) | (previous != SPACE));
        previous = unit;
    }
    units.truncate(count);
}
