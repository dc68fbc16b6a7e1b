//! The index nested-loop join: a pair source from any index that answers range queries.

use lsh_core::{Answer, Filter, QueryStats};

use crate::records::{self, Records};
use crate::{
    Comparison, Members, PairSource, Partition, Query, Result, ScoredPair, Searcher, Settings,
    Sides,
};

/// Queries that share a pass over an index. A blocked scan needs about this many.
const BATCH: usize = 384;
/// Indexing a record costs about as much as finding it this many times.
const BUILD_COST: u64 = 200;
/// Planning and building an index cost about as much as comparing all pairs of this many records.
const FEWEST_INDEXED: usize = 24;

/// Records, any of which can be put in an index that answers range queries.
#[allow(clippy::missing_errors_doc, reason = "the errors are the implementation's own")]
pub trait Indexable: Records {
    /// The score of a record and its copy. With `None` there is no such score, as for inner
    /// products, and copies are joined like any other records.
    fn identical_score(&self) -> Option<f64>;

    /// Indexes `rows`, which `queries` will search.
    fn build(&self, rows: &[u32], queries: &[u32]) -> Result<Box<dyn RangeIndex + '_>>;

    /// Compares the two rows of each pair.
    fn compare(&self, pairs: &[(u32, u32)]) -> Result<Vec<Comparison>>;
}

/// Finds the records that are close to a query, by their positions among those that it was built on.
/// The `distance` of each neighbour is its score.
#[allow(clippy::missing_errors_doc, reason = "the errors are the implementation's own")]
pub trait RangeIndex: Sync {
    /// The neighbours of each of these rows, which lie in one collection.
    fn search(&self, rows: &[u32]) -> Result<Vec<Answer>>;

    /// The later neighbours of the index's own record at each of these positions.
    fn search_after(&self, positions: &[u32]) -> Result<Vec<Answer>>;

    /// Whether the records at two positions are close.
    fn is_close(&self, a: u32, b: u32) -> Result<bool>;
}

/// The pairs that an index finds when each record searches it, with that index's recall.
///
/// Copies collapse first. Records that take more than half of the memory budget are indexed a part
/// at a time.
#[derive(Debug, Clone)]
pub struct IndexedSource<R>(R);

impl<R: Indexable> IndexedSource<R> {
    /// Nothing is read or built yet.
    pub fn new(records: R) -> Self {
        Self(records)
    }

    /// The records.
    pub fn into_inner(self) -> R {
        self.0
    }
}

impl<R: Indexable> PairSource for IndexedSource<R> {
    fn sides(&self) -> Sides {
        self.0.sides()
    }

    fn identical_score(&self) -> f64 {
        self.0.identical_score().unwrap_or(f64::NAN)
    }

    fn partition(&self, settings: &Settings<'_>) -> Result<Partition> {
        let mut copies = records::find_copies(&self.0, settings)?;
        if self.0.identical_score().is_none() {
            copies.forget();
        }
        Ok(Partition::ungrouped(copies, self.sides()))
    }

    fn capacity(&self, settings: &Settings<'_>) -> usize {
        records::capacity(&self.0, settings)
    }

    fn fewest_indexed(&self) -> usize {
        FEWEST_INDEXED
    }

    fn index<'a>(
        &'a self,
        members: &Members<'_>,
        _: &Settings<'a>,
    ) -> Result<Box<dyn Searcher + 'a>> {
        let (rows, targets) = (members.rows, members.targets.clone());
        let queries: Vec<u32> =
            rows.iter().copied().filter(|&row| self.sides().asks(row)).collect();
        let index = self.0.build(&rows[targets.start as usize..targets.end as usize], &queries)?;
        Ok(Box::new(Indexed {
            records: &self.0,
            rows: rows.into(),
            targets: targets.collect(),
            index: Some(index),
        }))
    }

    fn compare(&self, pairs: &[(u32, u32)], settings: &Settings<'_>) -> Result<Vec<Comparison>> {
        let each = (self.0.bytes() / self.sides().rows().max(1) as u64).max(1);
        let size = (settings.quarter_budget() as u64 / (2 * each)).clamp(1, 1 << 16) as usize;
        let batches = pairs.chunks(size).map(|pairs| {
            settings.progress.advance(0)?;
            self.0.compare(pairs)
        });
        Ok(batches.collect::<Result<Vec<_>>>()?.concat())
    }
}

struct Indexed<'a> {
    records: &'a dyn Indexable,
    rows: Vec<u32>,
    /// The member at each position of the index.
    targets: Vec<u32>,
    /// There is none once every member is removed.
    index: Option<Box<dyn RangeIndex + 'a>>,
}

impl Indexed<'_> {
    fn position(&self, member: u32) -> Option<u32> {
        // Until a removal, the targets are one run.
        let guess = member.checked_sub(*self.targets.first()?)?;
        if self.targets.get(guess as usize) == Some(&member) {
            return Some(guess);
        }
        self.targets.binary_search(&member).ok().map(|position| position as u32)
    }
}

impl Searcher for Indexed<'_> {
    fn batch(&self) -> usize {
        BATCH
    }

    fn search(
        &self,
        queries: &[Query],
        filter: Filter<'_>,
        found: &mut Vec<ScoredPair>,
    ) -> Result<QueryStats> {
        let (Some(index), mut stats) = (&self.index, QueryStats::default()) else {
            return Ok(QueryStats::default());
        };
        let own =
            |query: &Query| self.position(query.member).filter(|_| query.first > query.member);
        let positions: Vec<u32> = queries.iter().filter_map(own).collect();
        let others = queries.iter().filter(|query| own(query).is_none());
        let rows: Vec<u32> = others.map(|query| self.rows[query.member as usize]).collect();
        let mut after =
            if positions.is_empty() { Vec::new() } else { index.search_after(&positions)? }
                .into_iter();
        let mut anywhere =
            if rows.is_empty() { Vec::new() } else { index.search(&rows)? }.into_iter();
        for query in queries {
            let answer = if own(query).is_some() { after.next() } else { anywhere.next() }
                .unwrap_or_default();
            stats += answer.stats;
            let (a, neighbours) = (query.member, answer.neighbours.into_iter());
            let pairs = neighbours.map(|n| ScoredPair {
                a,
                b: self.targets[n.id as usize],
                score: n.distance,
            });
            found.extend(
                pairs.filter(|pair| pair.b >= query.first && pair.b != a && filter.passes(pair.b)),
            );
        }
        Ok(stats)
    }

    fn is_close(&self, a: u32, b: u32) -> Result<bool> {
        match (&self.index, self.position(a), self.position(b)) {
            (Some(index), Some(a), Some(b)) => index.is_close(a, b),
            _ => Ok(false),
        }
    }

    fn removal_cost(&self) -> u64 {
        BUILD_COST * self.targets.len() as u64
    }

    fn remove(&mut self, members: &[u32]) -> Result<()> {
        let mut members = members.to_vec();
        members.sort_unstable();
        self.targets.retain(|member| members.binary_search(member).is_err());
        let rows: Vec<u32> =
            self.targets.iter().map(|&member| self.rows[member as usize]).collect();
        // The old index goes first, so that there is room for the new one.
        self.index = None;
        if !rows.is_empty() {
            let asks = |row: &u32| self.records.sides().asks(*row);
            let queries: Vec<u32> = self.rows.iter().copied().filter(asks).collect();
            self.index = Some(self.records.build(&rows, &queries)?);
        }
        Ok(())
    }
}
