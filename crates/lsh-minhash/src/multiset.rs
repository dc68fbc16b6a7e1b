//! Lists of hashes whose repeats count.

use lsh_core::mix;

/// Keeps a numbered repeat apart from the hash of any small number. Stored sets depend on it.
const SALT: u64 = 0x6c8e_9cf5_7093_2bd5;

/// What can be done with a list of 64-bit hashes in which repeats count, such as
/// [`Shingler::hashes`](crate::Shingler::hashes) gives.
///
/// # Example
///
/// ```
/// use lsh_minhash::{Jaccard, Multiset};
///
/// let (mut a, mut b) = (vec![7, 7, 7, 2], vec![2, 7]);
/// assert!(Multiset::counts(&mut a).eq([(2, 1), (7, 3)]));
///
/// for list in [&mut a, &mut b] {
///     Multiset::number_repeats(list);
///     Jaccard::prepare(list);
/// }
/// assert_eq!(Jaccard::similarity(&a, &b), 0.5);
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Multiset;

impl Multiset {
    /// Sorts `elements`, and gives each distinct one with the number of times that it occurs.
    pub fn counts(elements: &mut [u64]) -> impl Iterator<Item = (u64, u32)> {
        crate::sort::sort(elements);
        let runs = elements.chunk_by(|a, b| a == b);
        runs.map(|run| (run[0], run.len().try_into().unwrap_or(u32::MAX)))
    }

    /// Replaces the n-th repeat of each element with a hash of the element and n (Haveliwala, Gionis
    /// and Indyk, 2000). The [`Jaccard`](crate::Jaccard) similarity of two such lists is the weighted
    /// one of their counts. Their order is not kept, and a list without repeats keeps its elements.
    pub fn number_repeats(elements: &mut [u64]) {
        crate::sort::sort(elements);
        for run in elements.chunk_by_mut(|a, b| a == b).filter(|run| run.len() > 1) {
            let key = mix(run[0] ^ SALT);
            run[1..].iter_mut().zip(1..).for_each(|(repeat, n)| *repeat = mix(key.wrapping_add(n)));
        }
    }
}
