//! The k-nearest-neighbour join, by an index nested loop in bounded memory.
//!
//! Only originals are indexed and ask. Each part of the targets is indexed in turn, and what the
//! queries find there is merged into their [`lists`]. The copies are put back last. That loses
//! nothing, since a copy never ranks before its original.

mod blocks;
mod lists;
mod search;
mod source;

use std::io;

use lsh_core::{Error, Neighbour};

use self::blocks::Blocks;
use self::lists::Lists;
use self::search::{Search, room};
pub use self::source::{NearestIndex, Rankable};
use crate::records::find_copies;
use crate::{Listed, Result, ScoredPair, Settings};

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
    settings.check_blocks(source.sides())?;
    let (sides, copies) = (source.sides(), find_copies(source, settings)?);
    let rows = Vec::from_iter((0..sides.rows() as u32).filter(|&row| copies.is_original(row)));
    let (queries, targets) = match sides.split() {
        Some(split) => rows.split_at(rows.partition_point(|&row| row < split)),
        None => (&rows[..], &rows[..]),
    };
    let mut search = Search { source, settings, copies: &copies, queries, k };
    let blocks = settings.blocks.map(|_| Blocks::new(&search, targets));
    let width = k.min(blocks.as_ref().map_or(targets.len(), |blocks| blocks.widest)) + 1;
    search.queries = blocks.as_ref().map_or(queries, |blocks| &blocks.queries);
    let mut lists = Lists::new(search.queries.len(), width, room(settings))?;
    let stats = match &blocks {
        Some(blocks) => blocks.search(&search, &mut lists)?,
        None => search.run(targets, &mut |first, answers| lists.merge(first, answers))?,
    };
    Ok(Listed { pairs: search.deliver(&lists, sink)?, stats })
}

impl Search<'_> {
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
