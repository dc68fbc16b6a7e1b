//! The k-nearest-neighbour join, by an index nested loop in bounded memory.
//!
//! Only originals are indexed and ask. Each part of the targets is indexed in turn, and what the
//! queries find there is merged into their [`lists`]. The copies are put back last. That loses
//! nothing, since a copy never ranks before its original.

mod lists;
mod source;

use std::io;

use lsh_core::{Answer, Error, Neighbour, QueryStats};

use self::lists::Lists;
pub use self::source::{NearestIndex, Rankable};
use crate::copies::Copies;
use crate::records::{capacity, find_copies};
use crate::{Listed, Result, ScoredPair, Settings};

/// Queries that are asked at once: enough for an index to group them by the cells that they probe.
const QUERIES_A_BATCH: usize = 16_384;
/// The most bytes of neighbours in one buffer, whatever the budget.
const MOST_HELD: usize = 2 << 30;
/// Pairs are delivered once there are this many.
const PAIRS_A_BATCH: usize = 4096;

/// Streams to `sink` a pair of each record, as `a`, with each of its `k` nearest: other records of
/// its own collection, or those of the second if there are two. The pairs are sorted by `a`, then by
/// distance, then by `b`. Each of the two is a position in its own collection.
///
/// Records that take more than half of the memory budget are indexed a part at a time, and lists of
/// neighbours that take more than a quarter wait in a temporary file.
///
/// # Errors
///
/// `k` is 0, the source, a temporary file or `sink` fails, or the join is cancelled.
///
/// # Example
///
/// ```
/// use lsh_join::{Rankable, Result, Settings};
///
/// /// The edges of the k-nearest-neighbour graph.
/// fn edges(records: &dyn Rankable, k: usize) -> Result<Vec<(u32, u32)>> {
///     let mut edges = Vec::new();
///     lsh_join::neighbours(records, k, &Settings::default(), &mut |pairs| {
///         Ok(edges.extend(pairs.iter().map(|pair| (pair.a, pair.b))))
///     })?;
///     Ok(edges)
/// }
/// ```
pub fn neighbours(
    source: &dyn Rankable,
    k: usize,
    settings: &Settings<'_>,
    sink: &mut dyn FnMut(&[ScoredPair]) -> io::Result<()>,
) -> Result<Listed> {
    if k == 0 {
        return Err(Error::parameter("k", "at least 1", 0).into());
    }
    let (sides, copies) = (source.sides(), find_copies(source, settings)?);
    let rows = Vec::from_iter((0..sides.rows() as u32).filter(|&row| copies.is_original(row)));
    let (queries, targets) = match sides.split() {
        Some(split) => rows.split_at(rows.partition_point(|&row| row < split)),
        None => (&rows[..], &rows[..]),
    };
    let join = Join { source, settings, copies: &copies, queries, k };
    let (lists, stats) = join.search(targets)?;
    Ok(Listed { pairs: join.deliver(&lists, sink)?, stats })
}

struct Join<'a> {
    source: &'a dyn Rankable,
    settings: &'a Settings<'a>,
    copies: &'a Copies,
    /// The originals that ask, in order.
    queries: &'a [u32],
    k: usize,
}

impl Join<'_> {
    /// The nearest of `targets` for each query. One that has copies may list itself for them.
    fn search(&self, targets: &[u32]) -> Result<(Lists, QueryStats)> {
        let Self { source, settings, copies, queries, k } = *self;
        let (room, width) = (settings.quarter_budget().min(MOST_HELD), k.min(targets.len()) + 1);
        let answer_bytes = size_of::<Answer>() + width * size_of::<Neighbour>();
        let record_bytes = (source.bytes() / source.sides().rows().max(1) as u64) as usize;
        let own_batch = (room / answer_bytes).max(1);
        let batch = (room / (answer_bytes + record_bytes)).clamp(1, QUERIES_A_BATCH);

        let (mut lists, mut stats) =
            (Lists::new(queries.len(), width, room)?, QueryStats::default());
        // With no targets the queries are still asked, so that a faulty record is refused.
        let parts = targets.len().div_ceil(capacity(source, settings).max(1)).max(1);
        let edge = |part: usize| (part as u64 * targets.len() as u64 / parts as u64) as usize;
        for part in (0..parts).map(|part| edge(part)..edge(part + 1)) {
            let rows = &targets[part.clone()];
            let index = source.rank(rows, queries, k.min(rows.len()).max(1))?;
            // The queries that are in the index.
            let own = if source.sides().split().is_none() { part } else { 0..0 };
            settings.progress.stage("searching", queries.len() as u64);
            let mut first = 0;
            while first < queries.len() {
                let (end, mut answers);
                if own.contains(&first) {
                    end = own.end.min(first + own_batch);
                    let positions = (first - own.start) as u32..(end - own.start) as u32;
                    answers = index.graph(positions.clone(), settings.progress)?;
                    for (answer, id) in answers.iter_mut().zip(positions) {
                        if copies.last(rows[id as usize]) != rows[id as usize] {
                            let itself = Neighbour { id, distance: index.own_distance(id)? };
                            answer.neighbours.reserve_exact(1);
                            answer.neighbours.push(itself);
                        }
                    }
                } else {
                    end = if first < own.start { own.start } else { queries.len() }
                        .min(first + batch);
                    answers = index.search(&queries[first..end])?;
                    settings.progress.advance((end - first) as u64)?;
                }
                for answer in &mut answers {
                    stats += answer.stats;
                    answer.neighbours.iter_mut().for_each(|it| it.id = rows[it.id as usize]);
                }
                lists.merge(first, answers)?;
                first = end;
            }
        }
        Ok((lists, stats))
    }

    /// Returns the number of pairs.
    fn deliver(
        &self,
        lists: &Lists,
        sink: &mut dyn FnMut(&[ScoredPair]) -> io::Result<()>,
    ) -> Result<u64> {
        // Each row that asks, with the query that stands for it.
        let mut asking: Vec<(u32, u32)> = Vec::new();
        for (&original, query) in self.queries.iter().zip(0..) {
            asking.extend(self.copies.rows(original, 0).map(|row| (row, query)));
        }
        asking.sort_unstable();
        let offset = self.source.sides().split().unwrap_or(0);
        let (mut originals, mut nearest, mut pairs, mut delivered) = (vec![], vec![], vec![], 0);
        for batch in asking.chunks(PAIRS_A_BATCH.div_ceil(self.k)) {
            pairs.clear();
            for &(a, query) in batch {
                lists.read(query as usize, &mut originals)?;
                self.expand(a, &originals, &mut nearest);
                pairs.extend(nearest.iter().filter_map(|it| {
                    Some(ScoredPair {
                        a,
                        b: it.id - offset,
                        score: self.source.score(it.distance)?,
                    })
                }));
            }
            if !pairs.is_empty() {
                sink(&pairs)?;
            }
            delivered += pairs.len() as u64;
            self.settings.progress.advance(0)?;
        }
        Ok(delivered)
    }

    /// Replaces `nearest` with the k nearest to `row` of the other rows that `originals` stand for.
    fn expand(&self, row: u32, originals: &[Neighbour], nearest: &mut Vec<Neighbour>) {
        nearest.clear();
        for tied in originals.chunk_by(|a, b| a.distance == b.distance) {
            let (start, wanted) = (nearest.len(), self.k - nearest.len());
            for &Neighbour { id, distance } in tied {
                let others = self.copies.rows(id, 0).filter(|&other| other != row);
                nearest.extend(others.take(wanted).map(|id| Neighbour { id, distance }));
            }
            nearest[start..].sort_unstable();
            nearest.truncate(self.k);
        }
    }
}
