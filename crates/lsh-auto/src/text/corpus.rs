//! Reading records as sets, from one input or two.

use std::io;
use std::ops::Range;

use lsh_core::{Points, Ragged, Strings, mix};
use lsh_minhash::{Shingle, Shingler};

use super::shingle::shingle_for;
use crate::{Data, Error, Input, Options, Result, TextSource};

#[derive(Clone, Copy)]
enum Part<'a> {
    Source(&'a dyn TextSource),
    Strings(&'a Strings),
    Sets(&'a Ragged<u64>),
}

impl<'a> Part<'a> {
    fn new(input: &'a Input<'_>) -> Result<Self> {
        match input {
            Input::Texts(source) => Ok(Self::Source(*source)),
            Input::Data(Data::Texts(texts)) => Ok(Self::Strings(texts)),
            Input::Data(Data::Sets(sets)) => Ok(Self::Sets(sets)),
            Input::Data(other) => {
                Err(Error::Usage(format!("jaccard compares texts or sets, not {}", other.kind())))
            }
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

enum Record<'a> {
    Text(&'a str),
    Set(&'a [u64]),
}

/// Scratch space for reading.
#[derive(Default)]
pub(super) struct Reader {
    bytes: Vec<u8>,
    elements: Vec<u64>,
}

/// The rows of the first input, and then those of the second.
pub(super) struct Corpus<'a> {
    first: Part<'a>,
    second: Option<Part<'a>>,
    first_rows: usize,
    rows: usize,
    shingler: Shingler,
}

impl<'a> Corpus<'a> {
    pub(super) fn new(
        input: &'a Input<'_>,
        other: Option<&'a Input<'_>>,
        options: &Options,
    ) -> Result<Self> {
        let (first, second) = (Part::new(input)?, other.map(Part::new).transpose()?);
        if second.is_some_and(|second| second.is_text() != first.is_text()) {
            return Err(Error::Usage("texts cannot be compared with token sets".into()));
        }
        let first_rows = input.records();
        let rows = first_rows + other.map_or(0, Input::records);
        let shingle = match options.shingle {
            Some(shingle) => shingle,
            None => shingle_for(rows, |row| -> Result<usize> {
                let (part, row) = match second {
                    Some(second) if row >= first_rows => (second, row - first_rows),
                    _ => (first, row),
                };
                let mut length = 0;
                part.read(row..row + 1, &mut Vec::new(), &mut |record| {
                    if let Record::Text(text) = record {
                        length = text.trim().len();
                    }
                })?;
                Ok(length)
            })?,
        };
        let shingler = Shingler::new(shingle, options.normalisation)?;
        Ok(Self { first, second, first_rows, rows, shingler })
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    /// The first row of the second input, if there is one.
    pub(super) fn split(&self) -> Option<u32> {
        self.second.map(|_| self.first_rows as u32)
    }

    pub(super) fn shingler(&self) -> Shingler {
        self.shingler
    }

    /// Sets have none.
    pub(super) fn shingle(&self) -> Option<Shingle> {
        self.first.is_text().then(|| self.shingler.shingle())
    }

    fn parts(&self, rows: Range<usize>) -> impl Iterator<Item = (Part<'a>, Range<usize>)> {
        let split = self.first_rows;
        let first = (self.first, rows.start.min(split)..rows.end.min(split));
        let later = rows.start.saturating_sub(split)..rows.end.saturating_sub(split);
        let second = self.second.map(|part| (part, later));
        [first].into_iter().chain(second).filter(|(_, rows)| !rows.is_empty())
    }

    pub(super) fn bytes(&self, rows: Range<usize>) -> u64 {
        self.parts(rows).map(|(part, rows)| part.bytes(rows)).sum()
    }

    /// Calls `visit` with the elements of each row: well mixed, unsorted, and with their repeats.
    pub(super) fn read(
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
                visit(elements);
            })
        })
    }

    /// Calls `visit` with the bytes of each row as it was given.
    pub(super) fn read_bytes(
        &self,
        rows: Range<usize>,
        reader: &mut Reader,
        mut visit: impl FnMut(&[u8]),
    ) -> Result<()> {
        self.parts(rows).try_for_each(|(part, rows)| {
            part.read(rows, &mut reader.bytes, &mut |record| match record {
                Record::Text(text) => visit(text.as_bytes()),
                Record::Set(set) => visit(bytemuck::cast_slice(set)),
            })
        })
    }

    /// The elements of one row, as [`read`](Self::read) gives them.
    pub(super) fn elements<'r>(
        &self,
        row: usize,
        reader: &'r mut Reader,
    ) -> Result<&'r mut Vec<u64>> {
        self.read(row..row + 1, reader, |_| {})?;
        Ok(&mut reader.elements)
    }
}
