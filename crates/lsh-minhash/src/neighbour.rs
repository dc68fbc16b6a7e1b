//! Made-up neighbours, on which the recall of a family that only sees the sizes of sets can be
//! measured.

use lsh_core::Random;

use crate::jaccard::Jaccard;

/// A neighbour has at most this many new elements for each one of the set.
const MOST_GROWTH: f64 = 100.0;

/// `set` with the fewest random elements added that put it at least this Jaccard `distance` away.
/// There is none for an empty set, or for a distance outside [0, 0.99].
#[must_use]
pub fn neighbour_at(set: &[u64], distance: f64, random: &mut Random) -> Option<Box<[u64]>> {
    let growth = distance / (1.0 - distance);
    if set.is_empty() || !(0.0..MOST_GROWTH).contains(&growth) {
        return None;
    }
    let added = (0..(set.len() as f64 * growth).ceil() as usize).map(|_| random.word());
    let mut grown = set.iter().copied().chain(added).collect();
    Jaccard::prepare(&mut grown);
    Some(grown.into())
}
