//! The settings of a query.

use lsh_core::{Filter, Result, check};

/// The share of a query's allowed misses that a sketch filter may use behind tables or a forest.
const SKETCH_SHARE: f64 = 0.25;

/// The settings of a query. The default asks for recall 0.9 among all points, with no cap.
#[derive(Debug, Clone, Copy)]
pub struct Search<'a> {
    pub(crate) recall: f64,
    pub(crate) filter: Filter<'a>,
    pub(crate) first: usize,
    pub(crate) max_candidates: usize,
}

impl Default for Search<'_> {
    fn default() -> Self {
        Self { recall: 0.9, filter: Filter::default(), first: 0, max_candidates: usize::MAX }
    }
}

impl<'a> Search<'a> {
    /// The default settings.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the probability, in (0, 1], with which each true neighbour must be found.
    ///
    /// A scan and a forest deliver it. The recall of tables is fixed by their k and L, so there it
    /// only limits what a sketch filter may lose: see [`Tables::recall`](crate::Tables::recall).
    #[must_use]
    pub fn recall(self, recall: f64) -> Self {
        Self { recall, ..self }
    }

    /// Returns only the ids that pass `filter`.
    #[must_use]
    pub fn filter(self, filter: Filter<'a>) -> Self {
        Self { filter, ..self }
    }

    /// Returns only ids above `id`. Unlike a filter, it lets a scan skip the others unread.
    #[must_use]
    pub fn after(self, id: u32) -> Self {
        Self { first: (id as usize).saturating_add(1), ..self }
    }

    /// Stops after `most` distinct points, which gives up the recall. A query for the k nearest
    /// goes past the cap only as far as it must to return k points.
    #[must_use]
    pub fn max_candidates(self, most: usize) -> Self {
        Self { max_candidates: most, ..self }
    }

    /// The recall that tables must be planned for, so that enough is left behind a sketch filter.
    #[must_use]
    pub fn recall_before_sketches(&self) -> f64 {
        self.recall + self.sketch_miss()
    }

    #[inline]
    pub(crate) fn passes(&self, id: u32) -> bool {
        id as usize >= self.first && self.filter.passes(id)
    }

    pub(crate) fn check(&self) -> Result<()> {
        check::fraction("recall", self.recall)
    }

    /// The probability with which a neighbour may be missed.
    pub(crate) fn miss(&self) -> f64 {
        1.0 - self.recall
    }

    /// The part of [`miss`](Self::miss) left to a sketch filter that follows a hashed look-up.
    pub(crate) fn sketch_miss(&self) -> f64 {
        self.miss() * SKETCH_SHARE
    }
}
