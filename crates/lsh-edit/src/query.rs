//! What a query asks for.

use lsh_core::{Filter, Result, Want, check};

use crate::tolerance::{Tolerance, relative_radius};

/// The settings of a query. By default it is exact, and among all the strings.
#[derive(Debug, Clone, Copy)]
pub struct Query<'a> {
    pub(crate) want: Want,
    /// Whether distances are divided by the longer length.
    pub(crate) is_relative: bool,
    /// The greatest distance in the answer, if there is one.
    pub(crate) radius: Option<f64>,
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
        Self { is_relative: false, ..Self::relative(want) }
    }

    /// Asks for what `want` names by *relative distance*: the edits over the longer length. The
    /// answer holds those distances, and is always exact.
    #[must_use]
    pub fn relative(want: Want) -> Self {
        let radius = matches!(want, Want::Within(_)).then(|| want.least_limit());
        Self { want, is_relative: true, radius, recall: 1.0, filter: Filter::default(), least: 0 }
    }

    /// Asks for the strings whose similarity, one minus the [relative](Self::relative) distance, is
    /// at least `threshold`.
    ///
    /// # Example
    ///
    /// ```
    /// use lsh_edit::{EditIndex, Options, Query};
    ///
    /// let words = ["cut", "crate", "caterpillar"].into_iter().collect();
    /// let index = EditIndex::build(words, &Options::new().threshold(0.8))?;
    /// assert!(index.search("cat", &Query::similar(0.8))?.neighbours.is_empty());
    /// let found = index.search("grate", &Query::similar(0.8))?.neighbours[0];
    /// assert_eq!((found.id, found.distance), (1, 0.2));
    /// # Ok::<(), lsh_edit::Error>(())
    /// ```
    #[must_use]
    pub fn similar(threshold: f64) -> Self {
        Self::relative(Want::Within(relative_radius(threshold)))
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

    /// Leaves out the strings beyond `distance`, which spares a query for the nearest most of its work.
    #[must_use]
    pub fn at_most(self, distance: f64) -> Self {
        Self { radius: Some(self.radius.map_or(distance, |own| own.min(distance))), ..self }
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

    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        check::fraction("recall", self.recall)?;
        self.radius.filter(|&radius| radius != f64::INFINITY).map_or(Ok(()), check::radius)
    }

    pub(crate) fn tolerance(&self) -> Option<Tolerance> {
        self.radius.map(|radius| Tolerance::new(radius, self.is_relative))
    }

    /// What tables must be calibrated for. A query with a radius cannot tell when it misses one.
    pub(crate) fn calibrated_want(&self) -> Want {
        self.radius.map_or(self.want, Want::Within)
    }
}
