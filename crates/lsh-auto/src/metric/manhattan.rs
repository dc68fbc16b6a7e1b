//! Manhattan (L1) distance between vectors.

use super::definition::{
    Cleaning, DataKind, Definition, Engine, Model, PairSource, Score, Unmatched,
};
use super::vectors::{Distance, Scheme, VectorMetric};
use crate::family::Family::{Dbh, Ladder, PStable, RandomBinning};

/// The width, in distances, at which the parity of a projection tells that distance best.
const WIDTH: f64 = 5.0;
/// In fewer dimensions, distant points too often fall a whole number of periods apart under cuts.
const FEWEST_CUT_DIMENSIONS: usize = 16;

pub(super) const VECTORS: VectorMetric = VectorMetric {
    distance: Distance::Manhattan,
    kernel: Some(lsh_cells::Distance::Manhattan),
    has_cells: false,
    value_costs: (0.05, 3.0),
    scheme: |scale| match scale.dimension {
        Some(dimension @ FEWEST_CUT_DIMENSIONS..) => {
            Scheme::Cuts(lsh_euclid::Cuts::new(dimension, scale.distance, scale.concentration))
        }
        Some(_) | None => Scheme::Cauchy(WIDTH * scale.distance),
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
