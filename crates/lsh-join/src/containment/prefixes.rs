//! Finding the members that a record contains, from the lists of their rarest elements.

use std::ops::Range;

use super::index::Index;
use super::lists::Lists;
use super::probe::Probe;

pub(super) struct Prefixes {
    /// How many of each member's elements a container has.
    needed: Vec<u32>,
    /// For each id, the members whose prefix has it.
    lists: Lists<u32>,
}

/// The rarest ids of a set, of which one is among any `needed`, and the others.
#[inline]
fn split(set: &[u32], needed: u32) -> (&[u32], &[u32]) {
    set.split_at((set.len() + 1).saturating_sub(needed as usize))
}

impl Prefixes {
    /// Each member needs at least one element. One that needs more than it has is never found.
    pub(super) fn new(index: &Index, needed: impl Fn(u32) -> u32) -> Self {
        let needed: Vec<u32> = (0..index.members()).map(needed).collect();
        let lists = index.invert(|member| split(index.sets.get(member), needed[member as usize]).0);
        Self { needed, lists }
    }

    /// Hands `found` each of `members` that is `wanted` and that the record of `probe` contains,
    /// with the number of elements that they share.
    pub(super) fn contents(
        &self,
        (index, probe): (&Index, &mut Probe),
        members: Range<u32>,
        wanted: impl Fn(u32) -> bool,
        mut found: impl FnMut(u32, u32),
    ) {
        probe.meet(probe.ids.len(), &self.lists, &members);
        let Probe { marks, tally, stats, .. } = probe;
        tally.drain(|member, count| {
            if wanted(member) {
                stats.distances += 1;
                let needed = self.needed[member as usize];
                let (_, rest) = split(index.sets.get(member), needed);
                if let Some(shared) = marks.overlap(rest, needed.saturating_sub(count)) {
                    found(member, count + shared);
                }
            }
        });
    }
}
