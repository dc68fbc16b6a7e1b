//! The inner product of vectors. Engines use minus it as their distance.

use super::definition::{
    Cleaning, DataKind, Definition, Engine, Model, PairSource, Score, Unmatched,
};
use super::vectors::{Distance, Scheme, VectorMetric};

const VECTORS: VectorMetric = VectorMetric {
    distance: Distance::Dot,
    kernel: Some(lsh_cells::Distance::Dot),
    has_cells: true,
    value_costs: (0.03, 3.0),
    // A metric without families is never hashed.
    scheme: |_| Scheme::Hyperplanes,
};

pub(super) const DEFINITION: Definition = Definition {
    name: "dot",
    takes: &[
        (DataKind::Dense, Engine::Vectors(VECTORS)),
        (DataKind::Sparse, Engine::Vectors(VECTORS)),
    ],
    families: &[],
    score: Score::Product,
    default_closeness: None,
    cleaning: Cleaning::None,
    unmatched: Unmatched::None,
    pairs: PairSource::Search,
    model: Model::None,
};
