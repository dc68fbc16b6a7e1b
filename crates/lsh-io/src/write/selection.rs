//! Which records the writer of each format copies, and the errors that those writers share.

use crate::layout::{Layout, Part};
use crate::stream::CHANGED;
use crate::{Error, Result};

/// Says, for each record of the files in turn, whether it is kept. Malformed ones never are.
pub(crate) struct Selection<'a> {
    keep: &'a dyn Fn(usize) -> bool,
    gaps: &'a [u32],
    row: usize,
}

impl<'a> Selection<'a> {
    /// `gaps` has, for each malformed record, the number of good ones before it.
    pub(crate) fn new(keep: &'a dyn Fn(usize) -> bool, gaps: &'a [u32]) -> Self {
        Self { keep, gaps, row: 0 }
    }

    /// The same for what follows this many good and malformed records.
    pub(super) fn after(&self, rows: usize, skipped: usize) -> Self {
        Self { keep: self.keep, gaps: &self.gaps[skipped..], row: self.row + rows }
    }

    fn next(&mut self) -> bool {
        if self.gaps.first().is_some_and(|&before| before as usize == self.row) {
            self.gaps = &self.gaps[1..];
            return false;
        }
        self.row += 1;
        (self.keep)(self.row - 1)
    }

    /// The verdicts for the records of the next part.
    pub(super) fn of(&mut self, part: &Part) -> Vec<bool> {
        (0..part.rows + part.skipped).map(|_| self.next()).collect()
    }
}

/// For a file that no longer has the records that were read from it.
pub(super) fn changed(part: &Part) -> Error {
    Error::file(&part.source.path, CHANGED)
}

pub(super) fn mismatch(first: &Part, other: &Part) -> Error {
    let cause = format!(
        "its format or its columns differ from those of {}, so one file cannot hold both; \
         -o FOLDER/ writes a file for each input",
        first.source.path.display()
    );
    Error::file(&other.source.path, cause)
}

/// Refuses the first of `parts` whose layout is not like that of the first.
pub(super) fn check_alike(parts: &[&Part], alike: impl Fn(&Layout, &Layout) -> bool) -> Result<()> {
    let other = parts.iter().find(|part| !alike(&parts[0].layout, &part.layout));
    other.map_or(Ok(()), |other| Err(mismatch(parts[0], other)))
}
