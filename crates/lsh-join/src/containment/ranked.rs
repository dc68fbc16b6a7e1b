//! One record's best matches in an index, under a threshold that rises as they are found.
//!
//! A distance here is minus the score, which loses no digit.

use lsh_core::{Nearest, Neighbour};

use super::index::Index;
use super::lists::Lists;
use super::probe::{Probe, needed, share, windows};

pub(super) fn neighbour(id: u32, shared: u32, size: u32) -> Neighbour {
    Neighbour { id, distance: 0.0 - share(shared, size) }
}

/// How many of `size` elements a match from `first` on must share to be kept by `best`.
pub(super) fn needed_for(best: &Nearest, first: u32, size: u32, least: f64) -> u32 {
    let Some(last) = best.last() else { return needed(size, least) };
    let tying = needed(size, 0.0 - last.distance);
    tying + u32::from(neighbour(first, tying, size) > last)
}

/// Offers `best` the `wanted` members that have the greatest share of the record of `probe`.
pub(super) fn offer_containers(
    (index, postings): (&Index, &Lists<u32>),
    (probe, least): (&mut Probe, f64),
    wanted: impl Fn(u32) -> bool,
    best: &mut Nearest,
) {
    let size = probe.size;
    for window in windows(0..index.members()) {
        let needed = needed_for(best, window.start, size, least);
        probe.containers((index, postings), (window, needed), &wanted, |member, shared| {
            best.offer(member, neighbour(member, shared, size).distance);
        });
    }
}

/// For each id, each member that has it and how many of that member's ids are no rarer. That bounds
/// its score, and the best bound comes first, as in the top-k join of Xiao, Wang, Lin and Shang (2009).
pub(super) struct Bounds(Lists<(u32, u32)>);

impl Bounds {
    pub(super) fn new(index: &Index) -> Self {
        let entries = |member: u32| {
            let set = index.sets.get(member).iter().rev();
            set.zip(1..).map(move |(&id, rest)| (id, (member, rest)))
        };
        let mut lists = Lists::new(index.ids(), (0..index.members()).flat_map(entries));
        let bound = |&(member, rest): &_| neighbour(member, rest, index.sizes[member as usize]);
        lists.sort_each(|list| list.sort_unstable_by_key(bound));
        Self(lists)
    }

    /// Offers `best` the smaller members of which the record of `probe` has the greatest share.
    pub(super) fn offer_contents(
        &self,
        index: &Index,
        (probe, least): (&mut Probe, f64),
        best: &mut Nearest,
    ) {
        let Probe { ids, marks, tally, stats, size: own } = probe;
        stats.buckets += ids.len() as u64;
        for &id in &*ids {
            for &(member, rest) in self.0.get(id) {
                let size = index.sizes[member as usize];
                let bound = neighbour(member, rest, size);
                if -bound.distance < least || best.last().is_some_and(|last| bound >= last) {
                    break;
                }
                stats.candidates += 1;
                // The ids ascend, so a member is first met under the rarest that the two share.
                if size < *own && !tally.has(member) {
                    tally.add(&[member]);
                    stats.distances += 1;
                    let set = index.sets.get(member);
                    let needed = needed_for(best, member, size, least);
                    if let Some(shared) = marks.overlap(&set[set.len() - rest as usize..], needed) {
                        best.offer(member, neighbour(member, shared, size).distance);
                    }
                }
            }
        }
        tally.drain(|_, _| {});
    }
}
