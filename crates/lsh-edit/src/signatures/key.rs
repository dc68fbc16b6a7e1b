//! What a string is listed under, and what a query looks for.

use lsh_core::mix;

/// One of the things that a string shares with those close to it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Signature {
    /// It picks the list.
    pub(super) key: u32,
    /// It is listed with the row, and rules out most rows before their strings are read. Other keys
    /// share the list, so it starts as more bits of the key.
    pub(super) tag: u32,
}

impl Signature {
    /// For some characters with this hash. `context` sets apart those that must not meet.
    #[inline]
    pub(super) fn new(hash: u64, context: u64) -> Self {
        let mixed = mix(hash ^ context.wrapping_mul(0xd6e8_feb8_6659_fd93));
        Self { key: (mixed >> 32) as u32, tag: mixed as u32 }
    }

    /// With `value` in the low `bits` of the tag.
    #[inline]
    pub(super) fn with(self, bits: u32, value: u32) -> Self {
        Self { tag: self.tag << bits | value, ..self }
    }

    /// With its key scaled into `keys`.
    #[inline]
    pub(super) fn within(self, keys: Keys) -> Self {
        let offset = (u64::from(self.key) * u64::from(keys.width)) >> 32;
        Self { key: keys.start.wrapping_add(offset as u32), ..self }
    }

    /// Its place among `slots`.
    #[inline]
    pub(super) fn slot(self, slots: usize) -> usize {
        ((u128::from(self.key) * slots as u128) >> 32) as usize
    }
}

/// The keys of the strings of one length. Their lists are then together, and stay in cache while the
/// strings of about that length probe them.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Keys {
    pub(super) start: u32,
    pub(super) width: u32,
}

impl Keys {
    pub(super) const ALL: Self = Self { start: 0, width: u32::MAX };
}

/// How a listed tag is compared with a query's.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Test {
    Deletions,
    Segments,
    Contexts,
    Chunks,
}

#[derive(Clone, Copy)]
pub(super) struct Probe {
    pub(super) signature: Signature,
    pub(super) test: Test,
    /// The most that the test lets the tags differ.
    pub(super) limit: u32,
}
