//! Fixed hashes: of a word, of a token, and of k values into one bucket key.
//!
//! [`mix`] is the finaliser of SplitMix64 (Steele, Lea and Flood, 2014).

/// A bijective mix in which every input bit affects every output bit. Its values never change.
#[inline]
#[must_use]
pub const fn mix(value: u64) -> u64 {
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}

#[inline]
fn term(position: usize, value: u64) -> u64 {
    mix(value.wrapping_add((position as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15)))
}

/// One key for a run of values. It is a sum of mixed terms, so [`replace_in_key`] is constant time.
#[inline]
#[must_use]
pub fn bucket_key(values: &[u64]) -> u64 {
    let terms = values.iter().enumerate().map(|(position, &value)| term(position, value));
    terms.fold(0, u64::wrapping_add)
}

/// The key that results when the value at `position` changes from `old` to `new`.
#[inline]
#[must_use]
pub fn replace_in_key(key: u64, position: usize, old: u64, new: u64) -> u64 {
    key.wrapping_sub(term(position, old)).wrapping_add(term(position, new))
}

/// The 64-bit element that stands for a token: its XXH3 hash, which is the same on every platform
/// and in every release. Integer tokens need no hashing.
#[inline]
#[must_use]
pub fn hash_token(token: impl AsRef<[u8]>) -> u64 {
    xxhash_rust::xxh3::xxh3_64(token.as_ref())
}
