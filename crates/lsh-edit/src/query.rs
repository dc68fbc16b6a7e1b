//! What a query asks for.

use lsh_core::{Filter, Nearest};

/// Which neighbours a query wants.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Want {
    Nearest(usize),
    Within(u32),
}

impl Want {
    pub(crate) fn collector(self) -> Nearest {
        match self {
            Self::Nearest(k) => Nearest::new(k),
            Self::Within(edits) => Nearest::within(edits.into()),
        }
    }

    /// The least distance up to which the query must search.
    pub(crate) fn least_limit(self) -> u32 {
        match self {
            Self::Nearest(_) => 0,
            Self::Within(edits) => edits,
        }
    }
}

/// The settings of a query. By default it is exact, and among all the strings.
#[derive(Debug, Clone, Copy)]
pub struct Query<'a> {
    pub(crate) want: Want,
    pub(crate) recall: f64,
    pub(crate) filter: Filter<'a>,
    /// The first row that may be returned.
    pub(crate) least: u32,
}

impl<'a> Query<'a> {
    pub(crate) fn new(want: Want) -> Self {
        Self { want, recall: 1.0, filter: Filter::default(), least: 0 }
    }

    /// Asks for the `k` nearest strings, or all that match if there are fewer.
    #[must_use]
    pub fn nearest(k: usize) -> Self {
        Self::new(Want::Nearest(k))
    }

    /// Asks for the strings at most `edits` away.
    #[must_use]
    pub fn within(edits: u32) -> Self {
        Self::new(Want::Within(edits))
    }

    /// Settles for this share of the true neighbours, in (0, 1], where that is faster.
    #[must_use]
    pub fn recall(self, recall: f64) -> Self {
        Self { recall, ..self }
    }

    /// Returns only the ids that pass `filter`.
    #[must_use]
    pub fn filter(self, filter: Filter<'a>) -> Self {
        Self { filter, ..self }
    }

    /// Returns only ids above `id`, as a self-join needs. Unlike a filter, it skips the others unread.
    #[must_use]
    pub fn after(self, id: u32) -> Self {
        Self { least: id.saturating_add(1), ..self }
    }
}
