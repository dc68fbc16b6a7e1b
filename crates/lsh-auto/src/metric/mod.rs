//! The metrics. Each has a file with its [`Definition`].

mod containment;
mod cosine;
pub(crate) mod definition;
mod dot;
mod edit;
mod euclidean;
mod hamming;
mod jaccard;
mod manhattan;
mod minkowski;
mod tfidf;
pub(crate) mod vectors;
mod weighted_jaccard;

use std::fmt;
use std::str::FromStr;

use lsh_core::check;

pub use self::definition::{Closeness, DataKind};
use self::definition::{Definition, Engine, Score};
use self::vectors::VectorMetric;
use crate::error::by_name;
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
    /// The Levenshtein distance between two strings, in characters. Under a threshold, the score is
    /// one minus that distance over the longer length.
    Edit,
    /// The Lp distance between two vectors, for the [`p`](crate::Options::p) in the options.
    Minkowski,
    /// The inner product of two vectors, where greater is closer. It can be any number, and a
    /// vector need not be its own best match.
    Dot,
    /// Jaccard where repeats count, or of non-negative vectors: the sum of the lesser counts or
    /// weights over the sum of the greater.
    WeightedJaccard,
    /// The cosine of two texts' shingles, or of two lists of tokens, when each counts for more the
    /// fewer records hold it. An index keeps the weights of the records that it was built on.
    TfIdf,
    /// The share of one set's or text's elements or shingles that another has: of the first of two
    /// collections, of a query, or within one collection of the smaller record.
    Containment,
}

impl Metric {
    /// Every metric.
    pub const ALL: &[Self] = &[
        Self::Jaccard,
        Self::Cosine,
        Self::Euclidean,
        Self::Manhattan,
        Self::Hamming,
        Self::Edit,
        Self::Minkowski,
        Self::Dot,
        Self::WeightedJaccard,
        Self::TfIdf,
        Self::Containment,
    ];

    pub(crate) fn definition(self) -> &'static Definition {
        match self {
            Self::Jaccard => &jaccard::DEFINITION,
            Self::Cosine => &cosine::DEFINITION,
            Self::Euclidean => &euclidean::DEFINITION,
            Self::Manhattan => &manhattan::DEFINITION,
            Self::Hamming => &hamming::DEFINITION,
            Self::Edit => &edit::DEFINITION,
            Self::Minkowski => &minkowski::DEFINITION,
            Self::Dot => &dot::DEFINITION,
            Self::Containment => &containment::DEFINITION,
            Self::TfIdf => &tfidf::DEFINITION,
            Self::WeightedJaccard => &weighted_jaccard::DEFINITION,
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

    /// Whether an element of a set, or a shingle, counts as often as it occurs.
    pub(crate) fn counts_repeats(self) -> bool {
        matches!(self.engine(DataKind::Sets), Some(Engine::Multisets))
    }

    /// Whether it compares texts as their sets of shingles, and so takes either for the other.
    pub(crate) fn compares_sets(self) -> bool {
        let engine = self.engine(DataKind::Texts);
        matches!(engine, Some(Engine::Sets | Engine::Multisets | Engine::Containers))
    }

    pub(crate) fn takes_p(self) -> bool {
        self.definition().takes.iter().any(|taken| matches!(taken.1, Engine::VectorsWithP(_)))
    }

    /// How it compares dense or sparse vectors. Only a metric that takes `p` looks at it.
    pub(crate) fn vectors(self, kind: DataKind, p: Option<f64>) -> Result<VectorMetric> {
        match (self.engine(kind), p) {
            (Some(Engine::Vectors(vectors)), _) => Ok(vectors),
            (Some(Engine::VectorsWithP(vectors)), Some(p)) => Ok(vectors(p)?),
            (Some(Engine::VectorsWithP(_)), None) => {
                Err(Error::Usage(format!("{self} needs p, above 0 and at most 2")))
            }
            (Some(Engine::Sets | Engine::Multisets | Engine::Weights) | None, _)
            | (
                Some(
                    Engine::TfIdf
                    | Engine::Bits
                    | Engine::Symbols
                    | Engine::Containers
                    | Engine::Edit,
                ),
                _,
            ) => Err(Error::Usage(format!("{self} cannot compare these vectors"))),
        }
    }

    /// Whether its score is a similarity, where higher is closer, rather than a distance. Under a
    /// threshold, that of edit is one too.
    #[must_use]
    pub fn is_similarity(self) -> bool {
        match self.definition().score {
            Score::Similarity | Score::Product => true,
            Score::Distance | Score::Count | Score::Edits => false,
        }
    }

    /// Whether its score is a whole number, under a radius or no bound.
    #[must_use]
    pub fn is_count(self) -> bool {
        matches!(self.definition().score, Score::Count | Score::Edits)
    }

    /// The score of a record and its copy, which no pair betters. Inner products have none.
    #[must_use]
    pub fn identical_score(self) -> Option<f64> {
        (self.definition().score != Score::Product).then(|| self.score(0.0, None))
    }

    /// Checks a threshold or a radius, before any record is read.
    ///
    /// # Errors
    ///
    /// The metric takes the other kind of bound, or this one is out of its range.
    pub fn check(self, closeness: Closeness) -> Result<()> {
        self.radius(closeness).map(drop)
    }

    /// The score of a distance, which was found under `bound` if there is one.
    pub(crate) fn score(self, distance: f64, bound: Option<Closeness>) -> f64 {
        match (self.definition().score, bound) {
            // 1 - (1 - t) can round to just below t.
            (Score::Similarity, Some(Closeness::Threshold(least))) if distance <= 1.0 - least => {
                (1.0 - distance).max(least)
            }
            (Score::Similarity, _) => 1.0 - distance,
            (Score::Edits, Some(Closeness::Threshold(least))) => {
                let is_close = distance <= lsh_edit::relative_radius(least);
                (1.0 - distance).max(if is_close { least } else { 0.0 })
            }
            (Score::Distance | Score::Count | Score::Edits, _) => distance,
            (Score::Product, _) => 0.0 - distance,
        }
    }

    /// The greatest distance that counts as close.
    pub(crate) fn radius(self, closeness: Closeness) -> Result<f64> {
        match (closeness, self.is_similarity()) {
            (Closeness::Threshold(threshold), _) if self.definition().score == Score::Product => {
                check::number("threshold", threshold)?;
                Ok(0.0 - threshold)
            }
            (Closeness::Threshold(threshold), _) if self.definition().score == Score::Edits => {
                check::fraction("threshold", threshold)?;
                Ok(lsh_edit::relative_radius(threshold))
            }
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
        by_name("metric", Self::ALL, name)
    }
}
