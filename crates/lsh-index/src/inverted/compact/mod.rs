//! Search among short records that are smaller than their sets, as a text is than its shingles.
//!
//! Only the records are held, and the few that a query must verify are decoded again. They are ranked
//! by the size of their sets, so that the length filter leaves a range of each inverted list, as in
//! SimString (Okazaki and Tsujii, 2010). A set that may lack m of the query's elements is in one of
//! the m + 1 shortest lists, so a query for close sets reads little more than those. Where even
//! they are long, hash tables stand in.

mod bands;
mod counts;
mod decoder;
mod overlap;
mod postings;
mod query;
mod run;
mod view;

#[cfg(feature = "serde")]
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Answer, Banding, Error, MAX_POINTS, Points, Result, Want, check, parallel};

pub use self::decoder::Decoder;
pub use self::overlap::Overlap;
use self::query::Query;
use self::run::Run;
use crate::Search;

/// Added records are listed again with the run before them, unless that is this many times larger.
/// Each run has a fixed cost in every query, so the ratio is high.
const GROWTH: usize = 32;
/// About the most bytes of records in a run, which leaves 32-bit positions several elements a byte.
const RUN_BYTES: usize = 1 << 29;

/// Records, and inverted lists of their sets that take about three bytes for each element. Every
/// call must be given the same [`Decoder`].
///
/// # Example
///
/// ```
/// use lsh_index::{CompactLists, Decoder, Overlap, Result, Search, Want};
///
/// struct Letters;
/// impl Decoder for Letters {
///     fn elements(&self, record: &[u8], elements: &mut Vec<u64>) -> Result<()> {
///         *elements = record.iter().map(|&letter| letter.into()).collect();
///         Ok(())
///     }
/// }
///
/// let mut lists = CompactLists::default();
/// lists.extend(&[b"heron", b"barn owl"], &Letters)?;
/// let (query, want) = (Letters.set(b"wren")?, Want::Nearest(1));
/// let answer = lists.search(&query, Overlap::Jaccard, want, 1.0, &Search::new(), &Letters)?;
/// assert_eq!((answer.neighbours[0].id, answer.neighbours[0].distance), (0, 0.5));
/// # Ok::<(), lsh_index::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct CompactLists {
    runs: Vec<Run>,
}

impl CompactLists {
    /// The number of functions in a decoder's [hasher](Decoder::hasher).
    pub const FUNCTIONS: usize = bands::FUNCTIONS;

    /// Appends `records`. Adding few at a time lists each a logarithmic number of times.
    ///
    /// # Errors
    ///
    /// A record is gigabytes long, or stored data is damaged. None is then added.
    pub fn extend(&mut self, records: &[&[u8]], decoder: &dyn Decoder) -> Result<()> {
        if records.is_empty() {
            return Ok(());
        }
        check::count("the number of points", self.len() + records.len(), MAX_POINTS)?;
        let (mut kept, mut first) = (self.runs.len(), self.len());
        let mut bytes: usize = records.iter().map(|record| record.len()).sum();
        for run in self.runs.iter().rev() {
            bytes += run.record_bytes();
            if run.len() / GROWTH > self.len() - first + records.len() || bytes > RUN_BYTES {
                break;
            }
            (kept, first) = (kept - 1, run.first);
        }
        let mut all = (first..self.len()).map(|id| self.point(id)).collect::<Result<Vec<_>>>()?;
        all.extend(records);
        let (mut rest, mut runs) = (&all[..], Vec::new());
        while !rest.is_empty() {
            let starts = rest
                .iter()
                .scan(0, |end, record| Some(std::mem::replace(end, *end + record.len())));
            let (own, later) = rest.split_at(starts.take_while(|&start| start < RUN_BYTES).count());
            let sets = parallel::ragged(own.len(), |row| decoder.set(own[row]))?;
            runs.push(Run::build(first, own, &postings::rows(&sets)?, decoder.hasher())?);
            (rest, first) = (later, first + own.len());
        }
        self.runs.splice(kept.., runs);
        Ok(())
    }

    /// About the bytes that the records and their lists take.
    #[must_use]
    pub fn bytes(&self) -> usize {
        self.runs.iter().map(Run::bytes).sum()
    }

    /// The bytes of the records alone.
    #[must_use]
    pub fn record_bytes(&self) -> usize {
        self.runs.iter().map(Run::record_bytes).sum()
    }

    /// The k and L of any tables that a Jaccard query may use at `recall`. Without, it is exact.
    #[must_use]
    pub fn banding(&self, want: Want, recall: f64) -> Option<Banding> {
        let mut all = self.runs.iter().filter_map(|run| run.bands.as_ref());
        all.find(|it| it.tables(want.least_limit(), recall).is_some()).map(|it| it.banding)
    }

    /// The answer for a `query` of distinct elements, less the sets beyond `bound`. Empty sets
    /// match nothing.
    ///
    /// # Errors
    ///
    /// The recall is out of range, or stored data is damaged.
    pub fn search(
        &self,
        query: &[u64],
        overlap: Overlap,
        want: Want,
        bound: f64,
        search: &Search<'_>,
        decoder: &dyn Decoder,
    ) -> Result<Answer> {
        search.check()?;
        Query::new(query, overlap, want, search, decoder).answer(&self.runs, bound)
    }
}

impl Points for CompactLists {
    type Point = [u8];

    fn len(&self) -> usize {
        self.runs.last().map_or(0, |run| run.first + run.len())
    }

    fn point(&self, row: usize) -> Result<&[u8]> {
        let run = self.runs.iter().find(|run| row < run.first + run.len());
        let run = run.ok_or_else(|| Error::damaged("a position is out of bounds"))?;
        run.record(row - run.first)
    }
}

#[cfg(feature = "serde")]
impl Store for CompactLists {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        writer.value(&self.runs.len())?;
        self.runs.iter().try_for_each(|run| run.write(writer))
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let mut lists = Self::default();
        for _ in 0..reader.value::<usize>()? {
            lists.runs.push(Run::read(lists.len(), reader)?);
        }
        check::count("the number of points", lists.len().max(1), MAX_POINTS)
            .map_err(Error::damaged)?;
        Ok(lists)
    }
}
