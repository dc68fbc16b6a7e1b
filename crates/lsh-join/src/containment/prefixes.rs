//! Finding the members that a record contains, from the lists of their rarest elements.

use std::ops::Range;

use super::index::Index;
use super::lists::Lists;
use super::probe::Probe;

pub(super) struct Prefixes {
    /// How many of each member's elements a container has, and the length of its prefix.
    needed: Vec<(u32, u32)>,
    /// How many of those lie in the prefix at least. It is apart, so that it stays in cache.
    least: Vec<u8>,
    /// For each id, the members whose prefix has it.
    lists: Lists<u32>,
}

impl Prefixes {
    /// Each member needs at least one element. One that needs more than it has is never found.
    pub(super) fn new(index: &Index, needed: impl Fn(u32) -> u32) -> Self {
        let prefix = |member| {
            let needed = needed(member);
            let prefix = index.prefix(index.sets.get(member), needed);
            ((needed, prefix.length), prefix.least as u8)
        };
        let (needed, least): (Vec<_>, _) = (0..index.members()).map(prefix).unzip();
        let lists = index.invert(|at| &index.sets.get(at)[..needed[at as usize].1 as usize]);
        Self { needed, least, lists }
    }

    /// Unlists `members`, which are `gone`, and returns how many postings that read.
    pub(super) fn remove(
        &mut self,
        index: &Index,
        members: &[u32],
        gone: impl Fn(u32) -> bool,
    ) -> u64 {
        let prefix = |&at: &u32| &index.sets.get(at)[..self.needed[at as usize].1 as usize];
        self.lists.remove(members.iter().flat_map(prefix).copied().collect(), gone)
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
            if count >= self.least[member as usize].into() && wanted(member) {
                stats.distances += 1;
                let (needed, length) = self.needed[member as usize];
                let rest = &index.sets.get(member)[length as usize..];
                if let Some(shared) = marks.overlap(rest, needed.saturating_sub(count)) {
                    found(member, count + shared);
                }
            }
        });
    }
}
