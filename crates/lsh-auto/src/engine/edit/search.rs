//! One query under way.

use ahash::AHashSet;
use lsh_core::{Answer, Filter, Nearest, QueryStats, Result};

use super::Rows;
use super::levenshtein::Pattern;
use crate::engine::{Request, Want, is_blank};

pub(super) struct Search<'a> {
    pub(super) rows: Rows<'a>,
    pattern: Pattern,
    found: Nearest,
    /// Whether a string as far as the k-th is of no interest, since only ties would change.
    pub(super) ignore_ties: bool,
    /// The rows given to [`visit`](Self::visit).
    visited: AHashSet<u32>,
    pub(super) query: &'a str,
    pub(super) want: Want,
    pub(super) filter: Filter<'a>,
    /// The first row that may be returned.
    pub(super) least: u32,
    pub(super) stats: QueryStats,
}

impl<'a> Search<'a> {
    pub(super) fn new(rows: Rows<'a>, query: &'a str, least: u32, request: &Request<'a>) -> Self {
        Self {
            rows,
            pattern: Pattern::new(query),
            found: request.want.collector(),
            ignore_ties: false,
            visited: AHashSet::new(),
            query,
            want: request.want,
            filter: request.filter,
            least,
            stats: QueryStats::default(),
        }
    }

    /// The greatest distance that can still be in the answer, once there is one.
    pub(super) fn limit(&self) -> Option<u32> {
        (self.found.limit() < f64::MAX).then_some(self.found.limit() as u32)
    }

    /// The greatest distance at which a string from `row` on can improve the answer, if any can.
    #[inline]
    pub(super) fn reach(&self, row: u32) -> Option<u32> {
        let loses_ties = self.found.last().is_some_and(|last| self.ignore_ties || last.id < row);
        (self.found.limit() as u32).checked_sub(loses_ties.into())
    }

    /// Compares a row that may come up again.
    pub(super) fn visit(&mut self, row: u32) -> Result<()> {
        if self.visited.insert(row) { self.compare(row) } else { Ok(()) }
    }

    /// Compares a row that will not come up again.
    #[inline]
    pub(super) fn visit_last(&mut self, row: u32) -> Result<()> {
        if self.visited.contains(&row) { Ok(()) } else { self.compare(row) }
    }

    fn compare(&mut self, row: u32) -> Result<()> {
        if let Some(reach) =
            self.reach(row).filter(|_| row >= self.least && self.filter.passes(row))
        {
            self.stats.distances += 1;
            let string = self.rows.get(row)?;
            if let Some(distance) = self.pattern.distance_within(string, reach)
                && !is_blank(string)
            {
                self.found.offer(row, distance as f64);
            }
        }
        Ok(())
    }

    pub(super) fn into_answer(self) -> Answer {
        self.found.into_answer(self.stats)
    }
}
