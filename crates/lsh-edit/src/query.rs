//! What a query asks for.

use lsh_core::{Filter, Want};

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
    /// Asks for what `want` names. A radius is rounded down to whole edits.
    #[must_use]
    pub fn new(want: Want) -> Self {
        let want = match want {
            Want::Within(radius) => Want::Within((radius as u32).into()),
            nearest => nearest,
        };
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
        Self::new(Want::Within(edits.into()))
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
