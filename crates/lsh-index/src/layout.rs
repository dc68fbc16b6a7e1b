//! Tables that grow without hashing their points again.

use std::ops::Range;

#[cfg(feature = "serde")]
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Array, Matrix, Result};

use crate::batch;
use crate::buckets::{Buckets, KEY_BITS};
use crate::encode::Encoded;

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
    pub(crate) fn new(tables: usize) -> Result<Self> {
        let tables = (0..tables).map(|_| Buckets::new(&[], 0, None)).collect::<Result<_>>()?;
        Ok(Self { tables, merged: 0, recent: Array::default(), recent_empty: Array::default() })
    }

    /// The rows that are not in the tables yet.
    pub(crate) fn recent_rows(&self) -> Range<usize> {
        self.merged..self.merged + self.recent.len() / self.tables.len()
    }

    /// All the rows that have `key` in one table. In a damaged table they can be any numbers.
    pub(crate) fn bucket(&self, table: usize, key: u32) -> Result<impl Iterator<Item = u32>> {
        let (buckets, empty) = (&self.tables[table], self.recent_empty.all()?);
        let recent = self.recent.all()?.iter().skip(table).step_by(self.tables.len());
        let recent = recent.zip(self.merged as u32..).filter(move |&(&other, _)| other == key);
        let recent = recent.map(|(_, id)| id).filter(|id| empty.binary_search(id).is_err());
        Ok(buckets.ids(buckets.find(key, KEY_BITS)?)?.iter().copied().chain(recent))
    }

    /// For each of `ids`, the position of the first of `buckets`, each a table and a key, that holds it.
    pub(crate) fn first_holding(
        &self,
        buckets: &[(usize, u32)],
        ids: &[u32],
    ) -> Result<Vec<Option<usize>>> {
        let mut first = vec![None; ids.len()];
        for (position, &(table, key)) in buckets.iter().enumerate() {
            if !first.contains(&None) {
                break;
            }
            // A bucket lists its ids in order.
            let held: Vec<_> = self.bucket(table, key)?.collect();
            for (first, id) in first.iter_mut().zip(ids) {
                *first = first.or_else(|| held.binary_search(id).is_ok().then_some(position));
            }
        }
        Ok(first)
    }

    /// Adds the keys of the next rows. Merging moves every entry, so it waits for about √n rows.
    pub(crate) fn push(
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

#[cfg(feature = "serde")]
impl Layout {
    pub(crate) fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        writer.value(&(self.merged as u32))?;
        self.recent.write(writer)?;
        self.recent_empty.write(writer)?;
        self.tables.iter().try_for_each(|table| table.write(writer))
    }

    /// Reads `count` tables that must hold `rows` rows.
    pub(crate) fn read(reader: &mut Reader<'_>, count: usize, rows: usize) -> Result<Self> {
        let merged = reader.value::<u32>()? as usize;
        let (recent, recent_empty) = (Array::read(reader)?, Array::read(reader)?);
        let tables = (0..count).map(|_| Buckets::read(reader)).collect::<Result<_>>()?;
        let layout = Self { tables, merged, recent, recent_empty };
        if layout.recent_rows().end != rows || !layout.recent.len().is_multiple_of(count) {
            return Err(lsh_core::Error::damaged("the tables do not match the points"));
        }
        Ok(layout)
    }
}
