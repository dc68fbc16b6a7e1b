//! Cosine similarity of vectors.

use super::definition::{
    Cleaning, DataKind, Definition, Engine, Model, PairSource, Score, Unmatched,
};
use super::vectors::{Distance, Scheme, VectorMetric};
use crate::family::Family::{CrossPolytope, Dbh, Hyperplanes, Ladder, SimHash};

pub(super) const VECTORS: VectorMetric = VectorMetric {
    distance: Distance::Cosine,
    kernel: Some(lsh_cells::Distance::Cosine),
    has_cells: true,
    value_costs: (0.03, 3.0),
    scheme: |_| Scheme::Hyperplanes,
};

pub(super) const DEFINITION: Definition = Definition {
    name: "cosine",
    takes: &[
        (DataKind::Dense, Engine::Vectors(VECTORS)),
        (DataKind::Sparse, Engine::Vectors(VECTORS)),
    ],
    families: &[Hyperplanes, CrossPolytope, SimHash, Ladder, Dbh],
    score: Score::Similarity,
    default_closeness: None,
    cleaning: Cleaning::None,
    unmatched: Unmatched::ZeroVectors,
    pairs: PairSource::Search,
    model: Model::Vectors,
};
