//! Turning clean text into one number for each word or character.

use lsh_simd::WordFinder;

/// Words are hashed this many bytes at a time.
const STRIDE: usize = 16;

/// Each key holds a byte that UTF-8 never does, so no text can make the first factors zero.
const KEYS: [u64; 2] = [0xa076_1dfb_78bd_642f, 0xe703_7ed1_f9b4_28db];

pub(super) const SPACE: u64 = b' ' as u64;

/// Scratch space for hashing words.
#[derive(Debug, Default)]
pub(super) struct WordHasher {
    finder: WordFinder,
    long_words: Vec<u16>,
}

impl WordHasher {
    /// Appends the hash of each word of `clean`, which it pads with spaces.
    pub(super) fn append(&mut self, clean: &mut Vec<u8>, units: &mut Vec<u64>) {
        let length = clean.len();
        clean.extend_from_slice(&[b' '; STRIDE]);
        let mut start = 0;
        while start < length {
            let text = &clean[start..];
            let words = self.finder.find(&clean[start..length]);
            match words.split_last() {
                // The window cuts the last word short, so the next window starts with that word.
                Some((&[last, end], whole)) if text[usize::from(end)] != b' ' => {
                    hash_words(text, whole, &mut self.long_words, units);
                    start += usize::from(last);
                    if last == 0 {
                        let end = text.iter().take_while(|&&byte| byte != b' ').count();
                        units.push(absorb_rest(absorb(0, text, end), text, end));
                        start += end;
                    }
                }
                _ => {
                    hash_words(text, words, &mut self.long_words, units);
                    start += WordFinder::WINDOW;
                }
            }
        }
    }
}

/// Long words are noted and finished afterwards, since a branch on the length would be mispredicted.
fn hash_words(text: &[u8], words: &[[u16; 2]], long_words: &mut Vec<u16>, units: &mut Vec<u64>) {
    let first = units.len();
    units.resize(first + words.len(), 0);
    long_words.resize(WordFinder::WINDOW, 0);
    let (hashes, long_words) = (&mut units[first..], &mut long_words[..WordFinder::WINDOW]);
    let mut long = 0;
    for (index, (hash, &[start, end])) in hashes.iter_mut().zip(words).enumerate() {
        let length = usize::from(end) - usize::from(start);
        *hash = absorb(0, &text[start.into()..], length);
        long_words[long % WordFinder::WINDOW] = index as u16;
        long += usize::from(length > STRIDE);
    }
    for &index in &long_words[..long] {
        let (hash, [start, end]) = (&mut hashes[usize::from(index)], words[usize::from(index)]);
        *hash = absorb_rest(*hash, &text[start.into()..], usize::from(end - start));
    }
}

/// Mixes in the next stride of a word that has `length` bytes left. The text is padded.
#[inline(always)]
fn absorb(state: u64, text: &[u8], length: usize) -> u64 {
    const MASKS: [u128; STRIDE + 1] = {
        let mut masks = [u128::MAX; STRIDE + 1];
        let mut length = 0;
        while length < STRIDE {
            masks[length] = (1 << (8 * length)) - 1;
            length += 1;
        }
        masks
    };
    let stride = text.first_chunk().expect("the text is padded");
    let bytes = u128::from_le_bytes(*stride) & MASKS[length.min(STRIDE)];
    let (low, high) = (bytes as u64 ^ KEYS[0] ^ state, (bytes >> 64) as u64 ^ KEYS[1]);
    let product = u128::from(low) * u128::from(high);
    (product as u64 ^ (product >> 64) as u64).wrapping_add(length as u64)
}

/// Mixes in all but the first stride of a word longer than one.
#[inline(always)]
fn absorb_rest(mut state: u64, text: &[u8], length: usize) -> u64 {
    let mut done = STRIDE;
    while done < length {
        state = absorb(state, &text[done..], length - done);
        done += STRIDE;
    }
    state
}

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
