//! Manhattan (L1) distance between vectors.

use super::definition::{
    Cleaning, DataKind, Definition, Engine, Model, PairSource, Score, Unmatched,
};

const ENGINE: Engine = Engine::Vectors { cells: None };

pub(super) const DEFINITION: Definition = Definition {
    name: "manhattan",
    takes: &[(DataKind::Dense, ENGINE), (DataKind::Sparse, ENGINE)],
    score: Score::Distance,
    default_closeness: None,
    cleaning: Cleaning::None,
    unmatched: Unmatched::None,
    pairs: PairSource::Search,
    model: Model::Vectors,
};
