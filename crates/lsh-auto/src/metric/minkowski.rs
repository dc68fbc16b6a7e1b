//! Minkowski (Lp) distance between vectors, for 0 < p <= 2, by p-stable projections.

use super::definition::{
    Cleaning, DataKind, Definition, Engine, Model, PairSource, Score, Unmatched,
};
use super::vectors::{Distance, Scheme, VectorMetric};
use super::{euclidean, manhattan};
use crate::family::Family::{Dbh, Ladder, PStable};

fn vectors(p: f64) -> lsh_core::Result<VectorMetric> {
    // Cells are left out, so that the recall is guaranteed at every p.
    Ok(match p {
        1.0 => manhattan::VECTORS,
        2.0 => VectorMetric { has_cells: false, ..euclidean::VECTORS },
        _ => VectorMetric {
            distance: Distance::Minkowski(lsh_euclid::Minkowski::new(p)?),
            kernel: None,
            has_cells: false,
            value_costs: (0.5, 6.0),
            scheme: |scale| Scheme::Stable { p: scale.p, width: scale.width() },
        },
    })
}

pub(super) const DEFINITION: Definition = Definition {
    name: "minkowski",
    takes: &[
        (DataKind::Dense, Engine::VectorsWithP(vectors)),
        (DataKind::Sparse, Engine::VectorsWithP(vectors)),
    ],
    families: &[PStable, Ladder, Dbh],
    score: Score::Distance,
    default_closeness: None,
    cleaning: Cleaning::None,
    unmatched: Unmatched::None,
    pairs: PairSource::Search,
    model: Model::Vectors,
};
