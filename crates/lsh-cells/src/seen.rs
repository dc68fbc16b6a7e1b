//! The ids that a query has dealt with. A point is met twice where it is listed in two cells.

const EMPTY: u32 = u32::MAX;
const FEWEST_SLOTS: usize = 128;

/// A set with open addressing, at most half full.
#[derive(Debug, Default)]
pub(crate) struct Seen {
    slots: Vec<u32>,
    count: usize,
}

impl Seen {
    pub(crate) fn clear(&mut self) {
        // Room for as many as the last query met, since the next is likely to meet as many.
        let slots = (3 * self.count).next_power_of_two().max(FEWEST_SLOTS);
        self.slots.clear();
        self.slots.resize(slots, EMPTY);
        self.count = 0;
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.count
    }

    #[inline]
    pub(crate) fn prefetch(&self) {
        lsh_simd::prefetch(&self.slots[..]);
    }

    /// Adds `ids`, and leaves in `new` those that were not there.
    #[inline]
    pub(crate) fn insert_all(
        &mut self,
        ids: impl ExactSizeIterator<Item = u32>,
        new: &mut Vec<u32>,
    ) {
        if 2 * (self.count + ids.len()) > self.slots.len() {
            let slots = vec![EMPTY; (4 * (self.count + ids.len())).next_power_of_two()];
            for id in
                std::mem::replace(&mut self.slots, slots).into_iter().filter(|&id| id != EMPTY)
            {
                *slot(&mut self.slots, id) = id;
            }
        }
        new.resize(ids.len(), 0);
        let mut count = 0;
        for id in ids {
            new[count] = id;
            // The id that marks an empty slot is new each time, and verifying it reports the damage.
            count += usize::from(std::mem::replace(slot(&mut self.slots, id), id) == EMPTY);
        }
        new.truncate(count);
        self.count += count;
    }
}

/// The slot that holds `id`, or should.
#[inline]
fn slot(slots: &mut [u32], id: u32) -> &mut u32 {
    let mask = slots.len() - 1;
    let mut at = (u64::from(id).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize & mask;
    while (slots[at] != EMPTY) & (slots[at] != id) {
        at = (at + 1) & mask;
    }
    &mut slots[at]
}
