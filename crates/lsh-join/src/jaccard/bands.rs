//! Finding the buckets of a band that hold more than one record.

use crate::buckets::{Entry, shared_runs};
use crate::column::Column;
use crate::copies::Copies;
use crate::settings::{part_of, parts};
use crate::{Result, parallel};

/// An entry, and its share of the buckets that are found.
const ENTRY_BYTES: usize = 12;
/// A slice of this many entries is grouped within a core's own cache.
const SLICE_ENTRIES: usize = 64 << 10;
/// With more slices than this, writing to them would miss the cache in turn.
const MOST_SLICES: usize = 512;

/// The keys of all bands. Each band is cut by key into parts that fit the budget.
pub(super) struct Bands<'a> {
    keys: Column<u32>,
    copies: &'a Copies,
    rows: usize,
    bands: usize,
    parts: usize,
    slices: usize,
    /// How many parts may be in memory at once.
    pub(super) threads: usize,
}

/// Scratch space for one part's entries.
#[derive(Default)]
pub(super) struct Slices(Vec<Vec<Entry>>);

impl<'a> Bands<'a> {
    pub(super) fn new(
        keys: Column<u32>,
        (rows, bands): (usize, usize),
        copies: &'a Copies,
        room: usize,
    ) -> Self {
        // Each part sweeps a whole band, so under a tight budget a few large ones do better.
        let threads = parallel::threads().min(bands).min(room.div_ceil(rows + 1));
        let parts = parts(rows * ENTRY_BYTES, room / threads);
        let slices = (rows / parts / SLICE_ENTRIES).clamp(1, MOST_SLICES);
        Self { keys, copies, rows, bands, parts, slices, threads }
    }

    /// The number of parts of all bands.
    pub(super) fn parts(&self) -> usize {
        self.bands * self.parts
    }

    /// Calls `visit` with each bucket of this part that originals share. Its rows ascend.
    pub(super) fn shared_buckets(
        &self,
        part: usize,
        Slices(slices): &mut Slices,
        visit: impl FnMut(&[Entry]),
    ) -> Result<()> {
        let (band, part) = (part / self.parts, part % self.parts);
        let expected = self.rows / self.parts / self.slices;
        slices.resize_with(self.slices, || Vec::with_capacity(expected + expected / 16));
        slices.iter_mut().for_each(Vec::clear);
        self.keys.scan(band * self.rows..(band + 1) * self.rows, |start, keys| {
            self.distribute(part, start as u32, keys, slices);
        })?;
        slices.iter_mut().flat_map(shared_runs).for_each(visit);
        Ok(())
    }

    fn distribute(&self, part: usize, first_row: u32, keys: &[u32], slices: &mut [Vec<Entry>]) {
        const PIECE: usize = 256;
        // Which part a key is in cannot be predicted, so each entry is written and then counted.
        let mut chosen = [Entry::new(0, 0); PIECE];
        for (piece, keys) in keys.chunks(PIECE).enumerate() {
            let mut count = 0;
            for (&key, row) in keys.iter().zip(first_row + (piece * PIECE) as u32..) {
                chosen[count % PIECE] = Entry::new(key, row);
                let is_here = part_of(key, self.parts) == part;
                count += usize::from(is_here & self.copies.is_original(row));
            }
            if let [only] = slices {
                only.extend_from_slice(&chosen[..count]);
                continue;
            }
            for &entry in &chosen[..count] {
                let within_part = (entry.key() << 1).wrapping_mul(self.parts as u32);
                slices[part_of(within_part, slices.len())].push(entry);
            }
        }
    }
}
