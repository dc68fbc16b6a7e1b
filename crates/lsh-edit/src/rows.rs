//! The strings of an index, and which strings it takes.

use lsh_core::{Error, Points, Result, Strings};

/// One distance between two strings this long takes about half a second.
const MAX_CHARACTERS: usize = 100_000;

pub(crate) fn check_length(string: &str) -> Result<()> {
    if string.len() <= MAX_CHARACTERS || string.chars().count() <= MAX_CHARACTERS {
        return Ok(());
    }
    let cause = format!("edit distance takes at most {MAX_CHARACTERS} characters; try Jaccard");
    Err(Error::InvalidPoint(cause))
}

pub(crate) fn check_lengths(strings: &Strings) -> Result<()> {
    let is_short = |row| strings.raw(row).is_ok_and(|bytes| bytes.len() <= MAX_CHARACTERS);
    (0..strings.len())
        .filter(|&row| !is_short(row))
        .try_for_each(|row| check_length(strings.point(row)?).map_err(|error| error.in_row(row)))
}

/// The strings in the tables, if there are any, and then the others.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    pub(crate) hashed: Option<&'a Strings>,
    pub(crate) rest: &'a Strings,
}

impl<'a> Rows<'a> {
    pub(crate) fn hashed(self) -> usize {
        self.hashed.map_or(0, Strings::len)
    }

    #[inline]
    fn locate(self, row: u32) -> (&'a Strings, usize) {
        match self.hashed {
            Some(hashed) if (row as usize) < hashed.len() => (hashed, row as usize),
            _ => (self.rest, row as usize - self.hashed()),
        }
    }

    #[inline]
    pub(crate) fn get(self, row: u32) -> Result<&'a str> {
        let (strings, row) = self.locate(row);
        strings.point(row)
    }

    #[inline]
    pub(crate) fn bytes(self, row: u32) -> Result<usize> {
        let (strings, row) = self.locate(row);
        Ok(strings.raw(row)?.len())
    }

    /// Starts loading some strings. For short ones the wait costs more than the comparison.
    pub(crate) fn prefetch(self, rows: impl Iterator<Item = u32>) {
        for (strings, row) in rows.map(|row| self.locate(row)) {
            strings.raw(row).iter().flat_map(|bytes| bytes.first()).for_each(lsh_simd::prefetch);
        }
    }
}
