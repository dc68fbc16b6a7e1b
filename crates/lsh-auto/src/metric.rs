//! The six metrics, and the scores that users see.

use std::fmt;
use std::str::FromStr;

use lsh_core::check;

use crate::{Error, Result};

/// How two records are compared.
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

    /// The metric's name in lower case.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Jaccard => "jaccard",
            Self::Cosine => "cosine",
            Self::Euclidean => "euclidean",
            Self::Manhattan => "manhattan",
            Self::Hamming => "hamming",
            Self::Edit => "edit",
        }
    }

    /// Whether its score is a similarity, where higher is closer, rather than a distance.
    #[must_use]
    pub fn is_similarity(self) -> bool {
        matches!(self, Self::Jaccard | Self::Cosine)
    }

    /// The score of a distance, which was found under `bound` if there is one.
    pub(crate) fn score(self, distance: f64, bound: Option<Closeness>) -> f64 {
        match bound {
            // 1 - (1 - t) can round to just below t.
            Some(Closeness::Threshold(least)) if distance <= 1.0 - least => {
                (1.0 - distance).max(least)
            }
            _ if self.is_similarity() => 1.0 - distance,
            _ => distance,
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

/// What counts as close. Both bounds are inclusive.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Closeness {
    /// The least similarity, for Jaccard and cosine.
    Threshold(f64),
    /// The greatest distance, for the other metrics.
    Radius(f64),
}
