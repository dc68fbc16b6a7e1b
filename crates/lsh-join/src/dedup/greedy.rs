//! Leader clustering (Hartigan, 1975): each kept record drops the later ones that are close to it.
//!
//! Only kept records search, so a cluster costs one query however large it is.

use lsh_core::{Filter, QueryStats};

use super::job::{Job, LARGEST_BATCH, PAIRS_A_BATCH};
use crate::batches::next_size;
use crate::partition::SMALL_GROUP;
use crate::source::search_each;
use crate::{Members, Query, Result, ScoredPair, Searcher};

/// A member this near the last few of its batch will probably be dropped, so its query is put off.
/// Otherwise every member of a huge cluster would fetch the whole cluster.
const RECENT: usize = 16;

/// Which records are dropped so far.
struct Dropped(Vec<bool>);

impl Dropped {
    fn is_kept(&self, record: u32) -> bool {
        !self.0[record as usize]
    }

    /// Takes the close pairs in the order of `a`, and returns whether this one drops `b`.
    fn offer(&mut self, a: u32, b: u32) -> bool {
        self.is_kept(a) && !std::mem::replace(&mut self.0[b as usize], true)
    }
}

/// [`Linkage::Greedy`](crate::Linkage::Greedy) on close pairs that were found elsewhere, sorted by
/// their earlier record. It gives the positions of the pairs in which that record drops the other.
///
/// # Example
///
/// ```
/// // Record 1 is dropped, so it does not drop record 2.
/// assert_eq!(lsh_join::greedy_drops(&[(0, 1), (1, 2), (2, 3)]), [0, 2]);
/// ```
#[must_use]
pub fn greedy_drops(pairs: &[(u32, u32)]) -> Vec<usize> {
    let mut records: Vec<u32> = pairs.iter().flat_map(|&(a, b)| [a, b]).collect();
    records.sort_unstable();
    records.dedup();
    let position = |record: u32| records.partition_point(|&other| other < record) as u32;
    let mut dropped = Dropped(vec![false; records.len()]);
    (0..pairs.len())
        .filter(|&at| dropped.offer(position(pairs[at].0), position(pairs[at].1)))
        .collect()
}

/// Appends the dropped rows of one group, whose `rows` come best first.
pub(super) fn cluster(
    job: &Job<'_>,
    rows: &[u32],
    dropped: &mut Vec<ScoredPair>,
) -> Result<QueryStats> {
    let (group, mut rows, mut stats) = (rows.len(), rows.to_vec(), QueryStats::default());
    while rows.len() > SMALL_GROUP {
        let first = rows.remove(0);
        if !job.drop_near(first, &mut rows, dropped, &mut stats)? {
            rows.insert(0, first);
            break;
        }
    }
    // The rows kept from earlier parts search each later one.
    let (mut members, size) =
        (Vec::new(), rows.len().div_ceil(rows.len().div_ceil(job.capacity).max(1)));
    for part in rows.chunks(size.max(1)) {
        let first = members.len() as u32;
        members.extend_from_slice(part);
        let searcher = job.searcher(&Members::new(&members, first, group))?;
        let mut state = Dropped(vec![false; members.len()]);
        stats += search(job, &*searcher, first, &mut state, |ScoredPair { a, b, score }| {
            dropped.push(ScoredPair { a: members[a as usize], b: members[b as usize], score });
        })?;
        let mut is_dropped = state.0.into_iter();
        members.retain(|_| is_dropped.next() == Some(false));
    }
    Ok(stats)
}

/// Goes through the members, of which those before `first` are known to be kept.
fn search(
    job: &Job<'_>,
    searcher: &dyn Searcher,
    first: u32,
    dropped: &mut Dropped,
    mut drop: impl FnMut(ScoredPair),
) -> Result<QueryStats> {
    let (members, mut stats) = (dropped.0.len() as u32, QueryStats::default());
    let advance = job.stage(members as usize);
    // Asking ahead only pays if it fills a batch or can give other threads work.
    let largest =
        if members as usize > SMALL_GROUP || searcher.batch() > 1 { LARGEST_BATCH } else { 1 };
    let query = |member: u32| Query { member, first: first.max(member + 1) };
    let (mut start, mut size, mut asked, mut found) = (0, 1, Vec::<Query>::new(), Vec::new());
    while start < members {
        let end = members.min(start.saturating_add(size as u32));
        asked.clear();
        for member in (start..end).filter(|&member| dropped.is_kept(member)) {
            let mut recent = asked.iter().rev().take(RECENT).filter(|other| other.member >= first);
            if !recent.try_fold(false, |any, other| {
                Ok::<_, crate::Error>(any || searcher.is_close(other.member, member)?)
            })? {
                asked.push(query(member));
            }
        }
        found.clear();
        let is_kept = |member: u32| dropped.is_kept(member);
        stats += search_each(
            (searcher, job.threads),
            (&asked, 0),
            Filter::new(&is_kept),
            &job.settings,
            |pairs| {
                found.extend_from_slice(pairs);
                Ok(())
            },
        )?;
        let (mut rest, mut late) = (&found[..], Vec::new());
        for member in start..end {
            let mut own =
                rest.split_off(..rest.partition_point(|pair| pair.a == member)).unwrap_or_default();
            if dropped.is_kept(member)
                && asked.binary_search_by_key(&member, |query| query.member).is_err()
            {
                late.clear();
                stats += searcher.search(
                    &[query(member)],
                    Filter::new(&|m| dropped.is_kept(m)),
                    &mut late,
                )?;
                own = &late;
            }
            own.iter().filter(|pair| dropped.offer(pair.a, pair.b)).for_each(|&pair| drop(pair));
        }
        advance((end - start) as usize)?;
        size = next_size(PAIRS_A_BATCH, asked.len(), found.len(), largest.min(2 * size));
        start = end;
    }
    Ok(stats)
}
