//! Cutting queries into batches, which shrink where each query finds many pairs.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use crate::Result;

/// A thread holds all the pairs of its batch, which should be about this many at most.
const PAIRS: usize = 1 << 18;

/// The queries of the next batch, at most `most`, so that it finds about `pairs` pairs if it fares
/// like the last, in which `asked` queries `found` that many.
pub(crate) fn next_size(pairs: usize, asked: usize, found: usize, most: usize) -> usize {
    (pairs * asked.max(1) / found.max(1)).clamp(1, most)
}

/// Consecutive batches of `0..queries`. Each is cut when it is first asked for, by what the latest
/// one found.
pub(crate) struct Batches {
    queries: usize,
    largest: usize,
    size: AtomicUsize,
    /// The start of each batch so far, and the end of the last.
    bounds: Mutex<Vec<usize>>,
}

impl Batches {
    /// The first batch allows for each query to find `expected` pairs.
    pub(crate) fn new(queries: usize, largest: usize, expected: usize) -> Self {
        let largest = largest.max(1);
        let size = next_size(PAIRS, 1, expected, largest).into();
        Self { queries, largest, size, bounds: vec![0].into() }
    }

    /// Runs `search` on batch `number`, unless the queries end before it, and has it append to
    /// `found`. There are at most as many batches as queries.
    pub(crate) fn search<T>(
        &self,
        number: usize,
        found: &mut Vec<T>,
        search: impl FnOnce(Range<usize>, &mut Vec<T>) -> Result<()>,
    ) -> Result<()> {
        if self.largest == 1 {
            return search(number..number + 1, found);
        }
        let Some(batch) = self.cut(number) else { return Ok(()) };
        let (asked, before) = (batch.len(), found.len());
        search(batch, found)?;
        let most = self.largest.min(8 * asked);
        self.size.store(next_size(PAIRS, asked, found.len() - before, most), Relaxed);
        Ok(())
    }

    fn cut(&self, number: usize) -> Option<Range<usize>> {
        let mut bounds = self.bounds.lock().unwrap_or_else(PoisonError::into_inner);
        while bounds.len() <= number + 1 {
            let start = *bounds.last().filter(|&&start| start < self.queries)?;
            bounds.push(self.queries.min(start + self.size.load(Relaxed)));
        }
        Some(bounds[number]..bounds[number + 1])
    }
}
