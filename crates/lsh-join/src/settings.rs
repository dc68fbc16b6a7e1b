//! What every stage of a join may use.

use std::fmt;

use lsh_core::{Progress, Seed};

use crate::{Sides, parallel};

/// The [block](Settings::blocks) of a record that has none, and is compared with nothing.
pub const NO_BLOCK: u32 = u32::MAX;

/// The blocks, the memory, the randomness and the observer of a join. The default has one block and
/// no budget.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub(crate) blocks: Option<&'a [u32]>,
    pub(crate) memory: Option<u64>,
    pub(crate) seed: Seed,
    pub(crate) progress: &'a dyn Progress,
}

impl Default for Settings<'_> {
    fn default() -> Self {
        Self { blocks: None, memory: None, seed: Seed::default(), progress: &() }
    }
}

impl<'a> Settings<'a> {
    /// Compares only records that have the same number in `blocks`, other than [`NO_BLOCK`]. It has
    /// one for each row: those of the first collection, then those of the second.
    ///
    /// # Example
    ///
    /// ```
    /// use lsh_join::jaccard::{JaccardSource, Options};
    /// use lsh_join::{Linkage, Settings, Strings};
    ///
    /// let names: Strings = ["Ann Lee", "Ann Lee", "ann lee"].into_iter().collect();
    /// let settings = Settings::default().blocks(&[7, 4, 7][..]);
    /// let source = JaccardSource::new(&names, &Options::new(0.8), &settings)?;
    /// assert_eq!(lsh_join::dedup(&source, Linkage::Greedy, &settings)?.representatives, [0, 1, 0]);
    /// # Ok::<(), lsh_join::Error>(())
    /// ```
    #[must_use]
    pub fn blocks(self, blocks: impl Into<Option<&'a [u32]>>) -> Self {
        Self { blocks: blocks.into(), ..self }
    }

    /// Sets a budget in bytes, which is met by working in parts and by temporary files. The few
    /// bytes that each record needs stay in memory, and a budget that is far too small is exceeded.
    #[cfg(feature = "spill")]
    #[must_use]
    pub fn memory(self, bytes: impl Into<Option<u64>>) -> Self {
        Self { memory: bytes.into(), ..self }
    }

    /// Sets the source of all randomness.
    #[must_use]
    pub fn seed(self, seed: Seed) -> Self {
        Self { seed, ..self }
    }

    /// Reports to `progress`, which can also cancel the join.
    #[must_use]
    pub fn progress(self, progress: &'a dyn Progress) -> Self {
        Self { progress, ..self }
    }

    /// The block of `row`, which is 0 if there are no blocks. A pair source may use it to save work,
    /// but need not: its groups are cut by block in any case.
    #[inline]
    #[must_use]
    pub fn block(&self, row: u32) -> u32 {
        self.blocks.map_or(0, |blocks| blocks.get(row as usize).copied().unwrap_or(NO_BLOCK))
    }

    /// What to XOR into the keys of `row`, so that those of different blocks seldom meet. It is even,
    /// and differs between any two of the first 2^31 blocks.
    #[inline]
    pub(crate) fn salt(&self, row: u32) -> u32 {
        self.block(row).wrapping_mul(0x9e37_79b1) << 1
    }

    pub(crate) fn check_blocks(&self, sides: Sides) -> lsh_core::Result<()> {
        self.blocks.map_or(Ok(()), |all| sides.check_one_each("the number of blocks given", all))
    }

    /// Those of `rows` that have a block, sorted by it and then by row.
    pub(crate) fn by_block(&self, rows: &[u32]) -> Vec<u32> {
        let entries = rows.iter().map(|&row| (self.block(row), row));
        let mut entries: Vec<_> = entries.filter(|entry| entry.0 != NO_BLOCK).collect();
        parallel::sort_by_key(&mut entries, |&entry| entry);
        entries.into_iter().map(|entry| entry.1).collect()
    }

    /// No stage holds more than two buffers of this many bytes. The rest of the budget is for the
    /// few bytes that every record needs, here and in the input.
    pub(crate) fn quarter_budget(&self) -> usize {
        let quarter = |bytes: u64| usize::try_from(bytes / 4).ok();
        self.memory.and_then(quarter).unwrap_or(usize::MAX / 4).max(1)
    }
}

/// Into how many parts `bytes` must be cut to fit `room`. Each part costs a pass over all, so a
/// budget that is far too small is exceeded rather than met at any price.
pub(crate) fn parts(bytes: usize, room: usize) -> usize {
    bytes.div_ceil(room.max(1)).clamp(1, 16)
}

/// The one of `parts` equal parts in which a well-mixed key lies.
#[inline]
pub(crate) fn part_of(key: u32, parts: usize) -> usize {
    ((u64::from(key) * parts as u64) >> 32) as usize
}

impl fmt::Debug for Settings<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { memory, seed, .. } = self;
        f.debug_struct("Settings")
            .field("memory", memory)
            .field("seed", seed)
            .finish_non_exhaustive()
    }
}
