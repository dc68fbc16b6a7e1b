//! The records of a join, which need not be in memory.

use std::ops::Range;
use std::{fmt, io};

use lsh_core::{PointsMut, Strings};
use lsh_join::jaccard::TextSource;

use crate::{Data, Metric, Result};

/// Vectors or codes that are read when needed, so that they never have to be in memory together.
pub trait RecordSource: Sync {
    /// The number of records.
    fn records(&self) -> usize;

    /// About how many bytes all of them take in memory.
    fn bytes(&self) -> u64;

    /// Copies of these rows, in that order. With no rows it still tells their kind.
    ///
    /// # Errors
    ///
    /// The records cannot be read.
    fn load(&self, rows: &[u32]) -> io::Result<Data>;
}

/// The records of a join.
#[non_exhaustive]
pub enum Input<'a> {
    /// Records in memory.
    Data(Data),
    /// Texts read when needed. Metrics other than Jaccard load as many as the budget allows.
    Texts(&'a dyn TextSource),
    /// Other records, of which a join loads as many as the budget allows.
    Records(&'a dyn RecordSource),
}

impl Input<'_> {
    /// The number of records.
    #[must_use]
    pub fn records(&self) -> usize {
        match self {
            Self::Data(data) => data.len(),
            Self::Texts(texts) => texts.records(),
            Self::Records(source) => source.records(),
        }
    }

    /// All the records, in memory.
    ///
    /// # Errors
    ///
    /// The records cannot be read.
    pub fn into_data(self) -> Result<Data> {
        match self {
            Self::Data(data) => Ok(data),
            _ => self.select(&Vec::from_iter(0..self.records() as u32)),
        }
    }

    pub(crate) fn default_metric(&self) -> Result<Metric> {
        Ok(self.select(&[])?.default_metric())
    }

    /// About how many bytes the records take in memory.
    pub(crate) fn bytes(&self) -> u64 {
        match self {
            Self::Data(data) => data.size(),
            Self::Texts(texts) => texts.bytes(0..texts.records()) + 8 * texts.records() as u64,
            Self::Records(source) => source.bytes(),
        }
    }

    /// Copies of these rows.
    pub(crate) fn select(&self, rows: &[u32]) -> Result<Data> {
        let texts = match self {
            Self::Data(data) if rows.iter().copied().eq(0..data.len() as u32) => {
                return Ok(data.clone());
            }
            Self::Data(data) => return data.select(rows.iter().map(|&row| row as usize)),
            Self::Records(source) => return Ok(source.load(rows)?),
            Self::Texts(texts) => texts,
        };
        let (mut strings, mut buffer, mut pushed) = (Strings::default(), Vec::new(), Ok(()));
        for run in rows.chunks(1024).flat_map(runs) {
            texts.read(run, &mut buffer, &mut |text| {
                pushed = pushed.clone().and_then(|()| strings.push(text))
            })?;
        }
        Ok(pushed.map(|()| Data::Texts(strings))?)
    }

    /// Lends `job` the records at these ascending rows, which stay where they are.
    pub(crate) fn with_subset<T>(
        &self,
        rows: &[u32],
        job: impl FnOnce(Input<'_>) -> Result<T>,
    ) -> Result<T> {
        match *self {
            Self::Data(_) => job(self.select(rows)?.into()),
            Self::Texts(all) => job(Input::Texts(&Subset { all, rows })),
            Self::Records(all) => job(Input::Records(&Subset { all, rows })),
        }
    }
}

fn runs(rows: &[u32]) -> impl Iterator<Item = Range<usize>> {
    rows.chunk_by(|a, b| a + 1 == *b).map(|run| run[0] as usize..run[0] as usize + run.len())
}

/// Some of the records of another source, in their order.
struct Subset<'a, S: ?Sized> {
    all: &'a S,
    rows: &'a [u32],
}

impl TextSource for Subset<'_, dyn TextSource + '_> {
    fn records(&self) -> usize {
        self.rows.len()
    }

    fn bytes(&self, records: Range<usize>) -> u64 {
        // Counting the skipped texts between too keeps this quick.
        let rows = &self.rows[records];
        let span = rows.first().zip(rows.last());
        span.map_or(0, |(&first, &last)| self.all.bytes(first as usize..last as usize + 1))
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

impl RecordSource for Subset<'_, dyn RecordSource + '_> {
    fn records(&self) -> usize {
        self.rows.len()
    }

    fn bytes(&self) -> u64 {
        self.all.bytes().div_ceil(self.all.records().max(1) as u64) * self.rows.len() as u64
    }

    fn load(&self, rows: &[u32]) -> io::Result<Data> {
        self.all.load(&Vec::from_iter(rows.iter().map(|&row| self.rows[row as usize])))
    }
}

impl From<Data> for Input<'_> {
    fn from(data: Data) -> Self {
        Self::Data(data)
    }
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Data(data) => data.fmt(f),
            Self::Texts(_) => write!(f, "Texts({} records)", self.records()),
            Self::Records(_) => write!(f, "Records({} records)", self.records()),
        }
    }
}
