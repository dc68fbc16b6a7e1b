//! The records of a join, which need not be in memory.

use std::{fmt, io};

use lsh_join::jaccard::{TextSource, TextSubset};

use crate::{Data, DataKind, Metric, Result};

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
    /// Texts read when needed. Metrics other than Jaccard and containment load as many as the
    /// budget allows.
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

    pub(crate) fn kind(&self) -> Result<DataKind> {
        Ok(self.select(&[])?.data_kind())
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
        match self {
            Self::Data(data) if rows.iter().copied().eq(0..data.len() as u32) => Ok(data.clone()),
            Self::Data(data) => data.select(rows.iter().map(|&row| row as usize)),
            Self::Texts(texts) => Ok(Data::Texts(TextSubset::new(*texts, rows).load()?)),
            Self::Records(source) => Ok(source.load(rows)?),
        }
    }

    /// Lends `job` the records at these ascending rows, which stay where they are.
    pub(crate) fn with_subset<T>(
        &self,
        rows: &[u32],
        job: impl FnOnce(Input<'_>) -> Result<T>,
    ) -> Result<T> {
        match *self {
            Self::Data(_) => job(self.select(rows)?.into()),
            Self::Texts(all) => job(Input::Texts(&TextSubset::new(all, rows))),
            Self::Records(all) => job(Input::Records(&Subset { all, rows })),
        }
    }
}

/// Some of the records of another source, in their order.
struct Subset<'a> {
    all: &'a dyn RecordSource,
    rows: &'a [u32],
}

impl RecordSource for Subset<'_> {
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
