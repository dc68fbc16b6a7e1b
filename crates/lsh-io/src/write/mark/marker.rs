//! The value of the added column for each record in turn.

use std::{fmt, io};

use crate::error::AtPath;
use crate::{IdReader, Ids, Result};

/// What [`Dataset::write_marked`](crate::Dataset::write_marked) adds to each record.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Marks<'a> {
    /// The id of the record at each of these rows, in the type that it has in the file.
    Ids(&'a [u32]),
    /// This text for each row.
    Texts(&'a dyn Fn(usize) -> io::Result<String>),
}

impl fmt::Debug for Marks<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if matches!(self, Self::Ids(_)) { "Ids(..)" } else { "Texts(..)" })
    }
}

pub(in crate::write) enum Mark {
    Text(String),
    /// A number or a boolean, as JSON spells it.
    Literal(String),
    Null,
}

impl Mark {
    pub(in crate::write) fn text(&self) -> Option<&str> {
        match self {
            Self::Text(text) | Self::Literal(text) => Some(text),
            Self::Null => None,
        }
    }
}

pub(crate) struct Marker<'a> {
    pub(in crate::write) column: &'a str,
    pub(in crate::write) marks: Marks<'a>,
    pub(super) ids: &'a Ids,
    /// One reader goes through the rows in order, and one jumps.
    readers: [IdReader<'a>; 2],
    row: usize,
}

impl<'a> Marker<'a> {
    pub(crate) fn new(column: &'a str, marks: Marks<'a>, ids: &'a Ids) -> Self {
        Self { column, marks, ids, readers: [ids.reader(), ids.reader()], row: 0 }
    }

    /// The same for what follows this many records.
    pub(in crate::write) fn after(&self, rows: usize) -> Self {
        Self { row: self.row + rows, ..Self::new(self.column, self.marks, self.ids) }
    }

    pub(in crate::write) fn next(&mut self) -> Result<Mark> {
        let own = self.row;
        self.row += 1;
        let row = match self.marks {
            Marks::Texts(text) => return text(own).map(Mark::Text).at_temporary_folder(),
            Marks::Ids(rows) => rows[own] as usize,
        };
        let reader = &mut self.readers[usize::from(row != own)];
        Ok(match reader.spelling(row).at_temporary_folder()? {
            (text, false) => Mark::Text(text),
            (text, true) if text.is_empty() => Mark::Null,
            (text, true) => Mark::Literal(text),
        })
    }
}
