//! What was chosen, and what it promises.

use std::fmt;
use std::str::FromStr;

use lsh_core::Banding;
use lsh_minhash::Shingle;

use crate::error::by_name;
use crate::{Error, Metric, Result};

/// How candidates are found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Structure {
    /// The true distance to every point.
    Scan,
    /// Every point's sketch, then true distances for the best.
    SketchScan,
    /// L hash tables of k functions.
    Tables,
    /// An LSH Forest.
    Forest,
    /// Voronoi cells with residual sketches.
    Cells,
    /// Multi-index hashing.
    MultiIndex,
    /// Deletion neighbourhoods, segments or rare chunks of strings, under edit distance.
    Signatures,
}

impl Structure {
    /// Every structure.
    pub const ALL: &[Self] = &[
        Self::Scan,
        Self::SketchScan,
        Self::Tables,
        Self::Forest,
        Self::Cells,
        Self::MultiIndex,
        Self::Signatures,
    ];

    /// The structure's name in lower case.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Scan => "scan",
            Self::SketchScan => "sketch-scan",
            Self::Tables => "tables",
            Self::Forest => "forest",
            Self::Cells => "cells",
            Self::MultiIndex => "multi-index",
            Self::Signatures => "signatures",
        }
    }
}

impl fmt::Display for Structure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Structure {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        by_name("structure", Self::ALL, name)
    }
}

/// What stands behind the recall.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Promise {
    /// Nothing is missed.
    Exact,
    /// It follows from the family's collision law, for each pair or query, whatever the data.
    Guaranteed,
    /// It was measured on a sample, with a margin for the sample's size.
    Calibrated,
}

impl Promise {
    pub(crate) fn is_weaker_than(self, other: Self) -> bool {
        self as u8 > other as u8
    }
}

impl fmt::Display for Promise {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Exact => "exact",
            Self::Guaranteed => "guaranteed",
            Self::Calibrated => "calibrated",
        })
    }
}

/// The family, structure and parameters chosen for a job.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The metric.
    pub metric: Metric,
    /// How candidates are found.
    pub structure: Structure,
    /// What stands behind the recall.
    pub promise: Promise,
    /// k and L, where the structure has them.
    pub banding: Option<Banding>,
    /// How texts become sets, under Jaccard.
    pub shingle: Option<Shingle>,
    /// The family and the other parameters, as names and values for people to read.
    pub details: Vec<(&'static str, String)>,
}

impl Plan {
    pub(crate) fn new(metric: Metric, structure: Structure, promise: Promise) -> Self {
        Self { metric, structure, promise, banding: None, shingle: None, details: Vec::new() }
    }

    pub(crate) fn scan(metric: Metric) -> Self {
        Self::new(metric, Structure::Scan, Promise::Exact)
    }

    /// This plan with the promise that holds when part of the work follows `other`.
    pub(crate) fn weakened(self, other: Self) -> Self {
        let is_weaker = other.promise.is_weaker_than(self.promise);
        Self { promise: if is_weaker { other.promise } else { self.promise }, ..self }
    }

    pub(crate) fn detail(mut self, name: &'static str, value: impl fmt::Display) -> Self {
        self.details.push((name, value.to_string()));
        self
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.metric)?;
        if let Some(shingle) = self.shingle {
            write!(f, " on {shingle}")?;
        }
        write!(f, ", {}", self.structure)?;
        if let Some(banding) = self.banding {
            write!(f, ", k {}, L {}", banding.k(), banding.tables())?;
        }
        self.details.iter().try_for_each(|(name, value)| write!(f, ", {name} {value}"))
    }
}
