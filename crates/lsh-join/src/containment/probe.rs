//! One record's search of an index: for the members that contain it, and what both ways share.

use std::ops::Range;

use lsh_core::QueryStats;
use lsh_minhash::{Containment, Jaccard};

use super::index::Index;
use super::lists::Lists;

/// The share of a set of `size` elements that `shared` of them make.
#[inline]
pub(super) fn share(shared: u32, size: u32) -> f64 {
    f64::from(shared) / f64::from(size.max(1))
}

/// The fewest of `size` elements, and at least one, whose [`share`] reaches `least`.
#[inline]
pub(super) fn needed(size: u32, least: f64) -> u32 {
    let below = (least * f64::from(size)) as u32;
    (below + u32::from(share(below, size) < least)).max(1)
}

/// Cuts `members` into ranges that grow, so that what one finds can spare the search of the next.
pub(super) fn windows(members: Range<u32>) -> impl Iterator<Item = Range<u32>> {
    let (mut start, mut size) = (members.start, 8_u32);
    std::iter::from_fn(move || {
        size = size.saturating_mul(8);
        let window = start..members.end.min(start.saturating_add(size));
        start = window.end;
        (!window.is_empty()).then_some(window)
    })
}

/// How often each member has been met.
#[derive(Default)]
pub(super) struct Tally {
    counts: Vec<u32>,
    /// The first `length` are the members with a count. There is room for one more than all.
    met: Vec<u32>,
    length: usize,
}

impl Tally {
    #[inline]
    pub(super) fn add(&mut self, members: &[u32]) {
        let (counts, met, mut length) = (&mut self.counts[..], &mut self.met[..], self.length);
        for &member in members {
            let count = &mut counts[member as usize];
            met[length] = member;
            length += usize::from(*count == 0);
            *count += 1;
        }
        self.length = length;
    }

    #[inline]
    pub(super) fn has(&self, member: u32) -> bool {
        self.counts[member as usize] > 0
    }

    /// Hands `visit` each member that was met and its count, and forgets them.
    #[inline]
    pub(super) fn drain(&mut self, mut visit: impl FnMut(u32, u32)) {
        for &member in &self.met[..std::mem::take(&mut self.length)] {
            visit(member, std::mem::take(&mut self.counts[member as usize]));
        }
    }
}

/// A bit for each id.
#[derive(Default)]
pub(super) struct Marks(Vec<u64>);

impl Marks {
    /// How many of `ids` are marked, if at least `least` are.
    #[inline]
    pub(super) fn overlap(&self, ids: &[u32], least: u32) -> Option<u32> {
        let lacks = |&id: &u32| (!self.0[id as usize / 64] >> (id % 64) & 1) as u32;
        let spare = (ids.len() as u32).checked_sub(least)?;
        let spend = |spare: u32, ids: &[u32]| spare.checked_sub(ids.iter().map(lacks).sum());
        Some(least + ids.chunks(8).try_fold(spare, spend)?)
    }
}

/// The record that searches, and one thread's scratch space for one index.
#[derive(Default)]
pub(super) struct Probe {
    /// The distinct ids of those of its elements that the index knows.
    pub(super) ids: Vec<u32>,
    pub(super) marks: Marks,
    /// Its number of elements. Only if this is known do the ids ascend.
    pub(super) size: u32,
    pub(super) tally: Tally,
    pub(super) stats: QueryStats,
}

impl Probe {
    /// Takes a member of `index`.
    pub(super) fn load_member(&mut self, index: &Index, member: u32) {
        self.clear(index);
        self.ids.extend_from_slice(index.sets.get(member));
        self.size = index.sizes[member as usize];
        self.mark();
    }

    /// Takes another record, which can then search only for what it contains.
    pub(super) fn load_container(&mut self, index: &Index, elements: &[u64]) {
        self.clear(index);
        index.dictionary.iter().for_each(|dictionary| dictionary.find(elements, &mut self.ids));
        self.mark();
    }

    /// Takes another record.
    pub(super) fn load(&mut self, index: &Index, elements: &mut Vec<u64>) {
        Jaccard::prepare(elements);
        self.load_container(index, elements);
        self.ids.sort_unstable();
        self.size = elements.len() as u32;
    }

    fn clear(&mut self, index: &Index) {
        self.marks.0.resize(index.ids().div_ceil(64), 0);
        self.tally.counts.resize(index.sizes.len(), 0);
        self.tally.met.resize(index.sizes.len() + 1, 0);
        self.ids.drain(..).for_each(|id| self.marks.0[id as usize / 64] = 0);
    }

    /// Marks the ids, and drops their repeats.
    fn mark(&mut self) {
        let mut kept = 0;
        for next in 0..self.ids.len() {
            let id = self.ids[next];
            let word = &mut self.marks.0[id as usize / 64];
            self.ids[kept] = id;
            kept += (!*word >> (id % 64) & 1) as usize;
            *word |= 1 << (id % 64);
        }
        self.ids.truncate(kept);
    }

    /// Tallies the `members` in the lists of the first `count` ids.
    pub(super) fn meet(&mut self, count: usize, lists: &Lists<u32>, members: &Range<u32>) {
        self.stats.buckets += count as u64;
        for &id in &self.ids[..count] {
            let list = lists.within(id, members);
            self.stats.candidates += list.len() as u64;
            self.tally.add(list);
        }
    }

    /// Hands `found` each of `members` that is `wanted` and has at least `needed` of the record's
    /// elements, with their number. `postings` list every member under all its ids.
    pub(super) fn containers(
        &mut self,
        (index, postings): (&Index, &Lists<u32>),
        (members, needed): (Range<u32>, u32),
        wanted: impl Fn(u32) -> bool,
        mut found: impl FnMut(u32, u32),
    ) {
        let prefix = index.prefix(&self.ids, needed);
        self.meet(prefix.length as usize, postings, &members);
        let Self { ids, marks, tally, stats, .. } = self;
        let rest = &ids[prefix.length as usize..];
        tally.drain(|member, count| {
            if count < prefix.least || !wanted(member) {
                return;
            }
            stats.distances += 1;
            let (set, least) = (index.sets.get(member), needed.saturating_sub(count));
            let set = &set[set.partition_point(|id| rest.first().is_none_or(|first| id < first))..];
            // A look at the marks is several times cheaper than a step of a search.
            let shared = match set.len() <= 2 * rest.len() {
                true => marks.overlap(set, least),
                false => Containment::overlap(rest, set, least as usize).map(|it| it as u32),
            };
            shared.into_iter().for_each(|shared| found(member, count + shared));
        });
    }
}
