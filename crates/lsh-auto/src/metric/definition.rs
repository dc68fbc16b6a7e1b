//! What a metric's file says. The rest of the crate reads this, and never asks which metric it has.

use super::vectors::VectorMetric;
use crate::family::Family;

/// Everything that differs between metrics.
pub(crate) struct Definition {
    pub(crate) name: &'static str,
    /// Each kind of data that it compares, with the engine that searches it.
    pub(crate) takes: &'static [(DataKind, Engine)],
    /// The families that users can name. The first is the one that a ladder is made of.
    /// With none, no collision law holds, and the scan stands in for sketches, tables and forests.
    pub(crate) families: &'static [Family],
    pub(crate) score: Score,
    /// What counts as close in a join unless the user says.
    pub(crate) default_closeness: Option<Closeness>,
    pub(crate) cleaning: Cleaning,
    pub(crate) unmatched: Unmatched,
    pub(crate) pairs: PairSource,
    pub(crate) model: Model,
}

/// A kind of [`Data`](crate::Data).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DataKind {
    /// Texts.
    Texts,
    /// Sets of tokens.
    Sets,
    /// Dense vectors.
    Dense,
    /// Sparse vectors.
    Sparse,
    /// Packed bit codes.
    Bits,
}

/// What counts as close. Both bounds are inclusive.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Closeness {
    /// The least similarity, for Jaccard, cosine and edit, or the least inner product.
    Threshold(f64),
    /// The greatest distance, for edit and the other metrics.
    Radius(f64),
}

/// How the score that users see follows from the distance that engines use.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Score {
    /// One minus the distance, bounded by a threshold.
    Similarity,
    /// The distance, bounded by a radius.
    Distance,
    /// The same, and always a whole number.
    Count,
    /// A count under a radius or no bound, and a similarity under a threshold.
    Edits,
    /// Minus the distance, bounded by a threshold. It can be any number, even between copies.
    Product,
}

/// Which of the text options apply.
#[derive(Clone, Copy)]
pub(crate) enum Cleaning {
    None,
    Folding,
    /// A shingle, and every kind of cleaning.
    Shingles,
    /// The same, and always folding.
    FoldedShingles,
}

/// The records that match nothing, not even their copies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unmatched {
    None,
    /// Empty sets and blank texts, which stand for missing values.
    Blanks,
    /// Blanks, and zero vectors, of which the user is warned.
    ZeroVectors,
}

/// What searches the records.
#[derive(Clone, Copy)]
pub(crate) enum Engine {
    /// MinHash, and inverted lists for distant neighbours.
    Sets,
    /// The same, once each record's repeats are numbered.
    Multisets,
    /// Weighted MinHash. Its pairs are always searched for.
    Weights,
    /// Inverted lists, for the sets that contain a query.
    Containers,
    /// Random bits, or cells.
    Vectors(VectorMetric),
    /// The same for a metric that has a parameter p.
    VectorsWithP(fn(f64) -> lsh_core::Result<VectorMetric>),
    /// Multi-index hashing.
    Bits,
    /// Symbol sampling.
    Symbols,
    /// Signatures and lower bounds on edit distance, and distance-based hashing.
    Edit,
    /// Inverted lists of weighted vectors, and tables for a large join.
    TfIdf,
}

/// Where a join gets its pairs.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PairSource {
    /// Sorting MinHash band keys, which holds no text.
    Banding,
    /// Asking the engine for each record's neighbours.
    Search,
    /// Prefix filtering for containment, which holds only the smaller collection.
    Prefixes,
}

/// What a forecast without data takes the records to be.
#[derive(Clone, Copy)]
pub(crate) enum Model {
    /// Sets that are all equally far apart.
    Sets,
    /// Dense vectors that are all equally far apart.
    Vectors,
    /// Evenly spread bit codes.
    Codes,
    /// Nothing useful can be said without the data.
    None,
}
