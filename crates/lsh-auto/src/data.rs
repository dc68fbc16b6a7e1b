//! The records that a job works on.

use std::ops::Range;
use std::{fmt, io};

use lsh_core::{Matrix, Points, Ragged, SparseEntry, Strings};

use crate::Metric;

/// Records in memory.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Data {
    /// Texts, for Jaccard, edit or Hamming distance.
    Texts(Strings),
    /// Sets of 64-bit token hashes in any order, for Jaccard. Repeats count once.
    Sets(Ragged<u64>),
    /// Vectors, for cosine, Euclidean or Manhattan distance.
    Dense(Matrix<f32>),
    /// Sparse vectors, for cosine, Euclidean or Manhattan distance.
    Sparse(Ragged<SparseEntry>),
    /// Codes of eight bits a byte, for Hamming distance.
    Bits(Matrix<u8>),
}

impl Data {
    /// The number of records.
    #[must_use]
    pub fn len(&self) -> usize {
        match self {
            Self::Texts(points) => points.len(),
            Self::Sets(points) => points.len(),
            Self::Dense(points) => points.len(),
            Self::Sparse(points) => points.len(),
            Self::Bits(points) => points.len(),
        }
    }

    /// Whether there are no records.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(crate) fn default_metric(&self) -> Metric {
        match self {
            Self::Texts(_) | Self::Sets(_) => Metric::Jaccard,
            Self::Dense(_) | Self::Sparse(_) => Metric::Cosine,
            Self::Bits(_) => Metric::Hamming,
        }
    }

    /// The kind of data, as error messages name it.
    pub(crate) fn kind(&self) -> &'static str {
        match self {
            Self::Texts(_) => "texts",
            Self::Sets(_) => "token sets",
            Self::Dense(_) => "dense vectors",
            Self::Sparse(_) => "sparse vectors",
            Self::Bits(_) => "bit codes",
        }
    }
}

/// Texts that are read when needed, so that a corpus never has to be in memory.
pub trait TextSource: Sync {
    /// The number of texts.
    fn records(&self) -> usize;

    /// About how many bytes these texts hold. It must be quick: work is shared out by it.
    fn bytes(&self, records: Range<usize>) -> u64;

    /// Calls `visit` with each of these texts in order. `buffer` is scratch space to reuse.
    fn read(
        &self,
        records: Range<usize>,
        buffer: &mut Vec<u8>,
        visit: &mut dyn FnMut(&str),
    ) -> io::Result<()>;
}

/// The records of a join.
#[non_exhaustive]
pub enum Input<'a> {
    /// Records in memory.
    Data(Data),
    /// Texts read when needed. Metrics other than Jaccard load them all.
    Texts(&'a dyn TextSource),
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
            Self::Texts(texts) => write!(f, "Texts({} records)", texts.records()),
        }
    }
}
