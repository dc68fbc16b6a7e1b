//! Weighted Jaccard similarity: the sum of the lesser counts or weights over the sum of the greater.

use super::definition::{DataKind, Definition, Engine, Unmatched};

pub(super) const DEFINITION: Definition = Definition {
    name: "weighted-jaccard",
    takes: &[
        (DataKind::Texts, Engine::Multisets),
        (DataKind::Sets, Engine::Multisets),
        (DataKind::Dense, Engine::Weights),
        (DataKind::Sparse, Engine::Weights),
    ],
    unmatched: Unmatched::ZeroVectors,
    // With its repeats numbered, a record is a set under plain Jaccard.
    ..super::jaccard::DEFINITION
};
