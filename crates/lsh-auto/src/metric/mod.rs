//! The metrics. Each has a file with its [`Definition`].

mod cosine;
pub(crate) mod definition;
mod edit;
mod euclidean;
mod hamming;
mod jaccard;
mod manhattan;
pub(crate) mod vectors;

use std::fmt;
use std::str::FromStr;

use lsh_core::check;

pub use self::definition::{Closeness, DataKind};
use self::definition::{Definition, Engine, Score};
use self::vectors::VectorMetric;
use crate::{Error, Result};

/// How two records are compared.
// The order is part of the file format: add only at the end.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Metric {
    /// The share of their elements or shingles that two sets or texts have in common.
    Jaccard,
    /// The cosine of the angle between two vectors.
    Cosine,
    /// The straight-line distance between two vectors.
    Euclidean,
    /// The sum of the absolute differences of two vectors.
    Manhattan,
    /// The number of places at which two bit codes, or two strings of equal length, differ.
    Hamming,
    /// The Levenshtein distance between two strings, in characters.
    Edit,
}

impl Metric {
    /// Every metric.
    pub const ALL: &[Self] =
        &[Self::Jaccard, Self::Cosine, Self::Euclidean, Self::Manhattan, Self::Hamming, Self::Edit];

    pub(crate) fn definition(self) -> &'static Definition {
        match self {
            Self::Jaccard => &jaccard::DEFINITION,
            Self::Cosine => &cosine::DEFINITION,
            Self::Euclidean => &euclidean::DEFINITION,
            Self::Manhattan => &manhattan::DEFINITION,
            Self::Hamming => &hamming::DEFINITION,
            Self::Edit => &edit::DEFINITION,
        }
    }

    /// The metric's name in lower case.
    #[must_use]
    pub fn name(self) -> &'static str {
        self.definition().name
    }

    /// Whether it compares this kind of data.
    #[must_use]
    pub fn takes(self, kind: DataKind) -> bool {
        self.engine(kind).is_some()
    }

    pub(crate) fn engine(self, kind: DataKind) -> Option<Engine> {
        self.definition().takes.iter().find(|taken| taken.0 == kind).map(|taken| taken.1)
    }

    /// How it compares dense or sparse vectors, if it does.
    pub(crate) fn vectors(self, kind: DataKind) -> Option<VectorMetric> {
        if let Engine::Vectors(vectors) = self.engine(kind)? { Some(vectors) } else { None }
    }

    /// Whether its score is a similarity, where higher is closer, rather than a distance.
    #[must_use]
    pub fn is_similarity(self) -> bool {
        match self.definition().score {
            Score::Similarity => true,
            Score::Distance | Score::Count => false,
        }
    }

    /// Whether its score is always a whole number.
    #[must_use]
    pub fn is_count(self) -> bool {
        self.definition().score == Score::Count
    }

    /// The score of a distance, which was found under `bound` if there is one.
    pub(crate) fn score(self, distance: f64, bound: Option<Closeness>) -> f64 {
        match (self.definition().score, bound) {
            // 1 - (1 - t) can round to just below t.
            (Score::Similarity, Some(Closeness::Threshold(least))) if distance <= 1.0 - least => {
                (1.0 - distance).max(least)
            }
            (Score::Similarity, _) => 1.0 - distance,
            (Score::Distance | Score::Count, _) => distance,
        }
    }

    /// The greatest distance that counts as close.
    pub(crate) fn radius(self, closeness: Closeness) -> Result<f64> {
        match (closeness, self.is_similarity()) {
            (Closeness::Threshold(threshold), true) => {
                check::fraction("threshold", threshold)?;
                Ok(1.0 - threshold)
            }
            (Closeness::Radius(radius), false) => {
                check::radius(radius)?;
                Ok(radius)
            }
            (_, true) => Err(Error::Usage(format!("{self} takes a threshold, not a radius"))),
            (_, false) => Err(Error::Usage(format!("{self} takes a radius, not a threshold"))),
        }
    }
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Metric {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|metric| metric.name() == name).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|metric| metric.name()).collect();
            Error::Usage(format!("the metric must be one of {}, not {name:?}", names.join(", ")))
        })
    }
}
