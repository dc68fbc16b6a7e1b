//! Records as each metric takes them.

use anyhow::Result;
use lsh_auto::{Data, Family, Matrix, Metric, Options, Shingle, SparseEntry, Structure};

use crate::source::Record;

/// Texts under edit distance are cut to this many characters.
const LONGEST: usize = 40;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    Dense(Metric),
    /// Dense vectors with `guaranteed`.
    Guaranteed(Metric),
    Sparse(Metric),
    Bits,
    Sets,
    Symbols,
    Edit,
    /// Edit distance in calibrated tables, which the planner seldom chooses.
    EditTables,
    /// TF-IDF, whose joins are given tables wherever some reach the recall.
    TfIdf,
    /// Dense vectors, or sets under Jaccard, in the tables of this family.
    Named(Metric, Family),
}

impl Form {
    pub(crate) const ALL: [Self; 22] = [
        Self::Dense(Metric::Cosine),
        Self::Dense(Metric::Euclidean),
        Self::Dense(Metric::Manhattan),
        Self::Dense(Metric::Minkowski),
        Self::Guaranteed(Metric::Cosine),
        Self::Sparse(Metric::Cosine),
        Self::Sparse(Metric::Euclidean),
        Self::Sparse(Metric::Manhattan),
        Self::Sparse(Metric::Minkowski),
        Self::Dense(Metric::WeightedJaccard),
        Self::Sparse(Metric::WeightedJaccard),
        Self::Bits,
        Self::Sets,
        Self::Symbols,
        Self::Edit,
        Self::EditTables,
        Self::TfIdf,
        Self::Named(Metric::Cosine, Family::CrossPolytope),
        Self::Named(Metric::Cosine, Family::Hyperplanes),
        Self::Named(Metric::Euclidean, Family::Ladder),
        Self::Named(Metric::Euclidean, Family::Dbh),
        Self::Named(Metric::Jaccard, Family::DensifiedMinHash),
    ];

    pub(crate) fn metric(self) -> Metric {
        match self {
            Self::Dense(metric) | Self::Guaranteed(metric) | Self::Sparse(metric) => metric,
            Self::Named(metric, _) => metric,
            Self::Bits | Self::Symbols => Metric::Hamming,
            Self::Sets => Metric::Jaccard,
            Self::TfIdf => Metric::TfIdf,
            Self::Edit | Self::EditTables => Metric::Edit,
        }
    }

    pub(crate) fn name(self) -> String {
        let kind = match self {
            Self::Named(metric, family) => return format!("{metric}, {family}"),
            Self::Guaranteed(_) => ", guaranteed",
            Self::Sparse(_) => ", sparse",
            Self::Symbols => ", strings",
            Self::EditTables => ", tables",
            _ => "",
        };
        format!("{}{kind}", self.metric())
    }

    pub(crate) fn options(self) -> Options {
        let mut options = Options::default();
        options.metric = Some(self.metric());
        // One p on each side of 1, where the projections and their margin change.
        let p = if matches!(self, Self::Sparse(_)) { 0.5 } else { 1.5 };
        options.p = (self.metric() == Metric::Minkowski).then_some(p);
        options.guaranteed = matches!(self, Self::Guaranteed(_));
        options.structure = (self == Self::EditTables).then_some(Structure::Tables);
        options.family = if let Self::Named(_, family) = self { Some(family) } else { None };
        options.shingle = (self.metric() == Metric::Jaccard).then_some(Shingle::Chars(3));
        options
    }

    /// Vectors become codes, sets and strings by rounding, which keeps near ones near.
    pub(crate) fn data(self, records: &[Record]) -> Result<Data> {
        let vectors = records.iter().filter_map(|record| match record {
            Record::Vector(values) => Some(values),
            Record::Text(_) => None,
        });
        let Some(width) = vectors.clone().next().map(Vec::len) else {
            let most = if self.metric() == Metric::Edit { LONGEST } else { usize::MAX };
            let texts = records.iter().filter_map(|record| match record {
                Record::Text(text) => Some(text.chars().take(most).collect::<String>()),
                Record::Vector(_) => None,
            });
            return Ok(Data::Texts(texts.collect()));
        };
        let level = |value: f32| (value / 2.0 + 13.0).clamp(0.0, 25.0) as u8;
        let letters = |values: &Vec<f32>| -> Vec<u8> {
            values
                .iter()
                .zip(0..)
                .map(|(&value, at): (_, u8)| b'a' + (level(value) + at) % 26)
                .collect()
        };
        let weights = |values: &Vec<f32>| Vec::from_iter(values.iter().map(|value| value.abs()));
        Ok(match self {
            Self::Dense(Metric::WeightedJaccard) => {
                Data::Dense(Matrix::from_rows(width, vectors.map(weights))?)
            }
            Self::Sparse(Metric::WeightedJaccard) => {
                Data::Sparse(vectors.map(|values| sparse(&weights(values))).collect())
            }
            Self::Sparse(_) => Data::Sparse(vectors.map(|values| sparse(values)).collect()),
            Self::Bits => {
                let byte =
                    |eight: &[f32]| eight.iter().fold(0, |bits, &x| bits << 1 | u8::from(x > 0.0));
                let codes = vectors.map(|values| values.chunks(8).map(byte).collect::<Vec<_>>());
                Data::Bits(Matrix::from_rows(width.div_ceil(8), codes)?)
            }
            Self::Sets | Self::TfIdf | Self::Named(Metric::Jaccard, _) => {
                let token = |(&value, at): (&f32, u64)| at << 8 | u64::from(level(value));
                Data::Sets(
                    vectors
                        .map(|values| Vec::from_iter(values.iter().zip(0..).map(token)))
                        .collect(),
                )
            }
            Self::Dense(_) | Self::Guaranteed(_) | Self::Named(..) => {
                Data::Dense(Matrix::from_rows(width, vectors)?)
            }
            Self::Symbols | Self::Edit | Self::EditTables => Data::Texts(
                vectors
                    .map(|values| String::from_utf8(letters(values)))
                    .collect::<Result<_, _>>()?,
            ),
        })
    }
}

fn sparse(values: &[f32]) -> Vec<SparseEntry> {
    let entries = values.iter().zip(0..).filter(|&(&value, _)| value != 0.0);
    entries.map(|(&value, at): (_, u32)| SparseEntry { index: at * 977, value }).collect()
}
