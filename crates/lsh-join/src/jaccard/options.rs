//! The choices that a Jaccard join can be given.

use lsh_core::{Banding, check};
use lsh_minhash::{Normalisation, Shingle};

/// How candidates are found.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Bands, unless the input is tiny or they cannot reach the recall.
    #[default]
    Cheapest,
    /// Prefix filtering, which misses nothing.
    Exact,
    /// The cheapest bands that reach the recall.
    Bands,
    /// These bands, whatever recall they reach.
    Banding(Banding),
}

/// What counts as a pair, and how many of them must be found.
#[derive(Debug, Clone, Copy)]
pub struct Options {
    threshold: f64,
    pub(super) recall: f64,
    pub(super) shingle: Option<Shingle>,
    pub(super) normalisation: Normalisation,
    pub(super) method: Method,
    pub(super) repeats: bool,
}

impl Options {
    /// Pairs with at least this similarity, at recall 0.99.
    #[must_use]
    pub fn new(threshold: f64) -> Self {
        let (shingle, normalisation, method) = Default::default();
        Self { threshold, recall: 0.99, shingle, normalisation, method, repeats: false }
    }

    /// Sets the probability with which a pair at the threshold is found; 1 means exact.
    #[must_use]
    pub fn recall(self, recall: f64) -> Self {
        Self { recall, ..self }
    }

    /// Sets how texts become sets. The default is [chosen](super::default_shingle) from the texts.
    #[must_use]
    pub fn shingle(self, shingle: impl Into<Option<Shingle>>) -> Self {
        Self { shingle: shingle.into(), ..self }
    }

    /// Sets how texts are cleaned.
    #[must_use]
    pub fn normalisation(self, normalisation: Normalisation) -> Self {
        Self { normalisation, ..self }
    }

    /// Sets whether a shingle or token counts as often as it occurs, which gives weighted Jaccard.
    #[must_use]
    pub fn repeats(self, repeats: bool) -> Self {
        Self { repeats, ..self }
    }

    /// Overrides the planner's choice.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The greatest distance of a pair, once the options are known to be in range.
    pub(super) fn radius(&self) -> lsh_core::Result<f64> {
        check::fraction("threshold", self.threshold)?;
        check::fraction("recall", self.recall)?;
        Ok(1.0 - self.threshold)
    }
}
