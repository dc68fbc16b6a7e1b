//! Choosing the shingle from the length of the texts.

use lsh_minhash::Shingle;

pub(crate) fn sample_rows(texts: usize) -> impl Iterator<Item = usize> {
    let count = texts.min(101);
    (0..count).map(move |step| step * texts / count)
}

/// The shingle that a join of this many `texts` takes unless it is given one. `text` reads a few.
///
/// It goes by the median length in bytes of evenly spaced texts, leaving out blank ones. One edit
/// must spoil only a small share of a text's shingles, and unrelated texts must share few. No sample
/// shows every text, let alone later ones, so the shingle adapts to those unlike the median.
///
/// # Errors
///
/// The first error of `text`.
pub fn default_shingle<T: AsRef<str>, E>(
    texts: usize,
    mut text: impl FnMut(usize) -> Result<T, E>,
) -> Result<Shingle, E> {
    let length = |row| Ok(text(row)?.as_ref().trim().len());
    let mut lengths = sample_rows(texts).map(length).collect::<Result<Vec<_>, E>>()?;
    lengths.retain(|&length| length > 0);
    lengths.sort_unstable();
    Ok(match lengths.get(lengths.len() / 2) {
        Some(..50) => Shingle::AdaptiveChars(3),
        Some(..500) | None => Shingle::AdaptiveChars(5),
        Some(_) => Shingle::AdaptiveWords(5),
    })
}
