//! Manhattan (L1) distance between vectors.

use lsh_euclid::Cuts;

use super::definition::{
    Cleaning, DataKind, Definition, Engine, Model, PairSource, Score, Unmatched,
};
use super::vectors::{Distance, Scheme, VectorMetric};
use crate::family::Family::{Dbh, Ladder, PStable, RandomBinning};

pub(super) const VECTORS: VectorMetric = VectorMetric {
    distance: Distance::Manhattan,
    kernel: Some(lsh_cells::Distance::Manhattan),
    has_cells: false,
    value_costs: (0.05, 3.0),
    scheme: |scale| match scale.dimension {
        Some(dimension @ Cuts::FEWEST_DIMENSIONS..) => {
            Scheme::Cuts(Cuts::new(dimension, scale.distance, scale.concentration))
        }
        Some(_) | None => Scheme::Cauchy(scale.width()),
    },
};

pub(super) const DEFINITION: Definition = Definition {
    name: "manhattan",
    takes: &[
        (DataKind::Dense, Engine::Vectors(VECTORS)),
        (DataKind::Sparse, Engine::Vectors(VECTORS)),
    ],
    families: &[PStable, RandomBinning, Ladder, Dbh],
    score: Score::Distance,
    default_closeness: None,
    cleaning: Cleaning::None,
    unmatched: Unmatched::None,
    pairs: PairSource::Search,
    model: Model::Vectors,
};
