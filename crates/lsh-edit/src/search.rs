//! One query under way.

use ahash::AHashSet;
use lsh_core::scan::{Collector, ExactScan};
use lsh_core::{Answer, Filter, Nearest, QueryStats, Result, Want, is_blank};

use crate::levenshtein::Pattern;
use crate::query::Query;
use crate::rows::Rows;

pub(crate) struct Search<'a> {
    pub(crate) rows: Rows<'a>,
    pattern: Pattern,
    found: Nearest,
    /// Whether a string as far as the k-th is of no interest, since only ties would change.
    pub(crate) ignore_ties: bool,
    /// The rows given to [`visit`](Self::visit).
    visited: AHashSet<u32>,
    pub(crate) query: &'a str,
    pub(crate) want: Want,
    pub(crate) filter: Filter<'a>,
    /// The first row that may be returned.
    pub(crate) least: u32,
    pub(crate) stats: QueryStats,
}

impl<'a> Search<'a> {
    pub(crate) fn new(rows: Rows<'a>, query: &'a str, asked: &Query<'a>) -> Self {
        Self {
            rows,
            pattern: Pattern::new(query),
            found: asked.want.collector(),
            ignore_ties: false,
            visited: AHashSet::new(),
            query,
            want: asked.want,
            filter: asked.filter,
            least: asked.least,
            stats: QueryStats::default(),
        }
    }

    /// The greatest distance that can still be in the answer, once there is one.
    pub(crate) fn limit(&self) -> Option<u32> {
        (self.found.limit() < f64::MAX).then_some(self.found.limit() as u32)
    }

    /// The greatest distance at which a string from `row` on can improve the answer, if any can.
    #[inline]
    pub(crate) fn reach(&self, row: u32) -> Option<u32> {
        let loses_ties = self.found.last().is_some_and(|last| self.ignore_ties || last.id < row);
        (self.found.limit() as u32).checked_sub(loses_ties.into())
    }

    /// Compares a row that may come up again.
    pub(crate) fn visit(&mut self, row: u32) -> Result<()> {
        if self.visited.insert(row) { self.compare(row) } else { Ok(()) }
    }

    /// Compares a row that will not come up again.
    #[inline]
    pub(crate) fn visit_last(&mut self, row: u32) -> Result<()> {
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

    /// The answer from comparing each of `rows` strings.
    pub(crate) fn scan(self, rows: usize) -> Result<Answer> {
        let mut found = [Collector::new(self.found, self.least)];
        ExactScan::new(rows, self.filter).by_ids(&mut found, 512, |ids, found| {
            let nearest = &mut found[0].nearest;
            for &row in ids {
                // Rows come in order, so a later one loses a tie.
                let reach = (nearest.limit() as u32).checked_sub(nearest.is_full().into());
                let Some(reach) = reach else { break };
                let string = self.rows.get(row)?;
                if let Some(distance) = self.pattern.distance_within(string, reach)
                    && !is_blank(string)
                {
                    nearest.offer(row, distance as f64);
                }
            }
            Ok(())
        })?;
        let [found] = found;
        Ok(found.into_answer())
    }

    pub(crate) fn into_answer(self) -> Answer {
        self.found.into_answer(self.stats)
    }
}
