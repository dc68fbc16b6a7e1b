//! Hash tables with collision counting (C2LSH: Gan, Feng, Fang and Ng, 2012): a row is verified
//! once it shares enough of the query's buckets. They serve one join, and are never stored.

use lsh_core::{Answer, Banding, Error, Hasher, Points, Ragged, Result, SparseEntry, parallel};
use lsh_simd::prefetch;

use super::CosineIndex;
use super::accumulator::Accumulator;
use super::verifier::Verifier;
use crate::Search;

/// What a row takes in a table: at most, which is while they are built.
pub(super) const ENTRY_BYTES: usize = 10;
const SLOT_ENTRIES: usize = 2;
/// The rows that a thread hashes at a time.
const BLOCK: usize = 1024;

pub(super) type SparseHasher = dyn Hasher<Point = [SparseEntry]>;

/// Tables over the vectors of a [`CosineIndex`], which answer the queries of one join at the recall
/// that they were [calibrated](Self::calibrate) for.
pub struct CosineTables {
    hasher: Box<SparseHasher>,
    banding: Banding,
    collisions: u32,
    /// The bits of an entry that hold its row. The others hold some of its key.
    row_mask: u32,
    tables: Vec<Table>,
}

/// The entries of a slot are `entries[bounds[slot]..bounds[slot + 1]]`.
struct Table {
    bounds: Vec<u32>,
    entries: Vec<u32>,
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
        // A block holds its keys for the first table, then those for the second, and so on.
        let blocks = parallel::map((0..rows).step_by(BLOCK), |first| {
            let size = BLOCK.min(rows - first);
            let (mut keys, mut values) = (vec![0; size * count], vec![0; k * count]);
            for at in 0..size {
                hash(&*hasher, vectors.point(first + at)?, &mut values)?;
                let places = keys[at..].iter_mut().step_by(size);
                places.zip(values.chunks_exact(k)).for_each(|(place, band)| *place = key(band));
            }
            progress.advance(size as u64).map(|()| keys)
        })?;
        let (row_mask, slots) = ((rows.next_power_of_two() - 1) as u32, rows / SLOT_ENTRIES + 1);
        let tables = parallel::map(0..count, |table| {
            let keys = blocks
                .iter()
                .flat_map(|keys| &keys[table * keys.len() / count..][..keys.len() / count]);
            let (mut bounds, mut entries) = (vec![0u32; slots + 2], vec![0; rows]);
            keys.clone().for_each(|&key| bounds[slot(key, slots) + 2] += 1);
            (2..slots + 2).for_each(|slot| bounds[slot] += bounds[slot - 1]);
            keys.enumerate().for_each(|(row, &key)| {
                let bound = &mut bounds[slot(key, slots) + 1];
                entries[*bound as usize] = tag(key, row_mask) | row as u32;
                *bound += 1;
            });
            bounds.pop();
            progress.advance(0).map(|()| Table { bounds, entries })
        })?;
        Ok(Self { hasher, banding, collisions, row_mask, tables })
    }

    /// k and L.
    #[must_use]
    pub fn banding(&self) -> Banding {
        self.banding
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
        let (rows, mask) = (index.vectors().len(), self.row_mask);
        lsh_core::check::length(self.tables[0].entries.len(), rows)?;
        let mut found = Verifier::new(index.vectors(), query, (k, radius))?;
        if found.is_idle() {
            return Ok(found.into_answer());
        }
        let mut values = vec![0; self.hasher.functions()];
        self.hasher.hash(query, &mut values)?;
        // Each step starts the loads of the next, so that the tables' cache misses overlap.
        let bands = self.tables.iter().zip(values.chunks_exact(self.banding.k()));
        let slots = Vec::from_iter(bands.map(|(table, band)| {
            let (key, slots) = (key(band), table.bounds.len() - 1);
            let bounds = &table.bounds[slot(key, slots)..][..2];
            prefetch(&bounds[0]);
            (table, tag(key, mask), bounds)
        }));
        let buckets = Vec::from_iter(slots.into_iter().map(|(table, tag, bounds)| {
            table.entries.get(bounds[0] as usize).into_iter().for_each(prefetch);
            (tag, &table.entries[bounds[0] as usize..bounds[1] as usize])
        }));
        (found.stats.hashes, found.stats.buckets) = (values.len() as u64, buckets.len() as u64);
        Accumulator::with(rows, |sums| {
            for (tag, entries) in buckets {
                let own = entries.iter().filter(|&entry| entry & !mask == tag);
                found.stats.candidates +=
                    sums.add(own.map(|entry| (entry & mask, 1)), self.collisions)?;
            }
            sums.reached.retain(|&row| search.passes(row));
            for batch in sums.reached.chunks(16) {
                batch.iter().for_each(|&row| found.prefetch(row));
                batch.iter().try_for_each(|&row| found.verify(row).map(drop))?;
            }
            Ok::<_, Error>(())
        })?;
        Ok(found.into_answer())
    }
}

impl std::fmt::Debug for CosineTables {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("CosineTables").field("banding", &self.banding).finish_non_exhaustive()
    }
}
