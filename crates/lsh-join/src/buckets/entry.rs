//! Grouping keys by sorting.

/// A row under a 31-bit key. Entries sort by key, then ordinary before weak, then by row.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry(u64);

impl Entry {
    /// `row` under the high 31 bits of `key`, which must be well mixed.
    #[inline]
    #[must_use]
    pub fn new(key: u32, row: u32) -> Self {
        Self(u64::from(key & !1) << 32 | u64::from(row))
    }

    /// This entry made weak: it meets the ordinary entries of its key, but no other weak one.
    #[inline]
    #[must_use]
    pub fn weak(self) -> Self {
        Self(self.0 | 1 << 32)
    }

    /// The 31 bits of the key that were kept.
    #[inline]
    #[must_use]
    pub fn key(self) -> u32 {
        (self.0 >> 33) as u32
    }

    /// The row.
    #[inline]
    #[must_use]
    pub fn row(self) -> u32 {
        self.0 as u32
    }

    pub(super) fn is_weak(self) -> bool {
        self.0 >> 32 & 1 == 1
    }
}

/// Sorts `entries` and returns the runs in which rows meet. Other entries may be removed.
pub fn shared_runs(entries: &mut Vec<Entry>) -> impl Iterator<Item = &[Entry]> + Clone {
    drop_most_lone_keys(entries);
    entries.sort_unstable();
    runs(entries)
}

pub(super) fn runs(sorted: &[Entry]) -> impl Iterator<Item = &[Entry]> + Clone {
    sorted.chunk_by(|a, b| a.key() == b.key()).filter(|run| run.len() > 1 && !run[0].is_weak())
}

/// Nearly all keys are alone, and two passes over a bitmap cost a fraction of sorting them.
fn drop_most_lone_keys(entries: &mut Vec<Entry>) {
    const CELLS_PER_ENTRY: usize = 16;
    let words = (entries.len() * CELLS_PER_ENTRY / 32).next_power_of_two().min(1 << 26);
    let place = |entry: Entry| ((entry.key() / 32) as usize & (words - 1), entry.key() % 32);
    // The low half of a word marks the cells seen once, and the high half those seen again.
    let mut seen = vec![0u64; words];
    for &entry in &*entries {
        let (word, bit) = place(entry);
        seen[word] |= (seen[word] & 1 << bit) << 32 | 1 << bit;
    }
    let mut kept = 0;
    for next in 0..entries.len() {
        let entry = entries[next];
        let (word, bit) = place(entry);
        entries[kept] = entry;
        kept += (seen[word] >> (32 + bit) & 1) as usize;
    }
    entries.truncate(kept);
}
