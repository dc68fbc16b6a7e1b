//! What every stage of a join may use.

use std::fmt;

use lsh_core::{Progress, Seed};

/// The memory, the randomness and the observer of a join. The default has no budget.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub(crate) memory: Option<u64>,
    pub(crate) seed: Seed,
    pub(crate) progress: &'a dyn Progress,
}

impl Default for Settings<'_> {
    fn default() -> Self {
        Self { memory: None, seed: Seed::default(), progress: &() }
    }
}

impl<'a> Settings<'a> {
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
