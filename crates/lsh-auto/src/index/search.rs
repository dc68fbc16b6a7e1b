//! What an index is asked, and what it answers.

use std::fmt;

use lsh_core::QueryStats;

use crate::engine::Want;
use crate::goal::{DEFAULT_NEAREST_RECALL, DEFAULT_RECALL};
use crate::{Closeness, Metric, Result, Watch};

/// The settings of a search.
#[derive(Clone)]
pub struct Search<'a> {
    k: usize,
    pub(super) closeness: Option<Closeness>,
    pub(super) recall: f64,
    pub(super) guaranteed: bool,
    pub(super) filter: Option<&'a (dyn Fn(u64) -> bool + Sync)>,
    pub(super) watch: Watch,
}

impl<'a> Search<'a> {
    /// Asks for the `k` nearest records, at recall 0.9.
    #[must_use]
    pub fn nearest(k: usize) -> Self {
        let (recall, watch) = (DEFAULT_NEAREST_RECALL, Watch::default());
        Self { k, closeness: None, recall, guaranteed: false, filter: None, watch }
    }

    /// Asks for every close record, at recall 0.99.
    #[must_use]
    pub fn within(closeness: Closeness) -> Self {
        Self { closeness: Some(closeness), recall: DEFAULT_RECALL, ..Self::nearest(usize::MAX) }
    }

    /// Sets the share of the true answer that must be found; 1 means exact.
    #[must_use]
    pub fn recall(self, recall: f64) -> Self {
        Self { recall, ..self }
    }

    /// Demands a recall that follows from theory. An index that was not built as guaranteed may
    /// have to scan.
    #[must_use]
    pub fn guaranteed(self, guaranteed: bool) -> Self {
        Self { guaranteed, ..self }
    }

    /// Returns only records whose id passes.
    #[must_use]
    pub fn filter(self, passes: &'a (dyn Fn(u64) -> bool + Sync)) -> Self {
        Self { filter: Some(passes), ..self }
    }

    /// Reports each finished query as a step, and stops when cancelled.
    #[must_use]
    pub fn watch(self, watch: Watch) -> Self {
        Self { watch, ..self }
    }

    /// The recall asked for.
    #[must_use]
    pub fn wanted_recall(&self) -> f64 {
        self.recall
    }

    pub(super) fn want(&self, metric: Metric) -> Result<Want> {
        lsh_core::check::fraction("recall", self.recall)?;
        match self.closeness {
            Some(closeness) => Ok(Want::Within(metric.radius(closeness)?)),
            None if self.k == 0 => Err(lsh_core::Error::parameter("k", "at least 1", 0).into()),
            None => Ok(Want::Nearest(self.k)),
        }
    }
}

impl fmt::Debug for Search<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Search")
            .field("k", &self.k)
            .field("closeness", &self.closeness)
            .field("recall", &self.recall)
            .finish_non_exhaustive()
    }
}

/// A record of an index and its verified score.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Hit {
    /// The record's number, counted from 0 over all that were ever added.
    pub id: u64,
    /// The similarity for Jaccard and cosine, and for edit under a threshold, the inner product for
    /// dot, and else the distance.
    pub score: f64,
}

/// The result of one query.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Hits {
    /// The records found: best first, ties by id.
    pub hits: Vec<Hit>,
    /// The work done.
    pub stats: QueryStats,
}
