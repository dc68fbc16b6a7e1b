//! What a report is about: the job and its inputs.

use lsh_input::Records;
use std::io;

/// The job that a report is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Job {
    Pairs,
    /// Some of the dropped records may have matched an index rather than a kept record.
    Dedup {
        indexed: usize,
    },
}

/// One input, or two whose rows are numbered through.
#[derive(Debug, Clone, Copy)]
pub(super) struct Inputs<'a> {
    pub(super) first: &'a Records,
    pub(super) second: Option<&'a Records>,
    /// What goes before the ids of each.
    pub(super) prefixes: [&'static str; 2],
}

impl Inputs<'_> {
    /// A record's id, and its text if it has one.
    pub(super) fn get(&self, row: u32) -> io::Result<(String, Option<String>)> {
        let (records, row, prefix) = match (row as usize).checked_sub(self.first.dataset.len()) {
            Some(row) => (self.second.unwrap_or(self.first), row, self.prefixes[1]),
            None => (self.first, row as usize, self.prefixes[0]),
        };
        let id = format!("{prefix}{}", records.dataset.ids().reader().get(row)?);
        Ok((id, records.texts.as_ref().map(|texts| texts.get(row)).transpose()?))
    }
}
