//! Choosing the shingle from the length of the texts.

use lsh_core::{Points, Strings};
use lsh_minhash::Shingle;

/// The shingle that suits these texts, which a join takes unless it is given one.
///
/// # Errors
///
/// The texts are stored and damaged.
pub fn default_shingle(texts: &Strings) -> lsh_core::Result<Shingle> {
    shingle_for(texts.len(), |row| Ok(texts.point(row)?.trim().len()))
}

pub(super) fn sample_rows(texts: usize) -> impl Iterator<Item = usize> {
    let count = texts.min(101);
    (0..count).map(move |step| step * texts / count)
}

/// Chooses by the median length in bytes of evenly spaced texts, leaving out blank ones. One edit
/// must spoil only a small share of a text's shingles, and unrelated texts must share few. No sample
/// shows every text, let alone later ones, so the shingle adapts to those unlike the median.
pub(super) fn shingle_for<E>(
    texts: usize,
    length: impl FnMut(usize) -> Result<usize, E>,
) -> Result<Shingle, E> {
    let mut lengths = sample_rows(texts).map(length).collect::<Result<Vec<_>, E>>()?;
    lengths.retain(|&length| length > 0);
    lengths.sort_unstable();
    Ok(match lengths.get(lengths.len() / 2) {
        Some(..50) => Shingle::AdaptiveChars(3),
        Some(..500) | None => Shingle::AdaptiveChars(5),
        Some(_) => Shingle::AdaptiveWords(5),
    })
}
