//! Levenshtein distance between strings, in characters. Under a threshold it is divided by the longer
//! length.

use super::definition::{
    Cleaning, DataKind, Definition, Engine, Model, PairSource, Score, Unmatched,
};
use crate::family::Family::Dbh;

pub(super) const DEFINITION: Definition = Definition {
    name: "edit",
    takes: &[(DataKind::Texts, Engine::Edit)],
    families: &[Dbh],
    score: Score::Edits,
    default_closeness: None,
    cleaning: Cleaning::Folding,
    unmatched: Unmatched::Blanks,
    pairs: PairSource::Search,
    model: Model::None,
};
