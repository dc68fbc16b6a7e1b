//! The cosine of TF-IDF weighted shingles or tokens, under which a rare one counts for more.

use super::definition::{
    Cleaning, Closeness, DataKind, Definition, Engine, Model, PairSource, Score, Unmatched,
};

pub(super) const DEFINITION: Definition = Definition {
    name: "tfidf",
    takes: &[(DataKind::Texts, Engine::TfIdf), (DataKind::Sets, Engine::TfIdf)],
    families: &[],
    score: Score::Similarity,
    default_closeness: Some(Closeness::Threshold(0.8)),
    cleaning: Cleaning::FoldedShingles,
    unmatched: Unmatched::Blanks,
    pairs: PairSource::Search,
    model: Model::None,
};
