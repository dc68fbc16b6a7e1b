//! One hash table or prefix tree: ids in the order of their keys, under a flat directory.

use std::ops::Range;

use lsh_core::{Array, Error, Matrix, Points, Result};
use lsh_simd::prefer_huge_pages;

/// The bits in a key. Shorter keys fill the high bits.
pub(crate) const KEY_BITS: u32 = 32;

/// The directory has a slot for every 2^this to 2^(this + 1) entries.
const SLOT_ENTRIES_LOG: u32 = 1;

/// Ids sorted by key. A prefix of a key, or a whole key, picks out a run of positions.
#[derive(Debug)]
pub(crate) struct Buckets {
    /// Where each value of the keys' leading bits starts, and then the end.
    directory: Array<u32>,
    /// The key at each position; empty when the directory tells all of it.
    keys: Array<u32>,
    ids: Array<u32>,
    /// 32 bits of the sketch at each position, or empty. They reject most of a bucket without the
    /// cache miss that each whole sketch costs.
    tags: Array<u32>,
}

/// Tag number `index` of a sketch, if it has that many.
#[inline]
pub(crate) fn tag(sketch: &[u64], index: usize) -> Option<u32> {
    sketch.get(index / 2).map(|word| (word >> (index % 2 * 32)) as u32)
}

#[inline]
fn leading(key: u32, bits: u32) -> usize {
    (u64::from(key) >> (KEY_BITS - bits)) as usize
}

impl Buckets {
    /// Lays out sorted entries, each a key of `key_bits` bits above an id. `tags` names the
    /// sketches and which of their tags to keep.
    pub(crate) fn new(
        entries: &[u64],
        key_bits: u32,
        tags: Option<(&Matrix<u64>, usize)>,
    ) -> Result<Self> {
        // A directory that tells the whole key is worth more slots, since it replaces the keys.
        let bits = if 1 << key_bits <= entries.len() as u64 * 3 / 2 {
            key_bits
        } else {
            entries.len().max(1).ilog2().saturating_sub(SLOT_ENTRIES_LOG).min(key_bits)
        };
        let keys = entries.iter().map(|entry| (entry >> 32) as u32);
        let mut directory = vec![0u32; (1 << bits) + 1];
        keys.clone().for_each(|key| directory[leading(key, bits) + 1] += 1);
        for slot in 1..directory.len() {
            directory[slot] += directory[slot - 1];
        }
        let ids: Vec<_> = entries.iter().map(|&entry| entry as u32).collect();
        let tags = match tags {
            Some((sketches, index)) => gather_tags(&ids, sketches, index)?,
            None => Vec::new(),
        };
        let keys: Vec<_> = if bits < key_bits { keys.collect() } else { Vec::new() };
        [&directory, &keys, &ids, &tags].into_iter().for_each(|array| prefer_huge_pages(array));
        Ok(Self {
            directory: directory.into(),
            keys: keys.into(),
            ids: ids.into(),
            tags: tags.into(),
        })
    }

    /// The entries that [`new`](Self::new) was given.
    pub(crate) fn entries(&self) -> Result<Vec<u64>> {
        let ids = self.ids.all()?;
        let entry = |key: u32, id: u32| u64::from(key) << 32 | u64::from(id);
        if !self.keys.is_empty() {
            return Ok(self
                .keys
                .all()?
                .iter()
                .zip(ids)
                .map(|(&key, &id)| entry(key, id))
                .collect());
        }
        if !self.directory.all()?.is_sorted() {
            return Err(Error::damaged("a table's directory is out of order"));
        }
        let mut entries = Vec::with_capacity(ids.len());
        for (slot, bounds) in (0u64..).zip(self.directory.all()?.windows(2)) {
            let key = (slot << (KEY_BITS - self.directory_bits())) as u32;
            let ids = self.ids.slice(bounds[0] as usize..bounds[1] as usize)?;
            entries.extend(ids.iter().map(|&id| entry(key, id)));
        }
        Ok(entries)
    }

    #[inline]
    fn directory_bits(&self) -> u32 {
        (self.directory.len() - 1).trailing_zeros()
    }

    /// Starts loading what [`find`](Self::find) reads first.
    #[inline]
    pub(crate) fn prefetch(&self, key: u32) {
        let slot = leading(key, self.directory_bits());
        if let Ok(start) = self.directory.slice(slot..slot + 1) {
            lsh_simd::prefetch(start);
        }
    }

    /// Starts loading what [`find`](Self::find) reads second, if it needs more than the directory.
    #[inline]
    pub(crate) fn prefetch_keys(&self, key: u32, bits: u32) {
        if bits > self.directory_bits()
            && let Ok(start) = self.directory.get(leading(key, self.directory_bits()))
            && let Ok(keys) = self.keys.slice(start as usize..start as usize + 1)
        {
            lsh_simd::prefetch(keys);
        }
    }

    /// The positions whose keys share their first `bits` bits with `key`.
    #[inline]
    pub(crate) fn find(&self, key: u32, bits: u32) -> Result<Range<usize>> {
        let slot_bits = self.directory_bits();
        let spare = slot_bits.saturating_sub(bits);
        let first = leading(key, slot_bits) >> spare << spare;
        let start = self.directory.get(first)? as usize;
        let end = self.directory.get(first + (1 << spare))? as usize;
        if start > end || end > self.ids.len() {
            return Err(Error::damaged("a table's directory is out of order"));
        }
        if bits <= slot_bits || self.keys.is_empty() {
            return Ok(start..end);
        }
        let (keys, prefix) = (self.keys.slice(start..end)?, leading(key, bits));
        let before = keys.partition_point(|&key| leading(key, bits) < prefix);
        let matching = keys[before..].partition_point(|&key| leading(key, bits) == prefix);
        Ok(start + before..start + before + matching)
    }

    #[inline]
    pub(crate) fn ids(&self, positions: Range<usize>) -> Result<&[u32]> {
        self.ids.slice(positions)
    }

    /// The tags at `positions`, and as many after them as there are up to a multiple of `window`.
    #[inline]
    pub(crate) fn tags(&self, positions: Range<usize>, window: usize) -> Result<&[u32]> {
        let padded = positions.start + positions.len().next_multiple_of(window);
        self.tags.slice(positions.start..padded.min(self.tags.len()).max(positions.end))
    }
}

fn gather_tags(ids: &[u32], sketches: &Matrix<u64>, index: usize) -> Result<Vec<u32>> {
    // One pass in row order leaves a column small enough for the gather to stay in cache.
    let rows = sketches.rows(0..sketches.len())?.chunks_exact(sketches.width());
    let column: Vec<_> = rows.filter_map(|sketch| tag(sketch, index)).collect();
    let tags: Option<Vec<_>> = ids.iter().map(|&id| column.get(id as usize).copied()).collect();
    tags.ok_or_else(|| Error::damaged("a bucket holds an id that has no sketch"))
}

#[cfg(feature = "serde")]
impl lsh_core::store::Store for Buckets {
    fn write<'a>(&'a self, writer: &mut lsh_core::store::Writer<'a>) -> Result<()> {
        let arrays = [&self.directory, &self.keys, &self.ids, &self.tags];
        arrays.into_iter().try_for_each(|array| array.write(writer))
    }

    fn read(reader: &mut lsh_core::store::Reader<'_>) -> Result<Self> {
        let mut next = || Array::<u32>::read(reader);
        let buckets = Self { directory: next()?, keys: next()?, ids: next()?, tags: next()? };
        let slots = u32::try_from(buckets.directory.len().saturating_sub(1));
        let fits = |array: &Array<u32>| array.is_empty() || array.len() == buckets.ids.len();
        if slots.is_ok_and(u32::is_power_of_two) && fits(&buckets.keys) && fits(&buckets.tags) {
            return Ok(buckets);
        }
        Err(Error::damaged("a table's arrays differ in length"))
    }
}
