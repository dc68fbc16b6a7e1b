//! Euclidean (L2) distance between vectors.

use super::definition::{
    Cleaning, DataKind, Definition, Engine, Model, PairSource, Score, Unmatched,
};
use super::vectors::{Distance, Scheme, VectorMetric};
use crate::family::Family::{Dbh, Ladder, PStable};

pub(super) const VECTORS: VectorMetric = VectorMetric {
    distance: Distance::Euclidean,
    kernel: Some(lsh_cells::Distance::Euclidean),
    has_cells: true,
    value_costs: (0.03, 3.0),
    scheme: |scale| Scheme::Gaussian(scale.width()),
};

pub(super) const DEFINITION: Definition = Definition {
    name: "euclidean",
    takes: &[
        (DataKind::Dense, Engine::Vectors(VECTORS)),
        (DataKind::Sparse, Engine::Vectors(VECTORS)),
    ],
    families: &[PStable, Ladder, Dbh],
    score: Score::Distance,
    default_closeness: None,
    cleaning: Cleaning::None,
    unmatched: Unmatched::None,
    pairs: PairSource::Search,
    model: Model::Vectors,
};
