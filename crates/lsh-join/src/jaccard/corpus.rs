//! Reading records as sets, from one input or two.

use std::ops::Range;
use std::{fmt, io};

use lsh_core::{Points, Ragged, Strings, mix};
use lsh_minhash::{Multiset, Shingle, Shingler};

use super::Options;
use super::shingle::default_shingle;
use crate::copies::Contents;
use crate::{Result, Sides};

/// Texts that are read when needed, so that a corpus never has to be in memory.
pub trait TextSource: Sync {
    /// The number of texts.
    fn records(&self) -> usize;

    /// About how many bytes these texts hold. It must be quick: work is shared out by it.
    fn bytes(&self, records: Range<usize>) -> u64;

    /// Calls `visit` with each of these texts in order. `buffer` is scratch space to reuse.
    ///
    /// # Errors
    ///
    /// The texts cannot be read.
    fn read(
        &self,
        records: Range<usize>,
        buffer: &mut Vec<u8>,
        visit: &mut dyn FnMut(&str),
    ) -> io::Result<()>;
}

/// The records of one side of a join.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Collection<'a> {
    /// Texts that are read when needed.
    Source(&'a dyn TextSource),
    /// Texts in memory.
    Strings(&'a Strings),
    /// Sets of 64-bit token hashes in any order. Repeats count once, unless the options say otherwise.
    Sets(&'a Ragged<u64>),
}

impl<'a, T: TextSource> From<&'a T> for Collection<'a> {
    fn from(source: &'a T) -> Self {
        Self::Source(source)
    }
}

impl<'a> From<&'a Strings> for Collection<'a> {
    fn from(texts: &'a Strings) -> Self {
        Self::Strings(texts)
    }
}

impl<'a> From<&'a Ragged<u64>> for Collection<'a> {
    fn from(sets: &'a Ragged<u64>) -> Self {
        Self::Sets(sets)
    }
}

impl fmt::Debug for Collection<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Collection({} {})",
            self.records(),
            if self.is_text() { "texts" } else { "sets" }
        )
    }
}

impl Collection<'_> {
    fn records(self) -> usize {
        match self {
            Self::Source(source) => source.records(),
            Self::Strings(texts) => texts.len(),
            Self::Sets(sets) => sets.len(),
        }
    }

    fn is_text(self) -> bool {
        !matches!(self, Self::Sets(_))
    }

    fn bytes(self, rows: Range<usize>) -> u64 {
        let (total, records) = match self {
            Self::Source(source) => return source.bytes(rows),
            Self::Strings(texts) => (texts.bytes(), texts.len()),
            Self::Sets(sets) => (sets.elements() * size_of::<u64>(), sets.len()),
        };
        total.div_ceil(records.max(1)) as u64 * rows.len() as u64
    }

    fn read(
        self,
        rows: Range<usize>,
        buffer: &mut Vec<u8>,
        visit: &mut dyn FnMut(Record),
    ) -> Result<()> {
        match self {
            Self::Source(source) => {
                let (wanted, mut given) = (rows.len(), 0);
                source.read(rows, buffer, &mut |text| {
                    given += 1;
                    if given <= wanted {
                        visit(Record::Text(text));
                    }
                })?;
                if given != wanted {
                    let message = format!("the input gave {given} texts where {wanted} were due");
                    return Err(io::Error::new(io::ErrorKind::InvalidData, message).into());
                }
            }
            Self::Strings(texts) => {
                for row in rows {
                    visit(Record::Text(texts.point(row)?));
                }
            }
            Self::Sets(sets) => {
                for row in rows {
                    visit(Record::Set(sets.point(row)?));
                }
            }
        }
        Ok(())
    }
}

pub(crate) enum Record<'a> {
    Text(&'a str),
    Set(&'a [u64]),
}

/// Scratch space for reading.
#[derive(Default)]
pub(crate) struct Reader {
    bytes: Vec<u8>,
    elements: Vec<u64>,
}

/// The rows of the first input, and then those of the second.
pub(crate) struct Corpus<'a> {
    first: Collection<'a>,
    second: Option<Collection<'a>>,
    sides: Sides,
    shingler: Shingler,
    repeats: bool,
}

impl<'a> Corpus<'a> {
    pub(crate) fn new(
        first: Collection<'a>,
        second: Option<Collection<'a>>,
        options: &Options,
    ) -> Result<Self> {
        if second.is_some_and(|second| second.is_text() != first.is_text()) {
            return Err(lsh_core::Error::parameter(
                "the collections",
                "both texts or both token sets",
                "one of each",
            )
            .into());
        }
        let sides = Sides::new(first.records(), second.map(Collection::records))?;
        let shingle = match options.shingle {
            Some(shingle) => shingle,
            None => default_shingle(sides.rows(), |row| -> Result<String> {
                let ((side, row), mut copy) = (sides.locate(row as u32), String::new());
                let collection = second.filter(|_| side == 1).unwrap_or(first);
                collection.read(row..row + 1, &mut Vec::new(), &mut |record| {
                    if let Record::Text(text) = record {
                        copy.push_str(text);
                    }
                })?;
                Ok(copy)
            })?,
        };
        let shingler = Shingler::new(shingle, options.normalisation)?;
        Ok(Self { first, second, sides, shingler, repeats: options.repeats })
    }

    pub(crate) fn sides(&self) -> Sides {
        self.sides
    }

    pub(crate) fn rows(&self) -> usize {
        self.sides.rows()
    }

    pub(crate) fn shingler(&self) -> Shingler {
        self.shingler
    }

    /// Sets have none.
    pub(crate) fn shingle(&self) -> Option<Shingle> {
        self.first.is_text().then(|| self.shingler.shingle())
    }

    fn parts(&self, rows: Range<usize>) -> impl Iterator<Item = (Collection<'a>, Range<usize>)> {
        let split = self.sides.split().map_or(self.rows(), |split| split as usize);
        let first = (self.first, rows.start.min(split)..rows.end.min(split));
        let later = rows.start.saturating_sub(split)..rows.end.saturating_sub(split);
        let second = self.second.map(|part| (part, later));
        [first].into_iter().chain(second).filter(|(_, rows)| !rows.is_empty())
    }

    pub(crate) fn bytes(&self, rows: Range<usize>) -> u64 {
        self.parts(rows).map(|(part, rows)| part.bytes(rows)).sum()
    }

    /// Calls `visit` with each row as it was given.
    pub(crate) fn records(
        &self,
        rows: Range<usize>,
        reader: &mut Reader,
        visit: &mut dyn FnMut(Record),
    ) -> Result<()> {
        self.parts(rows).try_for_each(|(part, rows)| part.read(rows, &mut reader.bytes, visit))
    }

    /// Calls `visit` with the elements of each row: well mixed, unsorted, and with their repeats.
    pub(crate) fn read(
        &self,
        rows: Range<usize>,
        reader: &mut Reader,
        mut visit: impl FnMut(&mut Vec<u64>),
    ) -> Result<()> {
        let Reader { bytes, elements } = reader;
        self.parts(rows).try_for_each(|(part, rows)| {
            part.read(rows, bytes, &mut |record| {
                match record {
                    Record::Text(text) => self.shingler.hashes(text, elements),
                    Record::Set(set) => {
                        elements.clear();
                        elements.extend(set.iter().map(|&token| mix(token)));
                    }
                }
                if self.repeats {
                    Multiset::number_repeats(elements);
                }
                visit(elements);
            })
        })
    }

    /// The elements of one row, as [`read`](Self::read) gives them.
    pub(crate) fn elements<'r>(
        &self,
        row: usize,
        reader: &'r mut Reader,
    ) -> Result<&'r mut Vec<u64>> {
        self.read(row..row + 1, reader, |_| {})?;
        Ok(&mut reader.elements)
    }
}

impl Contents for Corpus<'_> {
    fn read(&self, rows: Range<usize>, visit: &mut dyn FnMut(&[u8])) -> Result<()> {
        self.records(rows, &mut Reader::default(), &mut |record| match record {
            Record::Text(text) => visit(text.as_bytes()),
            Record::Set(set) => visit(bytemuck::cast_slice(set)),
        })
    }

    /// Texts in another case or spacing, and sets in another order, are copies too.
    fn keep_differing(&self, original: u32, rows: &mut Vec<u32>) -> Result<()> {
        let mut reader = Reader::default();
        let mut sorted = |row: u32| -> Result<Vec<u64>> {
            let mut elements = self.elements(row as usize, &mut reader)?.clone();
            elements.sort_unstable();
            Ok(elements)
        };
        let expected = sorted(original)?;
        for row in std::mem::take(rows) {
            rows.extend((sorted(row)? != expected).then_some(row));
        }
        Ok(())
    }
}
