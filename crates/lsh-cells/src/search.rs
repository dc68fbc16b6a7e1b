//! What a query asks for.

use lsh_core::{Filter, Matrix, Metric, Nearest, Points, Result, Want, check};

use crate::distance::{Distance, check_rows};

/// Which neighbours to find, among which points, and at what recall.
#[derive(Debug, Clone, Copy)]
pub struct Search<'a> {
    pub(crate) want: Want,
    pub(crate) recall: f64,
    pub(crate) filter: Filter<'a>,
    pub(crate) passing: Option<usize>,
    pub(crate) limits: &'a [f64],
    /// Whether calibration is asking, for the true neighbours and what finding them takes.
    pub(crate) is_trial: bool,
}

impl<'a> Search<'a> {
    /// The `k` nearest points, or all if there are fewer. The default recall is 0.9.
    #[must_use]
    pub fn nearest(k: usize) -> Self {
        Self {
            want: Want::Nearest(k),
            recall: 0.9,
            filter: Filter::default(),
            passing: None,
            limits: &[],
            is_trial: false,
        }
    }

    /// The points at most `radius` away. The default recall is 0.99.
    #[must_use]
    pub fn within(radius: f64) -> Self {
        Self { want: Want::Within(radius), recall: 0.99, ..Self::nearest(0) }
    }

    /// Sets the share of the true neighbours to find, on average over queries; 1 means exact.
    #[must_use]
    pub fn recall(self, recall: f64) -> Self {
        Self { recall, ..self }
    }

    /// Returns only points that pass `filter`, of which there are about `passing`.
    #[must_use]
    pub fn filter(self, filter: Filter<'a>, passing: usize) -> Self {
        Self { filter, passing: (!filter.passes_all()).then_some(passing), ..self }
    }

    /// Gives each row of a batch a distance beyond which it needs nothing, because it has nearer
    /// points from elsewhere. That spares a query for the nearest much of its work.
    #[must_use]
    pub fn limits(self, limits: &'a [f64]) -> Self {
        Self { limits, ..self }
    }

    /// Each row of `queries` with its limit, checked against the points' `width`.
    pub(crate) fn batch<'q>(
        &self,
        queries: &'q Matrix<f32>,
        width: usize,
    ) -> Result<Vec<Query<'q>>> {
        let mut batch = Query::batch(queries, width)?;
        batch.iter_mut().zip(self.limits).for_each(|(query, &limit)| query.limit = limit);
        Ok(batch)
    }

    pub(crate) fn check(&self) -> Result<()> {
        check::fraction("recall", self.recall)?;
        match self.want {
            Want::Nearest(_) => Ok(()),
            Want::Within(radius) => check::radius(radius),
        }
    }

    /// Like [`check`](Self::check), with a negative radius allowed where `distance` has such.
    pub(crate) fn check_for(&self, distance: Distance) -> Result<()> {
        match (self.want, distance) {
            (Want::Within(radius), Distance::Dot) if radius.is_finite() => {
                check::fraction("recall", self.recall)
            }
            _ => self.check(),
        }
    }

    pub(crate) fn collector(&self, query: &Query<'_>) -> Nearest {
        self.want.collector().at_most(query.limit)
    }
}

/// One query of a batch.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Query<'a> {
    pub(crate) point: &'a [f32],
    /// The least id that it may return.
    pub(crate) first: u32,
    /// The point that asks, which is not its own neighbour.
    pub(crate) own: Option<u32>,
    /// If it stands for a point that is not in the collection, the distance of its copies.
    ignored: Option<f64>,
    limit: f64,
}

impl<'a> Query<'a> {
    pub(crate) fn new(point: &'a [f32]) -> Self {
        Self { point, first: 0, own: None, ignored: None, limit: f64::MAX }
    }

    /// A point of the collection that asks as if neither it nor its copies were there.
    pub(crate) fn held_out(point: &'a [f32], distance: Distance) -> Self {
        Self { ignored: Some(distance.distance(point, point)), ..Self::new(point) }
    }

    /// The point of this row, asking for the others.
    pub(crate) fn of_row(point: &'a [f32], row: u32) -> Self {
        Self { own: Some(row), ..Self::new(point) }
    }

    /// Each row of `queries`, checked against the points' `width`.
    pub(crate) fn batch(queries: &'a Matrix<f32>, width: usize) -> Result<Vec<Self>> {
        let rows = queries.rows(0..queries.len())?.chunks_exact(queries.width());
        check_rows(width, rows.clone())?;
        Ok(rows.map(Self::new).collect())
    }

    /// The `points` of these `rows`, each looking at later rows only.
    pub(crate) fn after(points: &'a [impl AsRef<[f32]>], rows: &[u32]) -> Vec<Self> {
        let queries = points.iter().map(|point| Self::new(point.as_ref())).zip(rows);
        queries.map(|(query, row)| Self { first: row.saturating_add(1), ..query }).collect()
    }

    #[inline]
    pub(crate) fn ignores(&self, distance: f64) -> bool {
        self.ignored == Some(distance)
    }

    #[inline]
    pub(crate) fn offer(&self, nearest: &mut Nearest, id: u32, distance: f64) {
        if !self.ignores(distance) && self.own != Some(id) {
            nearest.offer(id, distance);
        }
    }
}
