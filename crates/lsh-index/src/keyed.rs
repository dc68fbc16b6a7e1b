//! Drawn functions and the tables that they fill: what tables, forests and ladders share.

use std::ops::Range;

use lsh_core::{
    Array, Banding, Error, Family, Hasher, Matrix, Points, Result, Seed, bucket_key, check,
};

use crate::batch;
use crate::buckets::{Buckets, KEY_BITS};
use crate::encode::{Encoded, Progress, encode};

/// How one table's k values become a key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keying {
    /// A hash of all of them.
    Mixed,
    /// This many low bits of each, in order, so that prefixes are meaningful.
    Digits(u32),
}

impl Keying {
    fn key_bits(self, k: usize) -> u32 {
        match self {
            Self::Mixed => KEY_BITS,
            Self::Digits(bits) => bits * k as u32,
        }
    }

    #[inline]
    fn key(self, values: &[u64]) -> u32 {
        match self {
            Self::Mixed => short_key(bucket_key(values)),
            Self::Digits(bits) => {
                let digits = values.iter().map(|value| value & ((1 << bits) - 1));
                let key = digits.fold(0, |key, digit| key << bits | digit);
                (key << (KEY_BITS - self.key_bits(values.len()))) as u32
            }
        }
    }
}

/// The part of a [`bucket_key`] that a table keeps.
#[inline]
pub(crate) fn short_key(key: u64) -> u32 {
    (key >> 32) as u32
}

/// L tables, and the keys of the newest rows, which queries take as candidates until enough have
/// come to be worth merging in.
#[derive(Debug)]
pub(crate) struct Layout {
    pub(crate) tables: Vec<Buckets>,
    /// The rows before this one are in the tables.
    merged: usize,
    /// L keys for each later row.
    recent: Array<u32>,
    /// The later rows that have no hash, in order.
    recent_empty: Array<u32>,
}

impl Layout {
    /// The rows that are not in the tables yet.
    pub(crate) fn recent_rows(&self) -> Range<usize> {
        self.merged..self.merged + self.recent.len() / self.tables.len()
    }

    /// Replaces `ids` with all the rows that have `key` in one table.
    pub(crate) fn bucket(&self, table: usize, key: u32, ids: &mut Vec<u32>) -> Result<()> {
        let (buckets, empty) = (&self.tables[table], self.recent_empty.all()?);
        ids.clear();
        ids.extend(buckets.ids(buckets.find(key, KEY_BITS)?)?);
        if ids.iter().any(|&id| id as usize >= self.merged) {
            return Err(Error::damaged("a bucket holds an unknown id"));
        }
        let recent = self.recent.all()?.iter().skip(table).step_by(self.tables.len());
        let recent = recent.zip(self.merged as u32..).filter(|&(&other, _)| other == key);
        ids.extend(recent.map(|(_, id)| id).filter(|id| empty.binary_search(id).is_err()));
        Ok(())
    }

    /// Adds the keys of the next rows. Merging moves every entry, so it waits for about √n rows.
    fn push(
        &mut self,
        keys: Encoded<u32>,
        key_bits: u32,
        tags: Option<&Matrix<u64>>,
    ) -> Result<()> {
        let first = self.recent_rows().end as u32;
        self.recent_empty.to_mut()?.extend(keys.empty.iter().map(|row| first + row));
        if self.recent.is_empty() {
            self.recent = keys.values.into();
        } else {
            self.recent.to_mut()?.extend(keys.values);
        }
        let rows = self.recent_rows();
        if rows.len() <= self.merged.isqrt() {
            return Ok(());
        }
        let (recent, empty, count) =
            (self.recent.all()?, self.recent_empty.all()?, self.tables.len());
        self.tables = batch::map(count, &|table| {
            let keys = recent.iter().skip(table).step_by(count).zip(rows.start as u32..);
            let keys = keys.filter(|(_, id)| empty.binary_search(id).is_err());
            let mut new: Vec<_> =
                keys.map(|(&key, id)| u64::from(key) << 32 | u64::from(id)).collect();
            new.sort_unstable();
            let mut entries = self.tables[table].entries()?;
            entries.append(&mut new);
            // The stable sort merges the two sorted runs in one pass.
            entries.sort();
            Buckets::new(&entries, key_bits, tags.map(|sketches| (sketches, table)))
        })?;
        (self.merged, self.recent, self.recent_empty) =
            (rows.end, Array::default(), Array::default());
        Ok(())
    }
}

/// A family's drawn functions with their tables.
pub(crate) struct Keyed<F: Family> {
    pub(crate) family: F,
    pub(crate) hasher: F::Hasher,
    pub(crate) banding: Banding,
    pub(crate) layout: Layout,
    keying: Keying,
    #[cfg_attr(not(feature = "serde"), allow(dead_code))]
    seed: Seed,
}

fn draw<F: Family>(family: &F, banding: Banding, seed: Seed) -> Result<F::Hasher> {
    check::functions(banding.functions())?;
    // A stream of its own keeps the keys independent of sketches made from the same seed.
    family.draw(banding.functions(), seed.derive(u64::from_le_bytes(*b"bucketed")))
}

impl<F: Family> Keyed<F> {
    /// Draws the functions and hashes `points`. Table i keeps tag i of `tags`, if they are given.
    pub(crate) fn build(
        family: F,
        banding: Banding,
        keying: Keying,
        seed: Seed,
        points: &dyn Points<Point = F::Point>,
        tags: Option<&Matrix<u64>>,
        progress: Option<&Progress>,
    ) -> Result<Self> {
        let hasher = draw(&family, banding, seed)?;
        let tables = (0..banding.tables()).map(|_| Buckets::new(&[], 0, None));
        let tables = tables.collect::<Result<_>>()?;
        let layout =
            Layout { tables, merged: 0, recent: Array::default(), recent_empty: Array::default() };
        let mut keyed = Self { family, hasher, banding, layout, keying, seed };
        keyed.push(keyed.keys_of_all(points, progress)?, tags)?;
        Ok(keyed)
    }

    /// The key of `point` in each table, or none if it has no hash.
    pub(crate) fn keys(&self, point: &F::Point) -> Result<Vec<u32>> {
        let mut values = vec![0; self.banding.functions()];
        match self.hasher.hash(point, &mut values) {
            Err(Error::EmptyPoint) => return Ok(Vec::new()),
            hashed => hashed?,
        }
        Ok(values.chunks_exact(self.banding.k()).map(|band| self.keying.key(band)).collect())
    }

    pub(crate) fn keys_of_all(
        &self,
        points: &dyn Points<Point = F::Point>,
        progress: Option<&Progress>,
    ) -> Result<Encoded<u32>> {
        let functions = self.banding.functions();
        let encoder = |points: &[&F::Point], keys: &mut [u32]| {
            let mut values = vec![0; points.len() * functions];
            self.hasher.hash_batch(points, &mut values)?;
            for (key, band) in keys.iter_mut().zip(values.chunks_exact(self.banding.k())) {
                *key = self.keying.key(band);
            }
            Ok(())
        };
        encode(points, self.banding.tables(), functions, &encoder, progress)
    }

    /// Adds the next rows, whose keys came from [`keys_of_all`](Self::keys_of_all).
    pub(crate) fn push(&mut self, keys: Encoded<u32>, tags: Option<&Matrix<u64>>) -> Result<()> {
        self.layout.push(keys, self.keying.key_bits(self.banding.k()), tags)
    }
}

#[cfg(feature = "serde")]
mod stored {
    use lsh_core::store::{Reader, Store, Writer};
    use serde::Serialize;
    use serde::de::DeserializeOwned;

    use super::*;

    impl<F: Family + Serialize + DeserializeOwned> Keyed<F> {
        /// Writes all but the keying, which the owner knows.
        pub(crate) fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
            writer.value(&(&self.family, self.banding, self.seed, self.layout.merged as u32))?;
            self.layout.recent.write(writer)?;
            self.layout.recent_empty.write(writer)?;
            self.layout.tables.iter().try_for_each(|table| table.write(writer))
        }

        /// Reads tables that must hold `rows` rows.
        pub(crate) fn read(reader: &mut Reader<'_>, keying: Keying, rows: usize) -> Result<Self> {
            let (family, banding, seed, merged): (F, Banding, Seed, u32) = reader.value()?;
            let (recent, recent_empty) = (Array::read(reader)?, Array::read(reader)?);
            let tables = (0..banding.tables()).map(|_| Buckets::read(reader));
            let tables = tables.collect::<Result<_>>()?;
            let layout = Layout { tables, merged: merged as usize, recent, recent_empty };
            if layout.recent_rows().end != rows
                || !layout.recent.len().is_multiple_of(banding.tables())
            {
                return Err(Error::damaged("the tables do not match the points"));
            }
            let hasher = draw(&family, banding, seed).map_err(Error::damaged)?;
            Ok(Self { family, hasher, banding, layout, keying, seed })
        }
    }
}
