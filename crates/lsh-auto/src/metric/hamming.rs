//! Hamming distance between bit codes, or between strings of equal length.

use super::definition::{
    Cleaning, DataKind, Definition, Engine, Model, PairSource, Score, Unmatched,
};
use crate::family::Family::{BitSampling, Dbh, Ladder};

pub(super) const DEFINITION: Definition = Definition {
    name: "hamming",
    takes: &[(DataKind::Bits, Engine::Bits), (DataKind::Texts, Engine::Symbols)],
    families: &[BitSampling, Ladder, Dbh],
    score: Score::Count,
    default_closeness: None,
    cleaning: Cleaning::None,
    unmatched: Unmatched::Blanks,
    pairs: PairSource::Search,
    model: Model::Codes,
};
