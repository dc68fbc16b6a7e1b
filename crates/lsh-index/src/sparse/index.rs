//! Exact cosine search, a term at a time: the length bounds of L2AP (Anastasiu and Karypis, 2014)
//! under the rising threshold of MaxScore (Turtle and Flood, 1995).
//!
//! Once the rests of two vectors multiply to less than r, all their remaining coordinates add less
//! than r to the cosine. Those papers leave unread all that they can, and verify every row that
//! they meet. Here r is only a part of the cosine needed, so a row must gather the other part
//! from the lists before it is verified, and few do.

use std::cmp::Reverse;

use lsh_core::scan::{Collector, ExactScan};
#[cfg(feature = "serde")]
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{
    Answer, MAX_POINTS, Nearest, Points, PointsMut, Ragged, Result, SparseEntry, check,
};

use super::accumulator::{Accumulator, FULL};
use super::postings::{Postings, head};
use super::verifier::{self, Verifier};
use crate::Search;
use crate::batch::in_row;

/// A row must gather half of the needed cosine, but no more than this, which few unrelated rows do.
const MOST_GATHERED: f64 = 0.18;
/// Far more than rounding can take from a bound.
const SLACK: f64 = 1e-6;
/// Added rows get lists of their own, which merge with those of up to this many times as many rows.
const GROWTH: usize = 4;

/// Sparse vectors with inverted lists, which find the nearest by cosine, exactly.
///
/// It is fastest if values are positive and low indices are the common ones, as
/// [`TfIdf`](super::TfIdf) makes them. A zero vector matches nothing.
///
/// # Example
///
/// ```
/// use lsh_index::Search;
/// use lsh_index::lsh_core::SparseEntry;
/// use lsh_index::sparse::CosineIndex;
///
/// let vector = |indices: &[u32]| Vec::from_iter(indices.iter().map(|&index| SparseEntry { index, value: 1.0 }));
/// let index = CosineIndex::build([vector(&[0, 1, 2, 3]), vector(&[0, 4])].into_iter().collect())?;
/// let found = index.search(&vector(&[3]), 5, 0.6, &Search::new())?.neighbours;
/// assert_eq!((found.len(), found[0].id, found[0].distance), (1, 0, 0.5));
/// # Ok::<(), lsh_index::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct CosineIndex {
    vectors: Ragged<SparseEntry>,
    /// Runs of rows, in order and longest first. A scan has none.
    lists: Option<Vec<Postings>>,
}

impl CosineIndex {
    /// Lists `vectors`.
    ///
    /// # Errors
    ///
    /// A vector is malformed, or they have 2^32 values or more.
    pub fn build(vectors: Ragged<SparseEntry>) -> Result<Self> {
        let Self { vectors, .. } = Self::scan(vectors)?;
        Ok(Self { lists: Some(vec![Postings::build(&vectors, 0..vectors.len() as u32)?]), vectors })
    }

    /// Keeps `vectors` without lists, so that each query is compared with all of them.
    ///
    /// # Errors
    ///
    /// A vector is malformed, or there are too many.
    pub fn scan(vectors: Ragged<SparseEntry>) -> Result<Self> {
        check_all(&vectors, 0)?;
        Ok(Self { vectors, lists: None })
    }

    /// About how many bytes `vectors` take. Their lists take as many again.
    #[must_use]
    pub fn bytes(vectors: &Ragged<SparseEntry>) -> usize {
        8 * (vectors.elements() + vectors.len())
    }

    /// The vectors.
    #[must_use]
    pub fn vectors(&self) -> &Ragged<SparseEntry> {
        &self.vectors
    }

    /// Whether it was made by [`build`](Self::build).
    #[must_use]
    pub fn has_lists(&self) -> bool {
        self.lists.is_some()
    }

    /// The cosine distance between two rows.
    ///
    /// # Errors
    ///
    /// There is no such row, or stored data is damaged.
    pub fn distance(&self, a: u32, b: u32) -> Result<f64> {
        Ok(verifier::distance(self.vectors.point(a as usize)?, self.vectors.point(b as usize)?))
    }

    /// Appends rows. Each is listed again only a logarithmic number of times as the index grows.
    ///
    /// # Errors
    ///
    /// A vector is malformed or there are too many, and then none is added; or stored data is damaged.
    pub fn extend(&mut self, vectors: &Ragged<SparseEntry>) -> Result<()> {
        let mut first = self.vectors.len() as u32;
        check_all(vectors, self.vectors.len())?;
        let values = self.vectors.elements() + vectors.elements();
        check::count("the number of non-zero values", values.max(1), u32::MAX as usize)?;
        (0..vectors.len()).try_for_each(|row| self.vectors.push(vectors.point(row)?))?;
        if let Some(lists) = &mut self.lists {
            let end = self.vectors.len() as u32;
            while let Some(last) = lists.pop_if(|it| it.rows.len() <= GROWTH * (first..end).len()) {
                first = last.rows.start;
            }
            lists.push(Postings::build(&self.vectors, first..end)?);
        }
        Ok(())
    }

    /// The `k` nearest rows among those at most `radius` away, with ties going to the lowest.
    /// `usize::MAX` or `f64::MAX` lifts either bound. Only the filters of `search` apply.
    ///
    /// # Errors
    ///
    /// The query is malformed, the radius is negative, or stored data is damaged.
    pub fn search(
        &self,
        query: &[SparseEntry],
        k: usize,
        radius: f64,
        search: &Search<'_>,
    ) -> Result<Answer> {
        let (rows, mut found) =
            (self.vectors.len(), Verifier::new(&self.vectors, query, (k, radius))?);
        match &self.lists {
            _ if found.is_idle() => {}
            Some(lists) => Accumulator::with(rows, |sums| {
                Pass { sums, found: &mut found, search, unread: 0.0 }.run(lists, rows as u32)
            })?,
            None => {
                let own = &mut [Collector::new(Nearest::new(0), search.first.min(rows) as u32)];
                ExactScan::new(rows, search.filter).by_ids(own, 256, |ids, _| {
                    ids.iter().try_for_each(|&row| found.verify(row).map(drop))
                })?;
                found.stats = own[0].stats;
            }
        }
        Ok(found.into_answer())
    }
}

fn check_all(vectors: &Ragged<SparseEntry>, held: usize) -> Result<()> {
    check::count("the number of points", (held + vectors.len()).max(1), MAX_POINTS)?;
    (0..vectors.len())
        .try_for_each(|row| SparseEntry::check(vectors.point(row)?).map_err(in_row(row)))
}

/// One query's pass over the lists.
struct Pass<'a, 'q> {
    sums: &'a mut Accumulator,
    found: &'a mut Verifier<'q>,
    search: &'a Search<'a>,
    /// No row's cosine is as much as this above its sum. It never falls.
    unread: f64,
}

impl Pass<'_, '_> {
    fn run(&mut self, lists: &[Postings], rows: u32) -> Result<()> {
        let (query, scale, k) = (self.found.query, self.found.square.sqrt().recip(), self.found.k);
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

#[cfg(feature = "serde")]
impl Store for CosineIndex {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        self.vectors.write(writer)?;
        writer.value(&self.lists.as_ref().map(Vec::len))?;
        self.lists.iter().flatten().try_for_each(|postings| postings.write(writer))
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (vectors, runs): (Ragged<_>, Option<usize>) = (Ragged::read(reader)?, reader.value()?);
        let read = |runs| (0..runs).map(|_| Postings::read(reader)).collect::<Result<Vec<_>>>();
        let lists = runs.map(read).transpose()?;
        let follow = |end, next: &Postings| (next.rows.start == end).then_some(next.rows.end);
        let end = lists.as_ref().map(|lists| lists.iter().try_fold(0, follow));
        if end.is_some_and(|end| end.map(|end| end as usize) != Some(vectors.len())) {
            return Err(lsh_core::Error::damaged(
                "the inverted lists are not those of the vectors",
            ));
        }
        Ok(Self { vectors, lists })
    }
}
