//! Jaccard similarity: the share of their elements or shingles that two records have in common.

use super::definition::{
    Cleaning, Closeness, DataKind, Definition, Engine, Model, PairSource, Score, Unmatched,
};

pub(super) const DEFINITION: Definition = Definition {
    name: "jaccard",
    takes: &[(DataKind::Texts, Engine::Sets), (DataKind::Sets, Engine::Sets)],
    score: Score::Similarity,
    default_closeness: Some(Closeness::Threshold(0.8)),
    cleaning: Cleaning::Shingles,
    unmatched: Unmatched::Blanks,
    pairs: PairSource::Banding,
    model: Model::Sets,
};
