//! Sorting hashes in linear time, since their top bits say about where they belong.

use std::ops::Range;

/// Shorter inputs do not repay the counting, and longer ones would scatter beyond the cache.
const LENGTHS: Range<usize> = 32..1 << 20;

/// The greatest values so far that are held in registers.
const HELD: usize = 3;

/// Sorts any values, and evenly spread ones with hardly a mispredicted branch.
pub(crate) fn sort(values: &mut [u64]) {
    let worth_distributing = LENGTHS.contains(&values.len()) && !values.is_sorted();
    if !(worth_distributing && insert(&distribute(values), values)) {
        values.sort_unstable();
    }
}

/// A counting sort into as many equal ranges as there are values.
fn distribute(values: &[u64]) -> Vec<u64> {
    let count = values.len();
    let range_of = |value: u64| (((value >> 32) * count as u64) >> 32) as usize;
    let mut starts = vec![0u32; count];
    values.iter().for_each(|&value| starts[range_of(value)] += 1);
    let mut total = 0;
    starts.iter_mut().for_each(|start| total += std::mem::replace(start, total));
    let mut distributed = vec![0; count];
    for &value in values {
        let start = &mut starts[range_of(value)];
        distributed[*start as usize] = value;
        *start += 1;
    }
    distributed
}

/// An insertion sort into `sorted` that gives up, leaving the values in any order, when they prove
/// not to be nearly sorted.
fn insert(nearly_sorted: &[u64], sorted: &mut [u64]) -> bool {
    let (&(mut held), rest) = nearly_sorted.split_first_chunk::<HELD>().expect("it is not short");
    held.sort_unstable();
    let (mut last, mut moves_left) = (0, 4 * rest.len());
    for (end, &value) in rest.iter().enumerate() {
        let [low, middle, high] = held;
        held = [value.max(low).min(middle), value.max(middle).min(high), value.max(high)];
        let (least, mut place) = (value.min(low), end);
        if least < last {
            place = sorted[..end].iter().rposition(|&other| other <= least).map_or(0, |at| at + 1);
            let Some(left) = moves_left.checked_sub(end - place) else {
                sorted.copy_from_slice(nearly_sorted);
                return false;
            };
            moves_left = left;
            sorted.copy_within(place..end, place + 1);
        }
        sorted[place] = least;
        last = last.max(least);
    }
    sorted[rest.len()..].copy_from_slice(&held);
    true
}

#[cfg(test)]
mod tests {
    use lsh_core::{Seed, mix};

    #[test]
    fn sorting_matches_the_standard_library() {
        let shapes: [fn(u64) -> u64; 5] =
            [|x| x, |x| x >> 40, |x| mix(x % 50), |x| x | !0 << 58, |x| x << 63 | x >> 2];
        let mut random = Seed::default().random();
        for length in (0..100).chain([1000, 20_000]) {
            for shape in shapes {
                let mut values: Vec<_> = (0..length).map(|_| shape(random.word())).collect();
                let mut expected = values.clone();
                expected.sort_unstable();
                super::sort(&mut values);
                assert_eq!(values, expected);
            }
        }
    }
}
