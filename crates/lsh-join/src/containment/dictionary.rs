//! From hashes to dense ids: an ordered hash table (Amble and Knuth, 1974) behind a blocked Bloom
//! filter (Putze, Sanders and Singler, 2007).

use crate::settings::part_of;

/// About one unknown element in fifty then passes the filter.
const FILTER_BITS: usize = 12;
/// The elements whose cache misses overlap.
const BLOCK: usize = 256;
const UNKNOWN: u32 = u32::MAX;

/// An element and a number, in twelve bytes.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(super) struct Entry {
    pub(super) element: u64,
    pub(super) number: u32,
}

pub(super) struct Dictionary {
    filter: Vec<u64>,
    /// They ascend, and each lies at or after its home. A gap repeats the entry after it.
    slots: Vec<Entry>,
    homes: usize,
}

#[inline(always)]
fn place(element: u64, places: usize) -> usize {
    part_of((element >> 32) as u32, places)
}

#[inline(always)]
fn bits(element: u64) -> u64 {
    1 << (element % 64) | 1 << ((element >> 6) % 64) | 1 << ((element >> 12) % 64)
}

impl Dictionary {
    /// Numbers `count` ascending elements from 0.
    pub(super) fn new(count: usize, elements: impl Iterator<Item = u64>) -> Self {
        let (words, homes) = (count * FILTER_BITS / 64 + 1, count + count / 2 + 1);
        let (mut filter, mut slots) = (vec![0; words], Vec::with_capacity(homes + BLOCK));
        for (element, number) in elements.zip(0..) {
            filter[place(element, words)] |= bits(element);
            slots.resize(place(element, homes).max(slots.len()) + 1, Entry { element, number });
        }
        slots.resize(homes.max(slots.len()) + 1, Entry { element: u64::MAX, number: UNKNOWN });
        Self { filter, slots, homes }
    }

    /// Replaces each id with the one at that place in `ids`.
    pub(super) fn renumber(&mut self, ids: &[u32]) {
        for slot in &mut self.slots {
            slot.number = ids.get(slot.number as usize).copied().unwrap_or(UNKNOWN);
        }
    }

    /// Replaces `ids` with those of the elements that are known, in order.
    pub(super) fn find(&self, elements: &[u64], ids: &mut Vec<u32>) {
        let (filter, slots, mut passed) = (&self.filter[..], &self.slots[..], [0; BLOCK]);
        ids.clear();
        lsh_simd::Backend::current().vectorise(
            #[inline(always)]
            || {
                for block in elements.chunks(BLOCK) {
                    let mut count = 0;
                    for &element in block {
                        let missing = !filter[place(element, filter.len())] & bits(element);
                        passed[count % BLOCK] = element;
                        count += usize::from(missing == 0);
                    }
                    for &element in &passed[..count] {
                        lsh_simd::prefetch(&slots[place(element, self.homes)]);
                    }
                    for &element in &passed[..count] {
                        let mut at = place(element, self.homes);
                        while { slots[at].element } < element {
                            at += 1;
                        }
                        let Entry { element: found, number } = slots[at];
                        if found == element && number != UNKNOWN {
                            ids.push(number);
                        }
                    }
                }
            },
        );
    }
}

/// Tells most of the elements that are added only once from the others. The low half of a word
/// marks the cells that were met, and the high half those met again.
pub(super) struct Repeats(Vec<u64>);

impl Repeats {
    pub(super) fn new(cells: u64) -> Self {
        Self(vec![0; (cells / 32).min(1 << 30) as usize + 1])
    }

    pub(super) fn add(&mut self, elements: &[u64]) {
        let words = &mut self.0[..];
        for &element in elements {
            let (word, bit) = (&mut words[place(element, words.len())], 1 << (element % 32));
            *word |= (*word & bit) << 32 | bit;
        }
    }

    /// Keeps every element that was added twice, and few others.
    pub(super) fn retain(&self, elements: &mut Vec<u64>) {
        let mut kept = 0;
        for next in 0..elements.len() {
            let element = elements[next];
            elements[kept] = element;
            kept += (self.0[place(element, self.0.len())] >> (32 + element % 32) & 1) as usize;
        }
        elements.truncate(kept);
    }
}
