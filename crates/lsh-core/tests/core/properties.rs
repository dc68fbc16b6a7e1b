//! Random inputs against naive versions. A failure shrinks to a small input.

use std::collections::BTreeMap;

use lsh_core::{Nearest, Points, QueryStats, Ragged, SparseEntry, bucket_key, replace_in_key};
use quickcheck::{Gen, QuickCheck, Testable};

fn check(property: impl Testable) {
    QuickCheck::new().rng(Gen::from_size_and_seed(60, 1)).tests(500).quickcheck(property);
}

#[test]
fn nearest_keeps_the_start_of_a_sort_whatever_the_order_of_offers() {
    fn property(offers: Vec<(u8, u8)>, k: u8) -> bool {
        // Few distinct distances make ties, which go to the lower id.
        let mut all: Vec<(u8, u32)> = Vec::new();
        let (k, mut nearest) = (usize::from(k % 16) + 1, Nearest::new(usize::from(k % 16) + 1));
        for (id, distance) in offers {
            if all.iter().all(|&(_, other)| other != id.into()) {
                all.push((distance % 8, id.into()));
                nearest.offer(id.into(), (distance % 8).into());
            }
        }
        all.sort_unstable();
        let found = nearest.into_answer(QueryStats::default()).neighbours;
        found.iter().map(|found| (found.distance as u8, found.id)).eq(all.into_iter().take(k))
    }
    check(property as fn(_, _) -> _);
}

#[test]
fn a_sparse_union_pairs_the_values_at_each_index() {
    fn property(a: BTreeMap<u8, i8>, b: BTreeMap<u8, i8>) -> bool {
        let entry =
            |(&index, &value): (&u8, &i8)| SparseEntry { index: index.into(), value: value.into() };
        let [sparse_a, sparse_b] = [&a, &b].map(|map| map.iter().map(entry).collect::<Vec<_>>());
        let at = |map: &BTreeMap<u8, i8>, index| f32::from(*map.get(&index).unwrap_or(&0));
        let stored = (0..=u8::MAX).filter(|index| a.contains_key(index) || b.contains_key(index));
        SparseEntry::union(&sparse_a, &sparse_b).eq(stored.map(|i| (at(&a, i), at(&b, i))))
    }
    check(property as fn(_, _) -> _);
}

#[test]
fn replacing_a_value_in_a_key_equals_making_the_key_again() {
    fn property(before: Vec<u64>, (old, new): (u64, u64), after: Vec<u64>) -> bool {
        let key = |value: u64| bucket_key(&[&before[..], &[value], &after].concat());
        replace_in_key(key(old), before.len(), old, new) == key(new)
    }
    check(property as fn(_, _, _) -> _);
}

#[test]
fn values_cut_by_lengths_give_back_the_rows_and_none_may_be_left() {
    fn property(rows: Vec<Vec<u8>>) -> bool {
        let cut = |values| Ragged::from_lengths(rows.iter().map(Vec::len), values);
        let ragged = cut(rows.concat()).unwrap();
        (0..ragged.len()).map(|row| ragged.point(row).unwrap()).eq(rows.iter().map(Vec::as_slice))
            && cut([rows.concat(), vec![0]].concat()).is_err()
    }
    check(property as fn(_) -> _);
}
