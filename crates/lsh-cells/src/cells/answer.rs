//! Choosing the effort for a search, and answering its queries.

use lsh_core::scan::complete;
use lsh_core::{Answer, Matrix, Result, Want};

use super::Cells;
use crate::curve::{Askers, DEEPEST, Effort};
use crate::distance::check_row;
use crate::search::Query;
use crate::vectors::Rows;
use crate::walk::{Job, Outcome, walk_all};
use crate::{Scan, Search, parallel};

/// A job has up to twice as many queries as there are cells, so that they share probes, but that
/// number stays within these bounds.
const QUERIES_A_JOB: (usize, usize) = (256, 4096);
/// Finding this many points within a radius suggests more than calibration saw for any query.
const MOST_WITHIN: usize = DEEPEST / 3;

impl Cells {
    /// Answers one query.
    ///
    /// # Errors
    ///
    /// The query has another width or is not finite, the recall or the radius is out of range, or
    /// stored data is damaged.
    pub fn search(&self, query: &[f32], search: &Search<'_>) -> Result<Answer> {
        check_row(self.points.width(), query)?;
        Ok(self.answer(&[Query::new(query)], search, Askers::Any)?.pop().unwrap_or_default())
    }

    /// Answers each row of `queries` as [`search`](Self::search) would.
    ///
    /// # Errors
    ///
    /// As for [`search`](Self::search). An error in a query names its row.
    pub fn search_batch(&self, queries: &Matrix<f32>, search: &Search<'_>) -> Result<Vec<Answer>> {
        self.answer(&search.batch(queries, self.points.width())?, search, Askers::Any)
    }

    /// For each of `rows`, its neighbours among the later rows.
    ///
    /// # Errors
    ///
    /// A row does not exist, the recall or the radius is out of range, or stored data is damaged.
    pub fn search_after(&self, rows: &[u32], search: &Search<'_>) -> Result<Vec<Answer>> {
        self.answer(
            &Query::after(&Rows::from(&self.points).points(rows)?, rows),
            search,
            Askers::Any,
        )
    }

    /// Whether `search` goes to the exact [`Scan`], because it asks for recall 1 or because
    /// sketches would save nothing.
    #[must_use]
    pub fn scans(&self, search: &Search<'_>) -> bool {
        let rows = self.points.len();
        let passing = search.passing.unwrap_or(rows);
        let is_slower = |k| self.choice.is_some_and(|choice| choice.scans(k, search.recall));
        let saves_nothing =
            matches!(search.want, Want::Nearest(k) if k >= passing / 8 || is_slower(k));
        search.recall >= 1.0 || saves_nothing || passing <= rows / 256
    }

    pub(super) fn answer(
        &self,
        queries: &[Query<'_>],
        search: &Search<'_>,
        askers: Askers,
    ) -> Result<Vec<Answer>> {
        search.check_for(self.distance())?;
        let scan = Scan::of(&self.points, self.distance());
        if search.want == Want::Nearest(0) {
            return Ok(vec![Answer::default(); queries.len()]);
        }
        if self.scans(search) {
            return scan.answer(queries, search);
        }
        let plan = self.effort(search, askers);
        let size = parallel::share(
            queries.len(),
            (2 * self.cells()).clamp(QUERIES_A_JOB.0, QUERIES_A_JOB.1),
        );
        let attempts = parallel::flat_map(queries.chunks(size), |job| {
            Ok(self.walk(job, search, &plan)?.into_iter().map(|outcome| outcome.attempt).collect())
        })?;
        complete(queries, attempts, |left| scan.answer(left, search))
    }

    /// The effort, and the most points within the limit, passing or not, for which it holds.
    pub(super) fn effort(&self, search: &Search<'_>, askers: Askers) -> (Effort, usize) {
        let (effort, most) = match search.want {
            Want::Nearest(k) => {
                let inverse_selectivity =
                    search.passing.map_or(1.0, |n| self.points.len() as f64 / n as f64);
                let rank = k.max((k as f64 * inverse_selectivity).round() as usize);
                (self.curve.nearest(askers, (k, rank), search.recall), rank.saturating_mul(2))
            }
            Want::Within(radius) => {
                let radius = self.partition.space.common_radius(radius);
                (radius.and_then(|radius| self.curve.within(radius, search.recall)), MOST_WITHIN)
            }
        };
        effort
            .map_or_else(|| (Effort::cautious(search.recall), usize::MAX), |effort| (effort, most))
    }

    pub(super) fn walk(
        &self,
        queries: &[Query<'_>],
        search: &Search<'_>,
        (effort, most): &(Effort, usize),
    ) -> Result<Vec<Outcome>> {
        let mut outcomes = walk_all(Job { cells: self, search, effort }, queries)?;
        // An answer may reach past more points than calibration allowed for.
        let deep: Vec<usize> =
            (0..queries.len()).filter(|&at| outcomes[at].depth > *most).collect();
        if !deep.is_empty() {
            let (effort, again) = (
                &Effort::cautious(search.recall),
                Vec::from_iter(deep.iter().map(|&at| queries[at])),
            );
            for (at, mut outcome) in
                deep.into_iter().zip(walk_all(Job { cells: self, search, effort }, &again)?)
            {
                *outcome.stats() += *outcomes[at].stats();
                outcomes[at] = outcome;
            }
        }
        Ok(outcomes)
    }
}
