//! The records that a job works on.

use lsh_core::{Matrix, Points, PointsMut, Ragged, SparseEntry, Strings, is_blank};
use lsh_minhash::{Shingle, Shingler};

use crate::metric::definition::{Cleaning, Unmatched};
use crate::{DataKind, Metric, Normalisation, Result, Warning, Watch};

/// Whether a text has no shingle once it is folded and cleaned.
fn folds_to_nothing(text: &str, mut normalisation: Normalisation) -> bool {
    normalisation.fold = true;
    !text.bytes().any(|byte| byte.is_ascii_alphanumeric())
        && Shingler::new(Shingle::Words(1), normalisation).is_ok_and(|it| it.set(text).is_empty())
}

/// Warns once, with their count, of the rows that are `zeros`, if `metric` cannot match them.
pub(crate) fn warn_of_zeros(zeros: impl Iterator<Item = usize>, metric: Metric, watch: &Watch) {
    if metric.definition().unmatched == Unmatched::ZeroVectors
        && let zeros @ 1.. = zeros.count()
    {
        watch.warn(&Warning::ZeroVectors(zeros));
    }
}

/// Records in memory.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Data {
    /// Texts, for Jaccard, edit or Hamming distance.
    Texts(Strings),
    /// Sets of 64-bit token hashes in any order, for Jaccard. Repeats count once unless it is weighted.
    Sets(Ragged<u64>),
    /// Vectors, for cosine, the inner product or an Lp distance.
    Dense(Matrix<f32>),
    /// Sparse vectors, for the same metrics.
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

    /// Appends the records of `other`, which must be of the same kind.
    pub(crate) fn append(&mut self, other: &Self) -> Result<()> {
        fn push<P: PointsMut>(all: &mut P, more: &P) -> lsh_core::Result<()> {
            (0..more.len()).try_for_each(|row| all.push(more.point(row)?))
        }
        Ok(match (self, other) {
            (Self::Texts(all), Self::Texts(more)) => push(all, more),
            (Self::Sets(all), Self::Sets(more)) => push(all, more),
            (Self::Dense(all), Self::Dense(more)) => push(all, more),
            (Self::Sparse(all), Self::Sparse(more)) => push(all, more),
            (Self::Bits(all), Self::Bits(more)) => push(all, more),
            _ => Err(lsh_core::Error::damaged("the segments hold records of different kinds")),
        }?)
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

    /// About how many bytes the records take in memory.
    pub(crate) fn size(&self) -> u64 {
        (0..self.len()).map(|row| 8 + self.bytes(row).map_or(0, <[u8]>::len) as u64).sum()
    }

    /// The same records, in a form that is cloned without a copy if they are large.
    pub(crate) fn shared(self) -> Self {
        match self {
            Self::Dense(points) => Self::Dense(points.shared()),
            other => other,
        }
    }

    /// Whether a record matches nothing under `metric`.
    pub(crate) fn is_blank(
        &self,
        row: usize,
        metric: Metric,
        normalisation: Normalisation,
    ) -> bool {
        let has_zeros = metric.definition().unmatched == Unmatched::ZeroVectors;
        match self {
            Self::Texts(all) if matches!(metric.definition().cleaning, Cleaning::Folding) => {
                all.point(row).is_ok_and(|text| is_blank(&normalisation.folded(text)))
            }
            Self::Texts(all)
                if matches!(metric.definition().cleaning, Cleaning::FoldedShingles) =>
            {
                all.point(row).is_ok_and(|text| folds_to_nothing(text, normalisation))
            }
            Self::Texts(all) => all.point(row).is_ok_and(is_blank),
            Self::Sets(all) => all.point(row).is_ok_and(<[u64]>::is_empty),
            Self::Dense(all) => {
                has_zeros && all.point(row).is_ok_and(|v| v.iter().all(|&x| x == 0.0))
            }
            Self::Sparse(all) => {
                has_zeros && all.point(row).is_ok_and(|v| v.iter().all(|x| x.value == 0.0))
            }
            Self::Bits(_) => false,
        }
    }

    /// Warns once, with their count, if there are vectors that `metric` cannot match.
    pub(crate) fn warn_of_zero_vectors(&self, metric: Metric, watch: &Watch) {
        let is_zero = |&row: &usize| self.is_blank(row, metric, Normalisation::default());
        warn_of_zeros((0..self.len()).filter(|_| self.is_vectors()).filter(is_zero), metric, watch);
    }

    pub(crate) fn is_vectors(&self) -> bool {
        matches!(self, Self::Dense(_) | Self::Sparse(_))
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
