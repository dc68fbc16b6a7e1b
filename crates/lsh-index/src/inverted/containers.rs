//! The sets that contain most of a query, by CPMerge (Okazaki and Tsujii, 2010).
//!
//! A set that may lack m of the query's elements is in one of the m + 1 shortest lists. Only those
//! are read, and the others are searched for the rows found, so common elements cost little.

use std::ops::Range;

use lsh_core::{Answer, Metric, Nearest, Neighbour, Points, QueryStats, Ragged, Result, Want};

use super::InvertedLists;
use crate::Search;

/// A query for the k nearest searches this many rows first, and then `GROWTH` times as many at each
/// step, with the limit that the rows before have set.
const FIRST_WINDOW: u32 = 256;
const GROWTH: u32 = 8;

impl InvertedLists {
    /// The exact answer among all of `sets`, whether listed or not. `containment` gives the share
    /// of the query's elements that a set lacks.
    ///
    /// # Errors
    ///
    /// Stored data is damaged, or a listed set is missing from `sets`.
    pub fn containers(
        &self,
        sets: &Ragged<u64>,
        containment: &impl Metric<[u64]>,
        query: &[u64],
        want: Want,
        search: &Search<'_>,
    ) -> Result<Answer> {
        let (mut found, mut stats) = (want.collector(), QueryStats::default());
        if query.is_empty() {
            return Ok(found.into_answer(stats));
        }
        let (mut lists, listed, mut verified) = (self.lists(query)?, self.sets() as u32, vec![]);
        lists.sort_by_key(|list| list.len());
        let mut verify = |row: u32, found: &mut Nearest| -> Result<()> {
            if search.passes(row) {
                let set = sets.point(row as usize)?;
                let distance = containment.distance_within(query, set, found.limit());
                distance.into_iter().for_each(|distance| found.offer(row, distance));
                stats.distances += 1;
            }
            Ok(())
        };
        let could_keep = |found: &Nearest, id: u32, lacked: usize| {
            let distance = 1.0 - (query.len() - lacked) as f64 / query.len() as f64;
            distance <= found.limit()
                && found.last().is_none_or(|it| Neighbour { id, distance } < it)
        };
        let first = if let Want::Nearest(_) = want { FIRST_WINDOW } else { listed };
        let (mut window, mut work) = (0..first.min(listed), QueryStats::default());
        while !window.is_empty() {
            let lacking = (0..query.len()).take_while(|&it| could_keep(&found, window.start, it));
            for (lacked, row) in merge(&lists, lacking.count(), &window, &mut work) {
                if !could_keep(&found, row, lacked) {
                    break;
                }
                verify(row, &mut found)?;
                verified.push(row);
            }
            window = window.end..listed.min(window.end.saturating_mul(GROWTH));
        }
        // Sets with nothing in common tie at distance 1, where the lowest ids win.
        verified.sort_unstable();
        for row in (0..listed).filter(|row| verified.binary_search(row).is_err()) {
            if !matches!(want, Want::Nearest(_)) || !could_keep(&found, row, query.len()) {
                break;
            }
            verify(row, &mut found)?;
        }
        (listed..sets.len() as u32).try_for_each(|row| verify(row, &mut found))?;
        stats += work;
        Ok(found.into_answer(stats))
    }
}

/// The rows of `window` that fewer than `prefix` lists lack, each after that number, in order.
fn merge(
    lists: &[&[u32]],
    prefix: usize,
    window: &Range<u32>,
    stats: &mut QueryStats,
) -> Vec<(usize, u32)> {
    let mut met = Vec::new();
    for list in &lists[..prefix] {
        let list = &list[list.partition_point(|&row| row < window.start)..];
        let list = &list[..list.partition_point(|&row| row < window.end)];
        // A set is listed twice if two of its elements share a slot.
        met.extend(list.chunk_by(u32::eq).map(|run| run[0]));
    }
    stats.buckets += prefix as u64;
    stats.candidates += met.len() as u64;
    met.sort_unstable();
    let lacking = |run: &[u32]| (prefix.saturating_sub(run.len()), run[0]);
    let mut rows: Vec<_> = met.chunk_by(u32::eq).map(lacking).collect();
    for list in &lists[prefix..] {
        rows.retain_mut(|(lacked, row)| {
            *lacked += usize::from(list.binary_search(row).is_err());
            *lacked < prefix
        });
    }
    rows.sort_unstable();
    rows
}
