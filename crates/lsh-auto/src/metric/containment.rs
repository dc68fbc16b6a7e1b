//! Containment: the share of one record's elements or shingles that another has.

use super::definition::{
    Cleaning, Closeness, DataKind, Definition, Engine, Model, PairSource, Score, Unmatched,
};

pub(super) const DEFINITION: Definition = Definition {
    name: "containment",
    takes: &[(DataKind::Texts, Engine::Containers), (DataKind::Sets, Engine::Containers)],
    families: &[],
    score: Score::Similarity,
    default_closeness: Some(Closeness::Threshold(0.8)),
    cleaning: Cleaning::Shingles,
    unmatched: Unmatched::Blanks,
    pairs: PairSource::Prefixes,
    model: Model::None,
};
