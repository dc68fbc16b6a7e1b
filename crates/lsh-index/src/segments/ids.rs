//! The ids of a segment's rows, and which of the rows have been removed.

use std::cmp::Ordering;

use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Array, Error, Result, Strings};

use super::names::Names;

/// The id of each row, increasing, and any name.
#[derive(Debug)]
pub(super) struct Ids {
    rows: u32,
    /// No id is lower.
    pub(super) least: u64,
    /// It is empty while the ids count on from the least without a gap.
    numbers: Array<u64>,
    pub(super) names: Option<Names>,
}

impl Ids {
    pub(super) fn new(named: bool) -> Self {
        Self { rows: 0, least: 0, numbers: Array::default(), names: named.then(Names::default) }
    }

    pub(super) fn rows(&self) -> usize {
        self.rows as usize
    }

    #[inline]
    pub(super) fn id(&self, row: u32) -> Result<u64> {
        if self.numbers.is_empty() && row < self.rows {
            return Ok(self.least + u64::from(row));
        }
        self.numbers.get(row as usize)
    }

    pub(super) fn name(&self, row: u32) -> Result<Option<&str>> {
        self.names.as_ref().map(|names| names.get(row)).transpose()
    }

    pub(super) fn row(&self, id: u64) -> Result<Option<u32>> {
        let Some(offset) = id.checked_sub(self.least) else { return Ok(None) };
        if self.numbers.is_empty() {
            return Ok(u32::try_from(offset).ok().filter(|&row| row < self.rows));
        }
        // A row lies below its offset by at most the number of ids that have no row.
        let (last, rows) = (self.id(self.rows - 1)?, u64::from(self.rows));
        let unused = last.saturating_sub(self.least).saturating_sub(rows - 1);
        let mut high = offset.saturating_add(1).min(rows) as u32;
        let mut low = offset.saturating_sub(unused).min(high.into()) as u32;
        while low < high {
            let middle = low.midpoint(high);
            match self.id(middle)?.cmp(&id) {
                Ordering::Less => low = middle + 1,
                Ordering::Greater => high = middle,
                Ordering::Equal => return Ok(Some(middle)),
            }
        }
        Ok(None)
    }

    pub(super) fn push(&mut self, id: u64, name: Option<&str>) -> Result<()> {
        if self.rows == 0 {
            self.least = id;
        }
        let following = self.least + u64::from(self.rows);
        if self.numbers.is_empty() && id != following {
            self.numbers = Vec::from_iter(self.least..following).into();
        }
        if !self.numbers.is_empty() {
            self.numbers.to_mut()?.push(id);
        }
        if let Some((names, name)) = self.names.as_mut().zip(name) {
            names.push(name)?;
        }
        self.rows += 1;
        Ok(())
    }

    /// Reads the ids of format version 1, with their tombstones and the next id.
    pub(super) fn read_version_1(reader: &mut Reader<'_>) -> Result<(Self, Tombstones, u64)> {
        let (rows, next, named): (u32, u64, bool) = reader.value()?;
        let (numbers, bits) = (Array::read(reader)?, Array::<u64>::read(reader)?.all()?.to_vec());
        let names = named.then(|| Strings::read(reader).map(Names::from)).transpose()?;
        let ids = Self { rows, least: 0, numbers, names }.checked()?;
        let count = bits.iter().map(|word| word.count_ones() as usize).sum();
        let removed = Tombstones { bits, count };
        if next < rows.into() || removed.rows().any(|row| row >= rows as usize) {
            return Err(inconsistent());
        }
        Ok((ids, removed, next))
    }

    fn checked(self) -> Result<Self> {
        let is_consistent = [0, self.rows()].contains(&self.numbers.len())
            && self.names.as_ref().is_none_or(|names| names.len() == self.rows())
            && self.least.checked_add(self.rows.into()).is_some();
        if is_consistent { Ok(self) } else { Err(inconsistent()) }
    }
}

pub(super) fn inconsistent() -> Error {
    Error::damaged("the ids do not add up")
}

impl Store for Ids {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        writer.value(&(self.rows, self.least, self.names.is_some()))?;
        self.numbers.write(writer)?;
        self.names.iter().try_for_each(|names| names.write(writer))
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (rows, least, named): (_, _, bool) = reader.value()?;
        let (numbers, names) = (Array::read(reader)?, named.then(|| Names::read(reader)));
        Self { rows, least, numbers, names: names.transpose()? }.checked()
    }
}

/// The removed rows.
#[derive(Debug, Default)]
pub(super) struct Tombstones {
    /// One bit a row, as far as the last removed one.
    bits: Vec<u64>,
    count: usize,
}

impl Tombstones {
    pub(super) fn len(&self) -> usize {
        self.count
    }

    #[inline]
    pub(super) fn contains(&self, row: u32) -> bool {
        self.bits.get(row as usize / 64).is_some_and(|word| word >> (row % 64) & 1 == 1)
    }

    pub(super) fn set(&mut self, row: u32, is_removed: bool) {
        self.count = self.count + usize::from(is_removed) - usize::from(self.contains(row));
        let (word, bit) = (row as usize / 64, row % 64);
        self.bits.resize(self.bits.len().max(word + 1), 0);
        self.bits[word] = self.bits[word] & !(1 << bit) | u64::from(is_removed) << bit;
    }

    fn rows(&self) -> impl Iterator<Item = usize> {
        let words = self.bits.iter().enumerate().filter(|&(_, &word)| word != 0);
        words.flat_map(|(at, word)| {
            (0..64).filter(move |bit| word >> bit & 1 == 1).map(move |bit| at * 64 + bit)
        })
    }

    /// Every commit writes these, so they are stored as the gaps between them.
    pub(super) fn write(&self, writer: &mut Writer<'_>) -> Result<()> {
        let mut next = 0;
        let gaps = self.rows().map(|row| (row - std::mem::replace(&mut next, row + 1)) as u32);
        writer.value(&Vec::from_iter(gaps))
    }

    pub(super) fn read(reader: &mut Reader<'_>, rows: usize) -> Result<Self> {
        let (mut removed, mut next) = (Self::default(), 0_u32);
        for gap in reader.value::<Vec<u32>>()? {
            let row = next.checked_add(gap).filter(|&row| (row as usize) < rows);
            let row = row.ok_or_else(inconsistent)?;
            removed.set(row, true);
            next = row + 1;
        }
        Ok(removed)
    }
}
