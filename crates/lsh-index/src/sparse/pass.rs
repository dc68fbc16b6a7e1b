//! Exact cosine search, a term at a time: the length bounds of L2AP (Anastasiu and Karypis, 2014)
//! under the rising threshold of MaxScore (Turtle and Flood, 1995).
//!
//! Once the rests of two vectors multiply to less than r, all their remaining coordinates add less
//! than r to the cosine. Those papers leave unread all that they can, and verify every row that
//! they meet. Here r is only a part of the cosine needed, so a row must gather the other part
//! from the lists before it is verified, and few do.

use std::cmp::Reverse;

use lsh_core::{Result, SparseEntry};

use super::accumulator::{Accumulator, FULL};
use super::postings::{Postings, head};
use super::verifier::Verifier;
use crate::Search;

/// A row must gather half of the needed cosine, but no more than this, which few unrelated rows do.
const MOST_GATHERED: f64 = 0.18;
/// Far more than rounding can take from a bound.
const SLACK: f64 = 1e-6;

/// One query's pass over the lists.
pub(super) struct Pass<'a, 'q> {
    sums: &'a mut Accumulator,
    found: &'a mut Verifier<'q>,
    search: &'a Search<'a>,
    /// No row's cosine is as much as this above its sum. It never falls.
    unread: f64,
}

impl<'a, 'q> Pass<'a, 'q> {
    pub(super) fn new(
        sums: &'a mut Accumulator,
        found: &'a mut Verifier<'q>,
        search: &'a Search<'a>,
    ) -> Self {
        Self { sums, found, search, unread: 0.0 }
    }

    /// `query` is in the order of the lists.
    pub(super) fn run(
        &mut self,
        query: &[SparseEntry],
        lists: &[Postings],
        rows: u32,
    ) -> Result<()> {
        let (scale, k) = (self.found.square.sqrt().recip(), self.found.k);
        let (mut squared_rest, mut next_look) = (1.0, k.saturating_mul(64) as u64);
        for entry in query.iter().rev() {
            let (value, rest) =
                (f64::from(entry.value).abs() * scale, (squared_rest + SLACK).sqrt());
            squared_rest -= value * value;
            for postings in lists {
                let list = postings.list(entry.index)?;
                // Before the work doubles, the most promising rows may lower the limit.
                let work = self.found.stats.candidates + list.len() as u64;
                if work >= next_look && !self.sums.reached.is_empty() {
                    self.verify_best(k)?;
                    next_look = 2 * work;
                }
                self.unread = (self.needed() / 2.0).max(self.needed() - MOST_GATHERED);
                let amounts = head(list, self.unread / rest, value);
                self.found.stats.candidates += self.sums.add(amounts, self.mark())?;
                self.found.stats.buckets += 1;
            }
            if squared_rest + SLACK < self.unread * self.unread {
                break;
            }
        }
        self.verify_best(usize::MAX)?;
        // Rows with nothing in common tie at distance 1, where the lowest win.
        let (mut others, mut tied) = (0..rows, 0);
        while self.found.limit() >= 1.0
            && tied < k
            && let Some(row) = others.find(|&row| self.sums.claim(row) && self.search.passes(row))
        {
            tied += usize::from(self.found.verify(row)? <= 1.0);
        }
        Ok(())
    }

    /// A little less than the cosine that a row needs.
    fn needed(&self) -> f64 {
        (1.0 - self.found.limit() - SLACK).max(0.0)
    }

    /// The sum that a row needs.
    fn mark(&self) -> u32 {
        (((self.needed() - self.unread) * f64::from(FULL)) as u32).max(1)
    }

    /// Verifies up to `most` of the rows that have the sum that they need, greatest first.
    fn verify_best(&mut self, most: usize) -> Result<()> {
        let (mark, mut rows) = (self.mark(), std::mem::take(&mut self.sums.reached));
        // A row that is dropped comes back if it reaches a later mark.
        rows.retain(|&row| {
            self.sums.sum(row) >= mark && !self.sums.is_claimed(row) && self.search.passes(row)
        });
        let (most, order) = (most.min(rows.len()), |&row: &u32| (Reverse(self.sums.sum(row)), row));
        if most < rows.len() {
            rows.select_nth_unstable_by_key(most, order);
        }
        if self.found.k < most {
            rows[..most].sort_unstable_by_key(order);
        }
        rows.iter().take(most.min(16)).for_each(|&row| self.found.prefetch(row));
        for (at, &row) in rows[..most].iter().enumerate() {
            rows[..most].get(at + 16).into_iter().for_each(|&row| self.found.prefetch(row));
            if self.sums.sum(row) >= self.mark() && self.sums.claim(row) {
                self.found.verify(row)?;
            }
        }
        self.sums.reached = rows;
        Ok(())
    }
}
