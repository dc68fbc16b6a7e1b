//! The records that are held, each as the ids of its elements, rarest first.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use lsh_core::{Progress, check, mix};
use lsh_minhash::Jaccard;

use super::dictionary::{Dictionary, Entry, Repeats};
use super::lists::Lists;
use super::sets::{Sets, Uncounted};
use crate::partition::SMALL_GROUP;
use crate::{Result, parallel};

/// One in this many of the records that will search is read first, to learn what is common there.
const SAMPLE_SHARE: u64 = 32;
/// The most ids by which a prefix is extended.
const EXTENSION: usize = 4;
/// Verifying a candidate costs at least as much as reading this many postings.
const VERIFYING_COST: u64 = 8;

/// Some rows, each known by its position among them and called a member.
pub(super) struct Index {
    /// There is none if only members search.
    pub(super) dictionary: Option<Dictionary>,
    /// For each id, about how many containers have it.
    frequencies: Vec<u16>,
    /// Each member's ids, ascending. They may leave out elements that nothing else has.
    pub(super) sets: Lists<u32>,
    /// Each member's number of elements.
    pub(super) sizes: Vec<u32>,
}

/// How many of a set's rarest ids are looked up, and how many of those a container has at least.
#[derive(Clone, Copy)]
pub(super) struct Prefix {
    pub(super) length: u32,
    pub(super) least: u32,
}

impl Index {
    /// Indexes `rows`, which they themselves and the `others` may search.
    pub(super) fn build(
        sets: &Sets<'_>,
        rows: &[u32],
        others: &[u32],
        progress: &dyn Progress,
    ) -> Result<Self> {
        let (mut entries, sizes) = read(sets, rows, others.is_empty(), progress)?;
        check::count("the elements of one index", entries.len().max(1), u32::MAX as usize - 1)?;
        parallel::sort_by_key(&mut entries, |entry| entry.element);
        progress.advance(0)?;

        // Each element's count in the sample, then among the members, then its own position.
        let same = |a: &Entry, b: &Entry| { a.element } == { b.element };
        let key = |(run, at): (&[Entry], u64)| (run.len().min(0xffff) as u64) << 32 | at;
        let mut order: Vec<u64> = entries.chunk_by(same).zip(0..).map(key).collect();
        let elements = entries.chunk_by(same).map(|run| run[0].element);
        let mut dictionary = (!others.is_empty()).then(|| Dictionary::new(order.len(), elements));
        let [_, containers] = sets.roles();
        let are_containers = rows.iter().all(|&row| containers.contains(&(row as usize)));
        if let Some(dictionary) = dictionary.as_ref().filter(|_| !are_containers) {
            count_sample(sets, others, dictionary, &mut order, progress)?;
        }
        parallel::sort_by_key(&mut order, |&key| key);
        let frequency = |key: &u64| (SAMPLE_SHARE * (key >> 48) + (key >> 32 & 0xffff)).min(0xffff);
        let frequencies = order.iter().map(|key| frequency(key) as u16).collect();
        let mut ids = vec![0; order.len()];
        order.into_iter().zip(0..).for_each(|(key, id)| ids[key as u32 as usize] = id);
        dictionary.iter_mut().for_each(|dictionary| dictionary.renumber(&ids));
        progress.advance(0)?;

        for (run, &id) in entries.chunk_by_mut(same).zip(&ids) {
            run.iter_mut().for_each(|entry| entry.element = id.into());
        }
        let entries = entries.iter().map(|entry| (entry.number, entry.element as u32));
        let mut sets = Lists::new(rows.len(), entries);
        sets.sort_each(<[u32]>::sort_unstable);
        Ok(Self { dictionary, frequencies, sets, sizes })
    }

    pub(super) fn members(&self) -> u32 {
        self.sizes.len() as u32
    }

    pub(super) fn ids(&self) -> usize {
        self.frequencies.len()
    }

    /// The prefix of ascending `ids`, of which a container has `needed`.
    ///
    /// The shortest is one more than it may lack. Each further id demands one more match, which
    /// spares most of the verifying where ids are common (Wang, Li and Feng, 2012).
    pub(super) fn prefix(&self, ids: &[u32], needed: u32) -> Prefix {
        let shortest = (ids.len() + 1).saturating_sub(needed as usize);
        let frequency = |&id: &u32| u64::from(self.frequencies[id as usize]);
        let postings: u64 = ids[..shortest].iter().map(frequency).sum();
        let worth = [VERIFYING_COST * postings].into_iter().chain([postings; EXTENSION - 1]);
        let extension = ids[shortest..].iter().zip(worth).take_while(|it| frequency(it.0) <= it.1);
        let extension = extension.count() as u32;
        Prefix { length: shortest as u32 + extension, least: 1 + extension }
    }

    /// For each id, the members that have it in the `part` of their set, ascending.
    pub(super) fn invert<'a>(&'a self, part: impl Fn(u32) -> &'a [u32]) -> Lists<u32> {
        let entries = |member| part(member).iter().map(move |&id| (id, member));
        Lists::new(self.ids(), (0..self.members()).flat_map(&entries))
    }
}

/// Each member's elements, and their number. If `is_closed`, a first pass finds the elements that
/// only one member has, which are most in most collections, and they are left out.
fn read(
    sets: &Sets<'_>,
    rows: &[u32],
    is_closed: bool,
    progress: &dyn Progress,
) -> Result<(Vec<Entry>, Vec<u32>)> {
    // A small group is one step of a stage that all threads share.
    let (bytes, uncounted) = (sets.bytes_of(rows), Uncounted(progress));
    let progress = if rows.len() <= SMALL_GROUP { &uncounted } else { progress };
    progress.stage("indexing", (1 + u64::from(is_closed)) * rows.len() as u64);
    let (mut repeats, states) = (is_closed.then(|| Repeats::new(bytes)), &mut parallel::states());
    if let Some(repeats) = &mut repeats {
        let distinct = |(): &mut (), _, elements: &mut Vec<u64>, all: &mut Vec<u64>| {
            Jaccard::prepare(elements);
            all.extend_from_slice(elements);
        };
        sets.map((rows, progress), states, distinct, |elements| repeats.add(elements))?;
    }
    let (sizes, mut entries) = (Vec::from_iter(rows.iter().map(|_| AtomicU32::new(0))), Vec::new());
    let list = |(): &mut (), member: usize, elements: &mut Vec<u64>, all: &mut Vec<Entry>| {
        Jaccard::prepare(elements);
        sizes[member].store(elements.len() as u32, Relaxed);
        repeats.iter().for_each(|repeats| repeats.retain(elements));
        all.extend(elements.iter().map(|&element| Entry { element, number: member as u32 }));
    };
    sets.map((rows, progress), states, list, |some| entries.extend_from_slice(some))?;
    Ok((entries, sizes.into_iter().map(AtomicU32::into_inner).collect()))
}

/// Counts in the top 16 bits of each element's key the sampled `rows` that have it.
fn count_sample(
    sets: &Sets<'_>,
    rows: &[u32],
    dictionary: &Dictionary,
    keys: &mut [u64],
    progress: &dyn Progress,
) -> Result<()> {
    let is_drawn = |row: &u32| mix(u64::from(*row) + 1).is_multiple_of(SAMPLE_SHARE);
    let sample: Vec<u32> = rows.iter().copied().filter(is_drawn).collect();
    let find = |ids: &mut Vec<u32>, _, elements: &mut Vec<u64>, all: &mut Vec<u32>| {
        dictionary.find(elements, ids);
        ids.sort_unstable();
        ids.dedup();
        all.extend_from_slice(ids);
    };
    sets.map((&sample, &Uncounted(progress)), &mut parallel::states(), find, |ids| {
        for &id in ids {
            let key = &mut keys[id as usize];
            *key = key.checked_add(1 << 48).unwrap_or(*key);
        }
    })
}
