//! The records that a job works on.

use std::ops::Range;
use std::{fmt, io};

use lsh_core::{Matrix, Points, PointsMut, Ragged, SparseEntry, Strings};

use crate::metric::definition::Unmatched;
use crate::{DataKind, Metric, Result, Warning, Watch};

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

    /// A copy of these rows.
    pub(crate) fn select(&self, rows: impl Iterator<Item = usize>) -> Result<Self> {
        fn pick<P: Points>(
            points: &P,
            rows: impl Iterator<Item = usize>,
        ) -> lsh_core::Result<Vec<&P::Point>> {
            rows.map(|row| points.point(row)).collect()
        }
        Ok(match self {
            Self::Texts(points) => Self::Texts(pick(points, rows)?.into_iter().collect()),
            Self::Sets(points) => Self::Sets(pick(points, rows)?.into_iter().collect()),
            Self::Sparse(points) => Self::Sparse(pick(points, rows)?.into_iter().collect()),
            Self::Dense(all) => Self::Dense(Matrix::from_rows(all.width(), pick(all, rows)?)?),
            Self::Bits(all) => Self::Bits(Matrix::from_rows(all.width(), pick(all, rows)?)?),
        })
    }

    /// The bytes of one record: equal bytes mean identical records.
    pub(crate) fn bytes(&self, row: usize) -> lsh_core::Result<&[u8]> {
        Ok(match self {
            Self::Texts(points) => points.point(row)?.as_bytes(),
            Self::Sets(points) => bytemuck::cast_slice(points.point(row)?),
            Self::Dense(points) => bytemuck::cast_slice(points.point(row)?),
            Self::Sparse(points) => bytemuck::cast_slice(points.point(row)?),
            Self::Bits(points) => points.point(row)?,
        })
    }

    /// Warns once, with their count, if there are vectors that `metric` cannot match.
    pub(crate) fn warn_of_zero_vectors(&self, metric: Metric, watch: &Watch) {
        let is_zero = |&row: &usize| match self {
            Self::Dense(all) => all.point(row).is_ok_and(|v| v.iter().all(|&x| x == 0.0)),
            Self::Sparse(all) => all.point(row).is_ok_and(|v| v.iter().all(|x| x.value == 0.0)),
            Self::Texts(_) | Self::Sets(_) | Self::Bits(_) => false,
        };
        let zeros = match metric.definition().unmatched {
            Unmatched::ZeroVectors => (0..self.len()).filter(is_zero).count(),
            Unmatched::None | Unmatched::Blanks => 0,
        };
        if zeros > 0 {
            watch.warn(&Warning::ZeroVectors(zeros));
        }
    }

    pub(crate) fn data_kind(&self) -> DataKind {
        match self {
            Self::Texts(_) => DataKind::Texts,
            Self::Sets(_) => DataKind::Sets,
            Self::Dense(_) => DataKind::Dense,
            Self::Sparse(_) => DataKind::Sparse,
            Self::Bits(_) => DataKind::Bits,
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

impl Input<'_> {
    /// The number of records.
    #[must_use]
    pub fn records(&self) -> usize {
        match self {
            Self::Data(data) => data.len(),
            Self::Texts(texts) => texts.records(),
        }
    }

    /// All the records, in memory.
    pub fn into_data(self) -> Result<Data> {
        match self {
            Self::Data(data) => Ok(data),
            Self::Texts(texts) => self.load(0..texts.records()),
        }
    }

    pub(crate) fn default_metric(&self) -> Metric {
        match self {
            Self::Data(data) => data.default_metric(),
            Self::Texts(_) => Metric::Jaccard,
        }
    }

    /// A copy of a run of records.
    pub(crate) fn load(&self, records: Range<usize>) -> Result<Data> {
        const BATCH: usize = 1024;
        let texts = match self {
            Self::Data(data) => return data.select(records),
            Self::Texts(texts) => texts,
        };
        let (mut strings, mut buffer, mut pushed) = (Strings::default(), Vec::new(), Ok(()));
        for start in records.clone().step_by(BATCH) {
            texts.read(start..records.end.min(start + BATCH), &mut buffer, &mut |text| {
                pushed = pushed.clone().and_then(|()| strings.push(text));
            })?;
        }
        Ok(pushed.map(|()| Data::Texts(strings))?)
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
            Self::Texts(texts) => write!(f, "Texts({} records)", texts.records()),
        }
    }
}
