//! Euclidean (L2) distance between vectors.

use super::definition::{
    Cleaning, DataKind, Definition, Engine, Model, PairSource, Score, Unmatched,
};

const ENGINE: Engine = Engine::Vectors { cells: Some(lsh_cells::Distance::Euclidean) };

pub(super) const DEFINITION: Definition = Definition {
    name: "euclidean",
    takes: &[(DataKind::Dense, ENGINE), (DataKind::Sparse, ENGINE)],
    score: Score::Distance,
    default_closeness: None,
    cleaning: Cleaning::None,
    unmatched: Unmatched::None,
    pairs: PairSource::Search,
    model: Model::Vectors,
};
