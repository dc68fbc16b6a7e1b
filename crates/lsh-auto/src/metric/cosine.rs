//! Cosine similarity of vectors.

use super::definition::{
    Cleaning, DataKind, Definition, Engine, Model, PairSource, Score, Unmatched,
};

const ENGINE: Engine = Engine::Vectors { cells: Some(lsh_cells::Distance::Cosine) };

pub(super) const DEFINITION: Definition = Definition {
    name: "cosine",
    takes: &[(DataKind::Dense, ENGINE), (DataKind::Sparse, ENGINE)],
    score: Score::Similarity,
    default_closeness: None,
    cleaning: Cleaning::None,
    unmatched: Unmatched::ZeroVectors,
    pairs: PairSource::Search,
    model: Model::Vectors,
};
