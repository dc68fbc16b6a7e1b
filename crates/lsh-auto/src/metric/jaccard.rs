//! Jaccard similarity: the share of their elements or shingles that two records have in common.

use super::definition::{
    Cleaning, Closeness, DataKind, Definition, Engine, Model, PairSource, Score, Unmatched,
};
use crate::family::Family::{
    BBitMinHash, Dbh, DensifiedMinHash, Ladder, MinHash, OnePermutation, SimHash,
};

pub(super) const DEFINITION: Definition = Definition {
    name: "jaccard",
    takes: &[(DataKind::Texts, Engine::Sets), (DataKind::Sets, Engine::Sets)],
    families: &[OnePermutation, MinHash, DensifiedMinHash, BBitMinHash, SimHash, Ladder, Dbh],
    score: Score::Similarity,
    default_closeness: Some(Closeness::Threshold(0.8)),
    cleaning: Cleaning::Shingles,
    unmatched: Unmatched::Blanks,
    pairs: PairSource::Banding,
    model: Model::Sets,
};
