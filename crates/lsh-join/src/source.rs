//! The half of a join that knows a metric.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use lsh_core::{Filter, QueryStats};

use crate::batches::Batches;
use crate::parallel::in_order;
use crate::partition::SMALL_GROUP;
use crate::{Partition, Result, Settings, Sides};

/// Two close records, by position, and their verified score.
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct ScoredPair {
    /// The earlier record, or the one from the first of two inputs.
    pub a: u32,
    /// The later record, or the one from the second input.
    pub b: u32,
    /// A similarity or a distance, as the metric has it.
    pub score: f64,
}

/// What two records were found to be.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Comparison {
    /// A pair, with this score.
    Close(f64),
    /// No pair, with this score.
    Apart(f64),
}

/// Finds verified close pairs under one metric. [`pairs`](crate::pairs) and [`dedup`](crate::dedup)
/// do the rest, and never look at what a score means.
///
/// Most metrics need no source of their own: see [`BandedSource`](crate::BandedSource) and
/// [`IndexedSource`](crate::IndexedSource).
pub trait PairSource: Sync {
    /// How many records there are.
    fn sides(&self) -> Sides;

    /// The score of a record and its copy, if the [partition](Self::partition) has any copies.
    fn identical_score(&self) -> f64;

    /// Finds the copies, and cuts the other rows into groups between which there is no pair.
    ///
    /// # Errors
    ///
    /// A record cannot be read or is refused, or the join is cancelled. So it is for every method.
    fn partition(&self, settings: &Settings<'_>) -> Result<Partition>;

    /// The most targets that one index may have.
    fn capacity(&self, _settings: &Settings<'_>) -> usize {
        usize::MAX
    }

    /// Whether, between two collections, the rows of the first are the targets and those of the
    /// second ask. Scores and results are the same either way.
    fn indexes_first(&self) -> bool {
        false
    }

    /// The fewest rows of a [block](Settings::blocks) that repay an index. The pairs of smaller ones
    /// go to [`compare`](Self::compare), many blocks at a time.
    fn fewest_indexed(&self) -> usize {
        0
    }

    /// Indexes some rows of one group.
    ///
    /// # Errors
    ///
    /// See [`partition`](Self::partition).
    fn index<'a>(
        &'a self,
        members: &Members<'_>,
        settings: &Settings<'a>,
    ) -> Result<Box<dyn Searcher + 'a>>;

    /// Compares the two rows of each pair, with no index.
    ///
    /// # Errors
    ///
    /// See [`partition`](Self::partition).
    fn compare(&self, pairs: &[(u32, u32)], settings: &Settings<'_>) -> Result<Vec<Comparison>>;
}

/// The partition of `source`, with its groups cut by block.
pub(crate) fn partition(source: &dyn PairSource, settings: &Settings<'_>) -> Result<Partition> {
    settings.check_blocks(source.sides())?;
    let mut partition = source.partition(settings)?;
    if settings.blocks.is_some() {
        let room = SMALL_GROUP.min(source.capacity(settings));
        let packing = (source.fewest_indexed().min(room), room);
        partition.groups = partition.groups.by_block(source.sides(), packing, settings);
    }
    Ok(partition)
}

/// Some rows of one group. An index knows each by its position here, and calls it a member.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Members<'a> {
    /// The row of each member, in any order.
    pub rows: &'a [u32],
    /// The members that must be findable, which are the last. No query looks before them.
    pub targets: Range<u32>,
    /// Whether these are all the rows of their group.
    pub is_whole: bool,
}

impl<'a> Members<'a> {
    pub(crate) fn new(rows: &'a [u32], first_target: u32, group: usize) -> Self {
        Self { rows, targets: first_target..rows.len() as u32, is_whole: rows.len() == group }
    }
}

/// One member's search for those close to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Query {
    /// The member that asks.
    pub member: u32,
    /// The first member that it may find.
    pub first: u32,
}

/// An index of some rows, which it knows by their positions.
pub trait Searcher: Sync {
    /// How many queries are best asked at once.
    fn batch(&self) -> usize {
        1
    }

    /// Appends, for each query in turn, a pair with each other member that is close and passes
    /// `filter`. The pair's `a` is the query's member.
    ///
    /// # Errors
    ///
    /// A record cannot be read or is refused, or the join is cancelled. So it is for every method.
    fn search(
        &self,
        queries: &[Query],
        filter: Filter<'_>,
        found: &mut Vec<ScoredPair>,
    ) -> Result<QueryStats>;

    /// Like [`search`](Self::search), but may leave out all of a query's pairs except the one with the
    /// lowest member.
    ///
    /// # Errors
    ///
    /// See [`search`](Self::search).
    fn search_first(
        &self,
        queries: &[Query],
        filter: Filter<'_>,
        found: &mut Vec<ScoredPair>,
    ) -> Result<QueryStats> {
        self.search(queries, filter, found)
    }

    /// Whether two targets are close. It only saves work, so it should be quick.
    ///
    /// # Errors
    ///
    /// See [`search`](Self::search).
    fn is_close(&self, a: u32, b: u32) -> Result<bool>;

    /// About what [`remove`](Self::remove) costs, in members that a filter turns down.
    fn removal_cost(&self) -> u64;

    /// Spares later searches these members, which their filters would turn down. They can still ask.
    ///
    /// # Errors
    ///
    /// See [`search`](Self::search).
    fn remove(&mut self, members: &[u32]) -> Result<()>;
}

/// Asks `queries` on `threads` threads, and hands each one's pairs to `sink` in order, if it has any.
/// Until some have been answered, each is taken to find `expected` pairs.
pub(crate) fn search_each(
    (searcher, threads): (&dyn Searcher, usize),
    (queries, expected): (&[Query], usize),
    filter: Filter<'_>,
    settings: &Settings<'_>,
    mut sink: impl FnMut(&[ScoredPair]) -> Result<()>,
) -> Result<QueryStats> {
    let largest = searcher.batch().min(queries.len().div_ceil(threads));
    let batches = Batches::new(queries.len(), largest, expected);
    let mut stats = vec![QueryStats::default(); threads];
    let search = |stats: &mut QueryStats, number: usize, found: &mut Vec<_>| {
        batches.search(number, found, |batch, found| {
            *stats += searcher.search(&queries[batch], filter, found)?;
            Ok(settings.progress.advance(0)?)
        })
    };
    in_order(queries.len(), &mut stats, search, |found| {
        found.chunk_by(|x, y| x.a == y.a).try_for_each(&mut sink)
    })?;
    Ok(stats.into_iter().sum())
}
