//! Settles a question by the records sampled.

use std::cmp::Reverse;
use std::collections::BTreeMap;

/// The commonest value, and the earliest of those that are equally common.
pub(super) fn commonest<T: Ord>(values: impl Iterator<Item = T>) -> Option<T> {
    let mut counts = BTreeMap::new();
    for (position, value) in values.enumerate() {
        counts.entry(value).or_insert((0usize, Reverse(position))).0 += 1;
    }
    counts.into_iter().max_by_key(|&(_, rank)| rank).map(|(value, _)| value)
}

/// Whether more than half of the answers are yes.
pub(super) fn most(answers: impl Iterator<Item = bool>) -> bool {
    answers.map(|yes| if yes { 1 } else { -1 }).sum::<isize>() > 0
}
