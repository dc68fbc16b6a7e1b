//! Some of the texts of a source.

use std::ops::Range;
use std::{fmt, io};

use lsh_core::{PointsMut, Strings};

use super::corpus::TextSource;
use crate::Result;

/// The most texts that [`TextSubset::load`] asks of the source at once, which bounds its buffer.
const READ: usize = 1024;

/// The texts at some rows of a [`TextSource`], which stay where they are. Each run of consecutive
/// rows takes one read.
#[derive(Clone, Copy)]
pub struct TextSubset<'a> {
    all: &'a dyn TextSource,
    rows: &'a [u32],
}

impl<'a> TextSubset<'a> {
    /// The texts at `rows`, in that order. A join shares out its work best if they ascend.
    pub fn new(all: &'a dyn TextSource, rows: &'a [u32]) -> Self {
        Self { all, rows }
    }

    /// Copies the texts into memory.
    ///
    /// # Errors
    ///
    /// They cannot be read.
    pub fn load(&self) -> Result<Strings> {
        let (mut strings, mut buffer, mut pushed) = (Strings::default(), Vec::new(), Ok(()));
        for run in self.rows.chunks(READ).flat_map(runs) {
            self.all.read(run, &mut buffer, &mut |text| {
                pushed = pushed.clone().and_then(|()| strings.push(text));
            })?;
        }
        Ok(pushed.map(|()| strings)?)
    }
}

fn runs(rows: &[u32]) -> impl Iterator<Item = Range<usize>> {
    rows.chunk_by(|a, b| a + 1 == *b).map(|run| run[0] as usize..run[0] as usize + run.len())
}

impl TextSource for TextSubset<'_> {
    fn records(&self) -> usize {
        self.rows.len()
    }

    fn bytes(&self, records: Range<usize>) -> u64 {
        // Counting the skipped texts between too keeps this quick.
        let rows = &self.rows[records];
        let span = rows.first().zip(rows.last());
        span.map_or(0, |(&a, &b)| self.all.bytes(a.min(b) as usize..a.max(b) as usize + 1))
    }

    fn read(
        &self,
        records: Range<usize>,
        buffer: &mut Vec<u8>,
        visit: &mut dyn FnMut(&str),
    ) -> io::Result<()> {
        runs(&self.rows[records]).try_for_each(|run| self.all.read(run, buffer, visit))
    }
}

impl fmt::Debug for TextSubset<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TextSubset({} of {} texts)", self.rows.len(), self.all.records())
    }
}
