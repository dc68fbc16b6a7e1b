//! Links that are written once and read back: in memory while they fit, and else in a temporary file.

use std::io;
use std::ops::Range;

use crate::column::Column;
use crate::{ScoredPair, Settings};

/// The most links that are held, whatever the budget.
const MOST_HELD: usize = 1 << 22;

pub(super) fn room(settings: &Settings<'_>) -> usize {
    (settings.quarter_budget() / size_of::<ScoredPair>()).clamp(64, MOST_HELD)
}

pub(super) struct Tape {
    /// The links from `spilled` on.
    held: Vec<ScoredPair>,
    room: usize,
    spilled: usize,
    file: Option<Column<ScoredPair>>,
}

impl Tape {
    pub(super) fn new(room: usize) -> Self {
        Self { held: Vec::new(), room, spilled: 0, file: None }
    }

    /// Returns where the links lie.
    pub(super) fn append(&mut self, links: &[ScoredPair]) -> io::Result<Range<usize>> {
        let start = self.spilled + self.held.len();
        if self.held.len() + links.len() <= self.room || cfg!(not(feature = "spill")) {
            self.held.extend_from_slice(links);
        } else {
            let file = match &self.file {
                Some(file) => file,
                None => self.file.insert(Column::new(0, true)?),
            };
            file.write(self.spilled, &self.held)?;
            file.write(start, links)?;
            self.held.clear();
            self.spilled = start + links.len();
        }
        Ok(start..start + links.len())
    }

    /// Replaces `links` with part of what one call appended.
    pub(super) fn read(&self, range: Range<usize>, links: &mut Vec<ScoredPair>) -> io::Result<()> {
        links.clear();
        match self.file.as_ref().filter(|_| range.start < self.spilled) {
            Some(file) => file.scan(range, |_, piece| links.extend_from_slice(piece))?,
            None => {
                links.extend_from_slice(&self.held[range.start - self.spilled..][..range.len()])
            }
        }
        Ok(())
    }
}
