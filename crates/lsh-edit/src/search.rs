//! One query under way.

use std::ops::Range;

use ahash::AHashSet;
use lsh_core::scan::{Collector, ExactScan};
use lsh_core::{Answer, Filter, Nearest, QueryStats, Result, Want, is_blank};

use crate::levenshtein::Pattern;
use crate::query::Query;
use crate::rows::Rows;
use crate::tolerance::Tolerance;

pub(crate) struct Search<'a> {
    pub(crate) rows: Rows<'a>,
    pattern: Pattern<'a>,
    found: Nearest,
    /// What a string must be within to be in the answer, and the most edits that this allows.
    tolerance: Tolerance,
    most_edits: u32,
    /// Whether a string as far as the k-th is of no interest, since only ties would change.
    pub(crate) ignore_ties: bool,
    /// The rows given to [`visit`](Self::visit).
    visited: Option<AHashSet<u32>>,
    pub(crate) query: &'a str,
    /// The characters of the query.
    pub(crate) length: usize,
    pub(crate) want: Want,
    pub(crate) filter: Filter<'a>,
    /// The first row that may be returned.
    pub(crate) least: u32,
    /// Whether the query is the string just before that row.
    pub(crate) is_own: bool,
    /// The radii, from 0 edits up, that are known to hold too few strings.
    pub(crate) searched: u32,
    pub(crate) stats: QueryStats,
}

impl<'a> Search<'a> {
    #[inline(always)]
    pub(crate) fn new(rows: Rows<'a>, query: &'a str, asked: &Query<'a>) -> Self {
        let pattern = Pattern::new(query);
        let tolerance = asked.tolerance().unwrap_or(Tolerance::new(f64::MAX, asked.is_relative));
        Self {
            rows,
            found: asked.want.collector(),
            tolerance,
            most_edits: tolerance.reach(pattern.len()),
            ignore_ties: false,
            visited: None,
            query,
            length: pattern.len(),
            pattern,
            want: asked.want,
            filter: asked.filter,
            least: asked.least,
            is_own: false,
            searched: 0,
            stats: QueryStats::default(),
        }
    }

    pub(crate) fn tolerance(&self) -> Tolerance {
        self.tolerance
    }

    /// The most edits that a string in the answer can still be away, once that is known.
    pub(crate) fn limit(&self) -> Option<u32> {
        (self.most_edits < u32::MAX).then_some(self.most_edits)
    }

    /// The edits up to which the query must search, whatever it finds.
    pub(crate) fn least_edits(&self) -> u32 {
        if matches!(self.want, Want::Within(_)) { self.most_edits } else { self.searched }
    }

    /// The most edits at which a string from `row` on can improve the answer, if any can.
    #[inline]
    pub(crate) fn reach(&self, row: u32) -> Option<u32> {
        let loses_ties = matches!(self.tolerance, Tolerance::Edits(_))
            && self.found.last().is_some_and(|last| self.ignore_ties || last.id < row);
        self.most_edits.checked_sub(loses_ties.into())
    }

    /// Whether the string at `row`, which is within [reach](Self::reach) and at least `edits` away, is
    /// long enough to be allowed that many.
    #[inline]
    pub(crate) fn allows(&self, row: u32, edits: u32) -> Result<bool> {
        if matches!(self.tolerance, Tolerance::Edits(_)) {
            return Ok(true);
        }
        // A string has no more characters than bytes.
        Ok(edits <= self.tolerance.edits(self.length.max(self.rows.bytes(row)?)))
    }

    /// Compares a row that may come up again.
    pub(crate) fn visit(&mut self, row: u32) -> Result<()> {
        if self.visited.get_or_insert_default().insert(row) { self.compare(row) } else { Ok(()) }
    }

    /// Compares a row that will not come up again.
    #[inline]
    pub(crate) fn visit_last(&mut self, row: u32) -> Result<()> {
        let is_known = self.visited.as_ref().is_some_and(|visited| visited.contains(&row));
        if is_known { Ok(()) } else { self.compare(row) }
    }

    fn compare(&mut self, row: u32) -> Result<()> {
        let Some(reach) = self.reach(row).filter(|_| row >= self.least && self.filter.passes(row))
        else {
            return Ok(());
        };
        self.stats.distances += 1;
        let string = self.rows.get(row)?;
        let (reach, divisor) = match self.tolerance {
            Tolerance::Edits(_) => (reach, 1),
            Tolerance::Share(_) => {
                let longer = self.length.max(string.chars().count());
                (self.tolerance.edits(longer), longer)
            }
        };
        if let Some(edits) = self.pattern.distance_within(string, reach)
            && !is_blank(string)
        {
            self.found.offer(row, edits as f64 / divisor as f64);
            if let Some(last) = self.found.last() {
                let is_relative = matches!(self.tolerance, Tolerance::Share(_));
                self.tolerance = Tolerance::new(last.distance, is_relative);
                self.most_edits = self.tolerance.reach(self.length);
            }
        }
        Ok(())
    }

    /// The answer, after comparing each of `rows` too.
    #[inline(always)]
    pub(crate) fn scan(mut self, rows: Range<u32>) -> Result<Answer> {
        if !rows.is_empty() {
            let mut shown = [Collector::new(Nearest::new(0), rows.start.max(self.least))];
            ExactScan::new(rows.end as usize, self.filter).by_ids(&mut shown, 512, |ids, _| {
                ids.iter().try_for_each(|&row| self.visit_last(row))
            })?;
            self.stats.candidates += shown[0].stats.candidates;
        }
        Ok(self.into_answer())
    }

    #[inline(always)]
    pub(crate) fn into_answer(self) -> Answer {
        self.found.into_answer(self.stats)
    }
}
