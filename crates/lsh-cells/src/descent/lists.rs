//! Each point's nearest so far, which any thread may improve.
//!
//! A list keeps the least of all that was offered, by distance and then id. So what it holds after
//! a step does not depend on the order of the offers.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Lists that share a lock.
const SHARD: usize = 32;

/// A neighbour, and whether it has yet to take part in a local join: 31 bits of its distance, its
/// id and that flag. They are held as a float, whose order is the same, since AVX2 has no minimum of
/// 64-bit integers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Entry(f64);

impl Entry {
    /// An infinite distance, to no point.
    const NONE: Self = Self::new(u32::MAX, f32::INFINITY);

    #[inline(always)]
    pub(super) const fn new(id: u32, distance: f32) -> Self {
        Self(f64::from_bits(((distance.to_bits() as u64 >> 1) << 32 | id as u64) << 1 | 1))
    }

    #[inline(always)]
    pub(super) fn id(self) -> u32 {
        (self.0.to_bits() >> 1) as u32
    }

    #[inline(always)]
    pub(super) fn is_new(self) -> bool {
        self.0.to_bits() & 1 == 1
    }

    #[inline(always)]
    pub(super) fn aged(self) -> Self {
        Self(f64::from_bits(self.0.to_bits() & !1))
    }

    /// The bits of the greatest distance that ties with its own.
    #[inline(always)]
    fn limit(self) -> u32 {
        ((self.0.to_bits() >> 32) as u32 | 1).min(f32::INFINITY.to_bits())
    }
}

pub(super) struct Lists {
    width: usize,
    shards: Vec<Mutex<Box<[Entry]>>>,
    /// The bits of the distance of each list's last entry.
    limits: Vec<AtomicU32>,
}

impl Lists {
    /// `width` is a multiple of 4.
    pub(super) fn new(rows: usize, width: usize) -> Self {
        let shard = |_| Mutex::new(vec![Entry::NONE; SHARD * width].into());
        Self {
            width,
            shards: (0..rows.div_ceil(SHARD)).map(shard).collect(),
            limits: (0..rows).map(|_| f32::INFINITY.to_bits().into()).collect(),
        }
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, row: u32) {
        let list = self.lock(row);
        lsh_simd::prefetch(&list.shard[list.start..][..self.width]);
    }

    /// The first `most` neighbours of `row`.
    pub(super) fn ids(&self, row: u32, most: usize) -> Vec<u32> {
        self.lock(row).entries().iter().take(most).map(|entry| entry.id()).collect()
    }

    /// No farther point can enter the list of `row`.
    #[inline(always)]
    pub(super) fn limit(&self, row: u32) -> f32 {
        f32::from_bits(self.limits[row as usize].load(Relaxed))
    }

    #[inline(always)]
    pub(super) fn lock(&self, row: u32) -> List<'_> {
        let (row, shard) = (row as usize, &self.shards[row as usize / SHARD]);
        List {
            shard: shard.lock().unwrap_or_else(PoisonError::into_inner),
            start: row % SHARD * self.width,
            width: self.width,
            limit: &self.limits[row],
        }
    }
}

/// One point's list.
pub(super) struct List<'a> {
    shard: MutexGuard<'a, Box<[Entry]>>,
    start: usize,
    width: usize,
    limit: &'a AtomicU32,
}

impl List<'_> {
    /// The neighbours, nearest first.
    #[inline(always)]
    pub(super) fn entries(&mut self) -> &mut [Entry] {
        let entries = &mut self.shard[self.start..][..self.width];
        let count =
            entries.len() - entries.iter().rev().take_while(|&&it| it == Entry::NONE).count();
        &mut entries[..count]
    }

    /// Returns the limit after it.
    #[inline(always)]
    pub(super) fn offer(&mut self, entry: Entry) -> f32 {
        let entries = &mut self.shard[self.start..][..self.width];
        let fours = entries.as_chunks_mut::<4>().0;
        let mut known = [false; 4];
        for four in &*fours {
            known = std::array::from_fn(|at| known[at] | (four[at].aged() == entry.aged()));
        }
        if known == [false; 4] {
            let greater = |a: f64, b: f64| if a > b { a } else { b };
            let lesser = |a: f64, b: f64| if a < b { a } else { b };
            let mut last = 0.0;
            for four in fours {
                let old = four.map(|it| it.0);
                let before = [last, old[0], old[1], old[2]];
                *four =
                    std::array::from_fn(|at| Entry(lesser(old[at], greater(before[at], entry.0))));
                last = old[3];
            }
        }
        let limit = entries[self.width - 1].limit();
        self.limit.store(limit, Relaxed);
        f32::from_bits(limit)
    }
}
