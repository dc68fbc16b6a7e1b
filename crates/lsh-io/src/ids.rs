//! What records are called in results.

use std::{fmt, io};

use crate::stream::{Blob, Spool};

/// Ends each stored name. UTF-8 never holds it.
pub(crate) const NAME_END: u8 = 0xFF;

/// Starts a stored name that was no string in its file: a JSON number, or with nothing after it a null.
pub(crate) const LITERAL: u8 = 0xFE;

/// Names are read in blocks, so that memory holds one offset a block.
const NAMES_PER_BLOCK: usize = 16;

/// What one record is called.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Id<'a> {
    /// Its number, counted from 0.
    Number(u64),
    /// The value of its id field, or its path.
    Text(&'a str),
}

impl fmt::Display for Id<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

/// The ids of a data set's records. Names stay on disk.
#[derive(Debug)]
pub struct Ids {
    /// The stored names, and the bounds of their blocks.
    names: Option<(Blob, Vec<u64>)>,
    /// For each skipped record, the number of good records before it.
    pub(crate) gaps: Vec<u32>,
}

impl Ids {
    pub(crate) fn new(names: Option<NameWriter>, gaps: Vec<u32>) -> io::Result<Self> {
        Ok(Self { names: names.map(NameWriter::finish).transpose()?, gaps })
    }

    /// Whether the ids are values of a field or paths, rather than numbers.
    #[must_use]
    pub fn are_names(&self) -> bool {
        self.names.is_some()
    }

    /// Whether each id is its record's position. A skipped record keeps its number, so that the
    /// numbers after it still point into the file.
    #[must_use]
    pub fn are_positions(&self) -> bool {
        self.names.is_none() && self.gaps.is_empty()
    }

    /// The number of the record at `row` among all the records, the skipped ones too.
    #[must_use]
    #[inline]
    pub fn position(&self, row: usize) -> u64 {
        (row + self.gaps.partition_point(|&before| before as usize <= row)) as u64
    }

    /// Visits each name in turn, as it is printed.
    pub(crate) fn for_each_name(&self, mut visit: impl FnMut(&[u8])) -> io::Result<()> {
        const BLOCKS_PER_READ: usize = 256;
        let Some((blob, blocks)) = &self.names else { return Ok(()) };
        let mut bytes = Vec::new();
        for first in (0..blocks.len() - 1).step_by(BLOCKS_PER_READ) {
            let end = blocks[(first + BLOCKS_PER_READ).min(blocks.len() - 1)];
            bytes.resize((end - blocks[first]) as usize, 0);
            blob.read_exact_at(&mut bytes, blocks[first])?;
            let mut start = 0;
            for end in memchr::memchr_iter(NAME_END, &bytes) {
                visit(&bytes[start + usize::from(bytes[start] == LITERAL)..end]);
                start = end + 1;
            }
        }
        Ok(())
    }

    /// A reader, which is quickest on rows near the last one that it read.
    #[must_use]
    pub fn reader(&self) -> IdReader<'_> {
        IdReader { ids: self, block: None, bytes: Vec::new(), bounds: Vec::new() }
    }
}

/// Looks up [`Ids`].
#[derive(Debug)]
pub struct IdReader<'a> {
    ids: &'a Ids,
    block: Option<usize>,
    bytes: Vec<u8>,
    bounds: Vec<usize>,
}

impl IdReader<'_> {
    /// The id of the record at `row`.
    ///
    /// # Errors
    ///
    /// The ids are names, and there is no such row or their temporary file cannot be read.
    #[inline]
    pub fn get(&mut self, row: usize) -> io::Result<Id<'_>> {
        match &self.ids.names {
            Some((blob, blocks)) => self.name(blob, blocks, row).map(|name| Id::Text(name.0)),
            None => Ok(Id::Number(self.ids.position(row))),
        }
    }

    /// The id of the record at `row`, and whether it is something else than a string.
    pub(crate) fn spelling(&mut self, row: usize) -> io::Result<(String, bool)> {
        match &self.ids.names {
            Some((blob, blocks)) => {
                self.name(blob, blocks, row).map(|(name, is)| (name.into(), is))
            }
            None => Ok((self.get(row)?.to_string(), true)),
        }
    }

    fn name(&mut self, blob: &Blob, blocks: &[u64], row: usize) -> io::Result<(&str, bool)> {
        let missing = || io::Error::other(format!("there is no record {row}"));
        let (block, slot) = (row / NAMES_PER_BLOCK, row % NAMES_PER_BLOCK);
        if self.block != Some(block) {
            let Some(&[start, end]) = blocks.get(block..block + 2) else { return Err(missing()) };
            self.block = None;
            self.bytes.resize((end - start) as usize, 0);
            blob.read_exact_at(&mut self.bytes, start)?;
            self.bounds.clear();
            self.bounds.push(0);
            self.bounds.extend(memchr::memchr_iter(NAME_END, &self.bytes).map(|end| end + 1));
            self.block = Some(block);
        }
        let Some(&[start, end]) = self.bounds.get(slot..slot + 2) else { return Err(missing()) };
        let is_literal = self.bytes[start] == LITERAL;
        let name = str::from_utf8(&self.bytes[start + usize::from(is_literal)..end - 1]);
        Ok((name.map_err(io::Error::other)?, is_literal))
    }
}

/// Stores names as they are read.
#[derive(Default)]
pub(crate) struct NameWriter {
    spool: Spool,
    block_ends: Vec<u64>,
    count: usize,
}

impl NameWriter {
    /// Appends names that each end with [`NAME_END`].
    pub(crate) fn append(&mut self, names: &[u8]) -> io::Result<()> {
        for end in memchr::memchr_iter(NAME_END, names) {
            self.count += 1;
            if self.count.is_multiple_of(NAMES_PER_BLOCK) {
                self.block_ends.push(self.spool.len() + end as u64 + 1);
            }
        }
        self.spool.append(names)
    }

    fn finish(mut self) -> io::Result<(Blob, Vec<u64>)> {
        self.block_ends.insert(0, 0);
        self.block_ends.push(self.spool.len());
        Ok((self.spool.finish()?, self.block_ends))
    }
}
