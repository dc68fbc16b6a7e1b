//! Distances that follow from the sizes of two sets and the number of elements that they share.

/// How the distance from a query to a set follows from the elements that they share.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overlap {
    /// One minus their share of the union.
    Jaccard,
    /// One minus their share of the query.
    Containment,
}

impl Overlap {
    /// The distance from a query of `own` elements to a set of `size` that has `shared` of them.
    #[inline]
    pub(super) fn distance(self, own: usize, size: usize, shared: usize) -> f64 {
        let whole = match self {
            Self::Jaccard => own + size - shared,
            Self::Containment => own,
        };
        1.0 - shared as f64 / whole as f64
    }

    /// The fewest elements, and at least one, that a set within `limit` shares with the query.
    #[inline]
    pub(super) fn needed(self, own: usize, size: usize, limit: f64) -> usize {
        /// More than any rounding error, which keeps this on the safe side.
        const SLACK: f64 = 1e-4;
        let similarity = (1.0 - limit).max(0.0);
        let shared = match self {
            Self::Jaccard => similarity / (1.0 + similarity) * (own + size) as f64,
            Self::Containment => similarity * own as f64,
        };
        (shared - SLACK) as usize + 1
    }
}

/// A hash table of a query, which counts its elements in a list that is neither sorted nor distinct.
pub(super) struct Members {
    /// Positions in `entries`, or 0 for none.
    slots: Vec<u32>,
    /// Each element, with the last list that had it. The first stands for all others.
    entries: Vec<(u64, u64)>,
    lists: u64,
}

impl Members {
    /// Slots for each element. A nearly empty table makes the branches predictable.
    const ROOM: usize = 8;

    pub(super) fn new(query: &[u64]) -> Self {
        let mut slots = vec![0; (Self::ROOM * query.len()).next_power_of_two()];
        for (&element, position) in query.iter().zip(1..) {
            let mut slot = Self::home(element);
            while slots[slot & (slots.len() - 1)] != 0 {
                slot += 1;
            }
            slot &= slots.len() - 1;
            slots[slot] = position;
        }
        let entries = [0].iter().chain(query).map(|&element| (element, 0)).collect();
        Self { slots, entries, lists: 0 }
    }

    #[inline]
    fn home(element: u64) -> usize {
        ((element ^ element >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 33) as usize
    }

    /// The number of the query's elements that `list` has.
    pub(super) fn count(&mut self, list: &[u64]) -> usize {
        self.lists += 1;
        let (mask, mut shared) = (self.slots.len() - 1, 0);
        for &element in list {
            let mut slot = Self::home(element);
            let position = loop {
                let position = self.slots[slot & mask] as usize;
                let held = self.entries[position].0;
                if std::hint::select_unpredictable(position == 0, element, held) == element {
                    break position;
                }
                slot += 1;
            };
            let last = std::mem::replace(&mut self.entries[position].1, self.lists);
            shared += usize::from((position != 0) & (last != self.lists));
        }
        shared
    }
}
