//! Made-up neighbours, on which the recall of a family with no collision law can be measured.

use lsh_core::Random;

use crate::jaccard::Jaccard;

/// A neighbour has at most this many new elements for each one of the set.
const MOST_GROWTH: f64 = 100.0;

/// `set` without the fewest random elements that put it at least this Jaccard `distance` away. If
/// none would be left, new ones are added instead. There is none for an empty set, or for a distance
/// outside [0, 0.99].
#[must_use]
pub fn neighbour_at(set: &[u64], distance: f64, random: &mut Random) -> Option<Box<[u64]>> {
    let growth = distance / (1.0 - distance);
    if set.is_empty() || !(0.0..MOST_GROWTH).contains(&growth) {
        return None;
    }
    // A subset is the hardest neighbour: the union is smallest, and the two differ in real
    // elements, whose luck with the hash functions all of a collection shares.
    let kept = set.len() - (set.len() as f64 * distance).ceil() as usize;
    if kept > 0 {
        let mut subset = random.sample(set.len(), kept).into_iter().map(|at| set[at]).collect();
        Jaccard::prepare(&mut subset);
        return Some(subset.into());
    }
    let added = (0..(set.len() as f64 * growth).ceil() as usize).map(|_| random.word());
    let mut grown = set.iter().copied().chain(added).collect();
    Jaccard::prepare(&mut grown);
    Some(grown.into())
}

#[cfg(test)]
mod tests {
    use lsh_core::{Metric, Seed};

    use super::*;

    #[test]
    fn a_neighbour_is_a_subset_unless_nothing_would_be_left() {
        let (set, random) = (Vec::from_iter(0..20), &mut Seed::new(1).random());
        let subset = neighbour_at(&set, 0.22, random).unwrap();
        assert_eq!((subset.len(), Jaccard.distance(&*set, &*subset)), (15, 0.25));
        assert_eq!(Jaccard.distance(&[7][..], &*neighbour_at(&[7], 0.5, random).unwrap()), 0.5);
    }
}
