//! Choosing the effort for a search, and answering its queries.

use std::cell::Cell;

use lsh_core::scan::complete;
use lsh_core::{Answer, Attempt, Matrix, QueryStats, Result, Want};

use super::Cells;
use crate::curve::{DEEPEST, Effort};
use crate::distance::check_row;
use crate::partition::{Locator, Place};
use crate::search::Query;
use crate::space::Embedding;
use crate::vectors::Rows;
use crate::walk::{Outcome, Scratch, Walk};
use crate::{Scan, Search, parallel};

const QUERIES_A_JOB: usize = 32;
/// Finding this many points within a radius suggests more than calibration saw for any query.
const MOST_WITHIN: usize = DEEPEST / 3;

thread_local! {
    static MEMORY: Cell<Option<Box<(Locator, Scratch)>>> = const { Cell::new(None) };
}

impl Cells {
    /// Answers one query.
    ///
    /// # Errors
    ///
    /// The query has another width or is not finite, the recall or the radius is out of range, or
    /// stored data is damaged.
    pub fn search(&self, query: &[f32], search: &Search<'_>) -> Result<Answer> {
        check_row(self.points.width(), query)?;
        Ok(self.answer(&[Query::new(query)], search)?.pop().unwrap_or_default())
    }

    /// Answers each row of `queries` as [`search`](Self::search) would.
    ///
    /// # Errors
    ///
    /// As for [`search`](Self::search). An error in a query names its row.
    pub fn search_batch(&self, queries: &Matrix<f32>, search: &Search<'_>) -> Result<Vec<Answer>> {
        self.answer(&Query::batch(queries, self.points.width())?, search)
    }

    /// For each of `rows`, its neighbours among the later rows.
    ///
    /// # Errors
    ///
    /// A row does not exist, the recall or the radius is out of range, or stored data is damaged.
    pub fn search_after(&self, rows: &[u32], search: &Search<'_>) -> Result<Vec<Answer>> {
        self.answer(&Query::after(&Rows::from(&self.points).points(rows)?, rows), search)
    }

    /// Whether `search` goes to the exact [`Scan`], because it asks for recall 1 or because
    /// sketches would save nothing.
    #[must_use]
    pub fn scans(&self, search: &Search<'_>) -> bool {
        let rows = self.points.len();
        let passing = search.passing.unwrap_or(rows);
        let wants_many = matches!(search.want, Want::Nearest(k) if k >= passing / 8);
        search.recall >= 1.0 || wants_many || passing <= rows / 256
    }

    fn answer(&self, queries: &[Query<'_>], search: &Search<'_>) -> Result<Vec<Answer>> {
        search.check()?;
        let scan = Scan::of(&self.points, self.distance());
        if self.scans(search) {
            return scan.answer(queries, search);
        }
        let plan = self.effort(search);
        let attempts = parallel::flat_map(queries.chunks(QUERIES_A_JOB), |job| {
            // Taken rather than borrowed, since a filter may itself search.
            let mut memory = MEMORY.take().unwrap_or_default();
            let ((locator, scratch), mut outcomes) = (&mut *memory, Vec::with_capacity(job.len()));
            self.partition.locate(job.iter().map(|query| query.point), locator, |at, place| {
                outcomes.push(match place.embedding {
                    Embedding::Placed => self.walk((&job[at], place), search, &plan, scratch)?,
                    Embedding::Unmatchable => {
                        Outcome::Found { answer: Answer::default(), rejected: 0 }
                    }
                    Embedding::Remote => Outcome::NeedsScan(QueryStats::default()),
                });
                Ok(())
            })?;
            MEMORY.set(Some(memory));
            let attempt = |outcome| match outcome {
                Outcome::Found { answer, .. } => Attempt::Answered(answer),
                Outcome::NeedsScan(spent) => Attempt::Abandoned(spent),
            };
            Ok(outcomes.into_iter().map(attempt).collect())
        })?;
        complete(queries, attempts, |left| scan.answer(left, search))
    }

    /// The effort, and the most points within the limit, passing or not, for which it holds.
    fn effort(&self, search: &Search<'_>) -> (Effort, usize) {
        let (effort, most) = match search.want {
            Want::Nearest(k) => {
                let inverse_selectivity =
                    search.passing.map_or(1.0, |n| self.points.len() as f64 / n as f64);
                let rank = k.max((k as f64 * inverse_selectivity).round() as usize);
                (self.curve.nearest(k, rank, search.recall), rank.saturating_mul(2))
            }
            Want::Within(radius) => {
                (self.curve.within(self.partition.space.radius(radius), search.recall), MOST_WITHIN)
            }
        };
        effort
            .map_or_else(|| (Effort::cautious(search.recall), usize::MAX), |effort| (effort, most))
    }

    fn walk(
        &self,
        query: (&Query<'_>, &Place<'_>),
        search: &Search<'_>,
        (effort, most): &(Effort, usize),
        scratch: &mut Scratch,
    ) -> Result<Outcome> {
        let spent = match Walk::run(self, query, search, effort, scratch)? {
            // The answer reaches past more points than calibration allowed for.
            Outcome::Found { answer, rejected } if answer.neighbours.len() + rejected > *most => {
                answer.stats
            }
            outcome => return Ok(outcome),
        };
        let cautious = Effort::cautious(search.recall);
        let mut outcome = Walk::run(self, query, search, &cautious, scratch)?;
        let (Outcome::Found { answer: Answer { stats, .. }, .. } | Outcome::NeedsScan(stats)) =
            &mut outcome;
        *stats += spent;
        Ok(outcome)
    }
}
