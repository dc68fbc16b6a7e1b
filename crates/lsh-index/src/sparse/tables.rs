//! Hash tables with collision counting (C2LSH: Gan, Feng, Fang and Ng, 2012): a row is verified
//! once it shares enough of the query's buckets. They serve one join, and are never stored.

use lsh_core::{Answer, Banding, Error, Hasher, Points, Ragged, Result, SparseEntry, parallel};
use lsh_simd::prefetch;

use super::CosineIndex;
use super::accumulator::Accumulator;
use super::verifier::Verifier;
use crate::Search;

/// What a row takes in a table.
pub(super) const ENTRY_BYTES: usize = 4 + 4 / SLOT_ENTRIES;
const SLOT_ENTRIES: usize = 4;
/// Entries are read this many at a time, so that most slots take no unpredictable branch.
const WINDOW: usize = 8;
/// The rows that a thread hashes at a time, and those that all threads do.
const BLOCK: usize = 256;
const WAVE: usize = 64 * BLOCK;

pub(super) type SparseHasher = dyn Hasher<Point = [SparseEntry]>;

/// Tables over the vectors of a [`CosineIndex`], which answer the queries of one join at the recall
/// that they were [calibrated](Self::calibrate) for.
pub struct CosineTables {
    hasher: Box<SparseHasher>,
    banding: Banding,
    collisions: u32,
    rows: usize,
    /// The tables end to end. Each has an entry for each row, in the order of their slots, then
    /// where each slot starts and where the last ends, then a window of padding.
    words: Vec<u32>,
}

fn slots(rows: usize) -> usize {
    rows / SLOT_ENTRIES + 1
}

fn table_words(rows: usize) -> usize {
    rows + slots(rows) + 1 + WINDOW
}

/// The bits of an entry that hold its row. The others hold some of its key.
fn row_mask(rows: usize) -> u32 {
    (rows.next_power_of_two() - 1) as u32
}

/// Turns the key of each row, with zeros after them, into a table.
fn arrange(table: &mut [u32], rows: usize) {
    let ((entries, bounds), slots, mask) = (table.split_at_mut(rows), slots(rows), row_mask(rows));
    let keys = entries.to_vec();
    keys.iter().for_each(|&key| bounds[slot(key, slots) + 2] += 1);
    (2..=slots).for_each(|slot| bounds[slot] += bounds[slot - 1]);
    for (&key, row) in keys.iter().zip(0..) {
        let bound = &mut bounds[slot(key, slots) + 1];
        entries[*bound as usize] = tag(key, mask) | row;
        *bound += 1;
    }
}

/// Drops most of the rows that occur fewer than `least` times, by counters that stay in cache.
fn drop_rare(rows: &mut Vec<u32>, least: u32) {
    let mask = (4 * rows.len()).next_power_of_two() - 1;
    let (mut counts, mut kept) = (vec![0u8; mask + 1], 0);
    for &row in rows.iter() {
        let count = &mut counts[row as usize & mask];
        *count = count.saturating_add(1);
    }
    for at in 0..rows.len() {
        let row = rows[at];
        rows[kept] = row;
        kept += usize::from(u32::from(counts[row as usize & mask]) >= least);
    }
    rows.truncate(kept);
}

/// The key of a band. Its high bits choose the slot.
#[inline]
fn key(band: &[u64]) -> u32 {
    let enter = |state: u64, value: &u64| {
        (state.rotate_left(29) ^ value).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    (band.iter().fold(1, enter) >> 32) as u32
}

#[inline]
fn slot(key: u32, slots: usize) -> usize {
    ((u64::from(key) * slots as u64) >> 32) as usize
}

/// The low bits of a key, in the high bits of an entry.
#[inline]
fn tag(key: u32, row_mask: u32) -> u32 {
    key.wrapping_mul(row_mask.wrapping_add(1))
}

/// Writes the values of a vector. A zero vector matches nothing, so any values will do for it.
pub(super) fn hash(
    hasher: &SparseHasher,
    vector: &[SparseEntry],
    values: &mut [u64],
) -> Result<()> {
    match hasher.hash(vector, values) {
        Err(Error::EmptyPoint) => values.fill(u64::MAX),
        outcome => outcome?,
    }
    Ok(())
}

impl CosineTables {
    pub(super) fn build(
        vectors: &Ragged<SparseEntry>,
        hasher: Box<SparseHasher>,
        (banding, collisions): (Banding, u32),
        progress: &dyn lsh_core::Progress,
    ) -> Result<Self> {
        let (rows, k, count) = (vectors.len(), banding.k(), banding.tables());
        progress.stage("hashing", rows as u64);
        let mut words = vec![0; count * table_words(rows)];
        // Only pages that are in use can be made huge, and doing so now saves faults on the rest.
        words.iter_mut().step_by(1 << 18).for_each(|word| *word = std::hint::black_box(0));
        lsh_simd::prefer_huge_pages(&words);
        for wave in (0..rows).step_by(WAVE) {
            // A block holds its keys for the first table, then those for the second, and so on.
            let blocks = parallel::map((wave..rows.min(wave + WAVE)).step_by(BLOCK), |first| {
                let size = BLOCK.min(rows - first);
                let (mut keys, mut values) = (vec![0; size * count], vec![0; k * count]);
                for at in 0..size {
                    hash(&*hasher, vectors.point(first + at)?, &mut values)?;
                    let places = keys[at..].iter_mut().step_by(size);
                    places.zip(values.chunks_exact(k)).for_each(|(place, band)| *place = key(band));
                }
                progress.advance(size as u64).map(|()| (first, keys))
            })?;
            for (first, keys) in blocks {
                let tables = words.chunks_exact_mut(table_words(rows));
                for (table, keys) in tables.zip(keys.chunks_exact(keys.len() / count)) {
                    table[first..first + keys.len()].copy_from_slice(keys);
                }
            }
        }
        parallel::map(words.chunks_exact_mut(table_words(rows)), |table| {
            arrange(table, rows);
            progress.advance(0)
        })?;
        Ok(Self { hasher, banding, collisions, rows, words })
    }

    /// k and L.
    #[must_use]
    pub fn banding(&self) -> Banding {
        self.banding
    }

    /// The bytes that the tables take.
    #[must_use]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..])
    }

    /// In how many tables a row must collide with the query to be verified.
    #[must_use]
    pub fn collisions(&self) -> u32 {
        self.collisions
    }

    /// Like [`CosineIndex::search`] of the `index` that the tables were made for, among the rows
    /// that they put forward.
    ///
    /// # Errors
    ///
    /// The query is malformed, the radius is negative, or the index is another.
    pub fn search(
        &self,
        index: &CosineIndex,
        query: &[SparseEntry],
        k: usize,
        radius: f64,
        search: &Search<'_>,
    ) -> Result<Answer> {
        lsh_core::check::length(self.rows, index.vectors().len())?;
        let mut found = Verifier::new(index.vectors(), query, (k, radius))?;
        if found.is_idle() {
            return Ok(found.into_answer());
        }
        let mut values = vec![0; self.hasher.functions()];
        self.hasher.hash(query, &mut values)?;
        let mut met = self.collide(&values);
        found.stats.candidates = met.len() as u64;
        drop_rare(&mut met, self.collisions);
        (found.stats.hashes, found.stats.buckets) =
            (values.len() as u64, self.banding.tables() as u64);
        Accumulator::with(self.rows, |sums| {
            sums.add(met.iter().map(|&row| (row, 1)), self.collisions)?;
            sums.reached.retain(|&row| search.passes(row));
            for batch in sums.reached.chunks(16) {
                batch.iter().for_each(|&row| found.prefetch(row));
                batch.iter().try_for_each(|&row| found.verify(row).map(drop))?;
            }
            Ok::<_, Error>(())
        })?;
        Ok(found.into_answer())
    }

    /// The rows in each bucket of a vector that has these values.
    fn collide(&self, values: &[u64]) -> Vec<u32> {
        let (rows, mask) = (self.rows, row_mask(self.rows));
        // Each step starts the loads of the next, so that the tables' cache misses overlap.
        let bands =
            self.words.chunks_exact(table_words(rows)).zip(values.chunks_exact(self.banding.k()));
        let mut buckets = Vec::from_iter(bands.map(|(table, band)| {
            let (key, slot) = (key(band), slot(key(band), slots(rows)));
            prefetch(&table[rows + slot]);
            (table, tag(key, mask), rows + slot..rows + slot)
        }));
        let mut total = 0;
        for (table, _, span) in &mut buckets {
            *span = table[span.start] as usize..table[span.start + 1] as usize;
            prefetch(&table[span.start..][..span.len().clamp(WINDOW, 128)]);
            total += span.len();
        }
        let (mut met, mut count) = (vec![0; total + 1], 0);
        for (table, tag, span) in buckets {
            for start in span.clone().step_by(WINDOW) {
                for (&entry, at) in table[start..start + WINDOW].iter().zip(start..) {
                    met[count] = entry & mask;
                    count += usize::from((entry & !mask == tag) & (at < span.end));
                }
            }
        }
        met.truncate(count);
        met
    }
}

impl std::fmt::Debug for CosineTables {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("CosineTables").field("banding", &self.banding).finish_non_exhaustive()
    }
}
