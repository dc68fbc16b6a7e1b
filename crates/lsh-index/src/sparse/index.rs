//! Sparse vectors with their inverted lists, which can grow and be stored.

use lsh_core::scan::{Collector, ExactScan};
#[cfg(feature = "serde")]
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{
    Answer, MAX_POINTS, Nearest, Points, PointsMut, Ragged, Result, SparseEntry, check,
};

use super::accumulator::Accumulator;
use super::order::Order;
use super::pass::Pass;
use super::postings::Postings;
use super::verifier::{self, Verifier};
use crate::Search;
use crate::batch::in_row;

/// Added rows get lists of their own, which merge with those of up to this many times as many rows.
const GROWTH: usize = 4;

/// Sparse vectors with inverted lists, which find the nearest by cosine, exactly.
///
/// It is fastest if values are positive and few coordinates are common. A zero vector matches nothing.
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
    order: Order,
}

impl CosineIndex {
    /// Lists `vectors` whose low indices are the common ones, as [`TfIdf`](super::TfIdf) makes them.
    /// Others are searched as exactly, but more slowly.
    ///
    /// # Errors
    ///
    /// A vector is malformed, or they have 2^32 values or more.
    pub fn build(vectors: Ragged<SparseEntry>) -> Result<Self> {
        Self::scan(vectors)?.listed(Order::default())
    }

    /// Like [`build`](Self::build) for any vectors: it counts which coordinates are common.
    ///
    /// # Errors
    ///
    /// As for [`build`](Self::build).
    pub fn build_reordered(vectors: Ragged<SparseEntry>) -> Result<Self> {
        let scan = Self::scan(vectors)?;
        let order = Order::count(&scan.vectors)?;
        scan.listed(order)
    }

    fn listed(self, order: Order) -> Result<Self> {
        let postings = Postings::build(&self.vectors, 0..self.vectors.len() as u32, &order)?;
        Ok(Self { lists: Some(vec![postings]), order, ..self })
    }

    /// Keeps `vectors` without lists, so that each query is compared with all of them.
    ///
    /// # Errors
    ///
    /// A vector is malformed, or there are too many.
    pub fn scan(vectors: Ragged<SparseEntry>) -> Result<Self> {
        check_all(&vectors, 0)?;
        Ok(Self { vectors, lists: None, order: Order::default() })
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

    /// Gives the vectors back.
    #[must_use]
    pub fn into_vectors(self) -> Ragged<SparseEntry> {
        self.vectors
    }

    /// Whether it is more than a [scan](Self::scan).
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
            lists.push(Postings::build(&self.vectors, first..end, &self.order)?);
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
                Pass::new(sums, &mut found, search).run(
                    &self.order.sorted(query)?,
                    lists,
                    rows as u32,
                )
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

/// What follows the vectors in a file, with the number of runs. Add only at the end.
#[cfg(feature = "serde")]
#[derive(serde::Serialize, serde::Deserialize)]
enum Layout {
    Scan,
    Lists(usize),
    Reordered(usize),
}

#[cfg(feature = "serde")]
impl Store for CosineIndex {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        self.vectors.write(writer)?;
        let runs = self.lists.as_ref().map(Vec::len);
        match (runs, &self.order.0) {
            (None, _) => writer.value(&Layout::Scan)?,
            (Some(runs), counts) if counts.is_empty() => writer.value(&Layout::Lists(runs))?,
            (Some(runs), counts) => {
                writer.value(&Layout::Reordered(runs))?;
                counts.write(writer)?;
            }
        }
        self.lists.iter().flatten().try_for_each(|postings| postings.write(writer))
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let vectors = Ragged::read(reader)?;
        let (runs, order) = match reader.value()? {
            Layout::Scan => (None, Order::default()),
            Layout::Lists(runs) => (Some(runs), Order::default()),
            Layout::Reordered(runs) => (Some(runs), Order(Store::read(reader)?)),
        };
        let read = |runs| (0..runs).map(|_| Postings::read(reader)).collect::<Result<Vec<_>>>();
        let lists = runs.map(read).transpose()?;
        let follow = |end, next: &Postings| (next.rows.start == end).then_some(next.rows.end);
        let end = lists.as_ref().map(|lists| lists.iter().try_fold(0, follow));
        if end.is_some_and(|end| end.map(|end| end as usize) != Some(vectors.len())) {
            return Err(lsh_core::Error::damaged(
                "the inverted lists are not those of the vectors",
            ));
        }
        Ok(Self { vectors, lists, order })
    }
}
