//! The semi-join: one match for each record of the second collection that has any.
//!
//! The first collection asks, and a record that has been found is hidden from later queries. They
//! come in a random order, in batches that double, so a cluster is met by few of its matches before
//! it is hidden. Near copies on both sides therefore cost their sum, not their product.
//!
//! Where the source indexes the first collection, each record of the second asks for one match.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use lsh_core::{Filter, QueryStats};

use super::job::{Job, LARGEST_BATCH, PAIRS_A_BATCH};
use crate::batches::next_size;
use crate::parallel::extend;
use crate::partition::SMALL_GROUP;
use crate::source::search_each;
use crate::{Members, Query, Result, ScoredPair};

/// Appends a pair for each row of one group's second collection that is close to one of its first.
pub(super) fn cluster(
    job: &Job<'_>,
    rows: &[u32],
    dropped: &mut Vec<ScoredPair>,
) -> Result<QueryStats> {
    if job.source.indexes_first() {
        return ask_for_first(job, rows, dropped);
    }
    let (askers, targets) = job.source.sides().cut(rows);
    let (mut members, mut targets) = (askers.to_vec(), targets.to_vec());
    if askers.len() > SMALL_GROUP {
        let order = job.settings.seed.derive(7).random().sample(askers.len(), askers.len());
        members = order.into_iter().map(|at| askers[at]).collect();
    }
    let (mut stats, mut done) = (QueryStats::default(), 0);
    while targets.len() > SMALL_GROUP
        && done < members.len()
        && job.drop_near(members[done], &mut targets, dropped, &mut stats)?
    {
        done += 1;
    }
    members.drain(..done);
    if done > 0 && (members.is_empty() || targets.is_empty()) {
        return Ok(stats);
    }
    // With one side empty the other is still indexed or asked, so that a faulty record is refused.
    let (first, parts) = (members.len(), targets.len().div_ceil(job.capacity).max(1));
    let edge = |part: usize| (part as u64 * targets.len() as u64 / parts as u64) as usize;
    for part in 0..parts {
        members.truncate(first);
        members.extend(&targets[edge(part)..edge(part + 1)]);
        stats += search(job, &Members::new(&members, first as u32, rows.len()), dropped)?;
    }
    Ok(stats)
}

/// Has each row of the second collection search the parts of the first until it has a match.
fn ask_for_first(job: &Job<'_>, rows: &[u32], dropped: &mut Vec<ScoredPair>) -> Result<QueryStats> {
    let (targets, askers) = job.source.sides().cut(rows);
    let (mut askers, mut counts) = (askers.to_vec(), vec![QueryStats::default(); job.threads]);
    for part in targets.chunks(job.capacity) {
        let (members, first) = ([&askers, part].concat(), askers.len() as u32);
        let searcher = job.searcher(&Members::new(&members, first, rows.len()))?;
        let (batch, advance) = (searcher.batch().max(1), job.stage(askers.len()));
        let ask = |stats: &mut QueryStats, number: usize, matches: &mut Vec<_>| {
            let asking = ((number * batch) as u32..first).take(batch);
            let queries: Vec<_> = asking.map(|member| Query { member, first }).collect();
            let mut found = Vec::new();
            *stats += searcher.search_first(&queries, Filter::default(), &mut found)?;
            let each = found.chunk_by(|x, y| x.a == y.a);
            for pair in each.filter_map(|own| own.iter().min_by_key(|pair| pair.b)) {
                let [a, b] = [pair.b, pair.a].map(|member| members[member as usize]);
                matches.push(ScoredPair { a, b, score: pair.score });
            }
            advance(queries.len())
        };
        let start = dropped.len();
        extend(dropped, askers.len().div_ceil(batch), &mut counts, ask)?;
        let mut gone = dropped[start..].iter().map(|pair| pair.b).peekable();
        askers.retain(|row| gone.next_if_eq(row).is_none());
    }
    Ok(counts.into_iter().sum())
}

/// Has the members before the targets ask in turn.
fn search(
    job: &Job<'_>,
    members: &Members<'_>,
    dropped: &mut Vec<ScoredPair>,
) -> Result<QueryStats> {
    let (mut searcher, first) = (job.searcher(members)?, members.targets.start);
    let (advance, mut stats) = (job.stage(first as usize), QueryStats::default());
    let (mut is_found, mut left) = (vec![false; members.rows.len()], members.targets.len());
    // The members that are found but still in the index, and how often searches have met them.
    let (mut stale, mut wasted) = (Vec::new(), 0);
    let (mut start, mut size, mut found) = (0, 1, Vec::new());
    while start < first && (left > 0 || members.targets.is_empty()) {
        // Removal waits until it would have paid for itself.
        if wasted >= searcher.removal_cost() && !stale.is_empty() {
            searcher.remove(&std::mem::take(&mut stale))?;
            wasted = 0;
        }
        let end = first.min(start.saturating_add(size as u32));
        let queries: Vec<_> = (start..end).map(|member| Query { member, first }).collect();
        let met = AtomicU64::new(0);
        let passes = |member: u32| {
            let is_found = is_found[member as usize];
            if is_found {
                met.fetch_add(1, Relaxed);
            }
            !is_found
        };
        found.clear();
        let (asked, filter) = ((&queries[..], 0), Filter::new(&passes));
        stats += search_each((&*searcher, job.threads), asked, filter, &job.settings, |pairs| {
            found.extend_from_slice(pairs);
            Ok(())
        })?;
        for &ScoredPair { a, b, score } in &found {
            if !std::mem::replace(&mut is_found[b as usize], true) {
                stale.push(b);
                left -= 1;
                let [a, b] = [a, b].map(|member| members.rows[member as usize]);
                dropped.push(ScoredPair { a, b, score });
            }
        }
        let met = met.into_inner();
        wasted += met;
        let most = LARGEST_BATCH.min(2 * size);
        size = next_size(PAIRS_A_BATCH, queries.len(), met as usize + found.len(), most);
        advance(queries.len())?;
        start = end;
    }
    Ok(stats)
}
