//! Choosing the records to keep.

use lsh_core::Progress as _;
use lsh_index::join::{Buckets, Components};
use lsh_minhash::Jaccard;
use rayon::slice::ParallelSliceMut;

use super::crowd;
use super::document::Document;
use super::group::{Group, SMALL_GROUP};
use super::job::{Job, Worker, extend};
use crate::goal::Goal;
use crate::{Clusters, Input, Options, Result, ScoredPair};

/// The most members of a crowd that look for a kept record at once.
const LARGEST_BATCH: u32 = 1024;
/// How many rows of a crowd are tried, to see whether it is mostly near-copies of its first.
const PEEL_TRIALS: usize = 32;
/// A crowd's rows are indexed and then verified.
const CROWD_STEPS: u64 = 2;

/// Drops each record that is close to a kept one, in favour of the first such; or, if
/// `options.transitive`, all but the first record of each connected component.
pub(crate) fn dedup(input: &Input<'_>, goal: Goal, options: &Options) -> Result<Clusters> {
    let job = Job::new(input, None, goal, options)?;
    let workers = &mut Worker::for_each_thread();
    let (copies, groups) = job.find_groups(workers)?;
    let steps =
        |rows: &[u32]| rows.len() as u64 * if rows.len() > SMALL_GROUP { CROWD_STEPS } else { 1 };
    options.watch.stage("verifying", groups.iter().map(steps).sum());

    // Each dropped original as `b`, with the kept record that stands for it as `a`.
    let mut dropped = Vec::new();
    extend(&mut dropped, groups.len(), workers, |worker, group, dropped| {
        let rows = groups.get(group);
        if rows.len() > SMALL_GROUP {
            return Ok(());
        }
        let (group, buckets) = Group::small(&job, rows.to_vec(), worker)?;
        thin(&job, &group, buckets, std::slice::from_mut(worker), dropped)
    })?;
    for rows in groups.iter().filter(|rows| rows.len() > SMALL_GROUP) {
        let mut rows = rows.to_vec();
        while !options.transitive && peel(&job, &mut rows, workers, &mut dropped)? {}
        let (group, buckets) = crowd::index(&job, rows, workers)?;
        thin(&job, &group, buckets, workers, &mut dropped)?;
    }
    drop(groups);

    dropped.par_sort_unstable_by_key(|pair| pair.b);
    let originals = dropped.len();
    dropped.reserve_exact(copies.all().len());
    for &(original, b) in copies.all() {
        dropped.push(match dropped[..originals].binary_search_by_key(&original, |pair| pair.b) {
            Ok(position) => ScoredPair { b, ..dropped[position] },
            Err(_) => ScoredPair { a: original, b, score: 1.0 },
        });
    }
    drop(copies);
    dropped.par_sort_unstable_by_key(|pair| pair.b);
    let mut representatives: Vec<u32> = (0..job.corpus.rows() as u32).collect();
    dropped.iter().for_each(|pair| representatives[pair.b as usize] = pair.a);
    let summary = job.summary(dropped.len() as u64, workers);
    Ok(Clusters {
        representatives,
        scores: dropped.into_iter().map(|pair| pair.score).collect(),
        summary,
    })
}

/// If a good part of a crowd is close to its first row, which is kept, removes that row and drops
/// those. A template's near-copies then need no index and no memory. Returns whether it did.
fn peel(
    job: &Job,
    rows: &mut Vec<u32>,
    workers: &mut [Worker],
    dropped: &mut Vec<ScoredPair>,
) -> Result<bool> {
    let Some((&a, others)) = rows.split_first().filter(|_| rows.len() > SMALL_GROUP) else {
        return Ok(false);
    };
    let kept = Document::read(job, a, true, &mut workers[0])?;
    let mut compare = |rows: &[u32], close: &mut Vec<ScoredPair>| {
        extend(close, rows.len(), workers, |worker, item, close| {
            let (b, other) = (rows[item], Document::read(job, rows[item], true, worker)?);
            worker.stats.candidates += 1;
            close.extend(kept.verify(&other, job, worker).map(|score| ScoredPair { a, b, score }));
            Ok(job.options.watch.advance(0)?)
        })
    };
    let trials =
        job.options.seed.derive(5).derive(a.into()).random().sample(others.len(), PEEL_TRIALS);
    let mut close = Vec::new();
    compare(&trials.into_iter().map(|place| others[place]).collect::<Vec<_>>(), &mut close)?;
    if close.len() < PEEL_TRIALS / 3 {
        return Ok(false);
    }
    let start = dropped.len();
    for batch in others.chunks(16 * LARGEST_BATCH as usize) {
        let before = dropped.len();
        compare(batch, dropped)?;
        job.options.watch.advance(CROWD_STEPS * (dropped.len() - before) as u64)?;
    }
    let mut gone = [a].into_iter().chain(dropped[start..].iter().map(|pair| pair.b)).peekable();
    rows.retain(|row| gone.next_if_eq(row).is_none());
    job.options.watch.advance(CROWD_STEPS)?;
    Ok(true)
}

/// Appends the group's dropped rows.
fn thin(
    job: &Job,
    group: &Group,
    mut buckets: Buckets,
    workers: &mut [Worker],
    dropped: &mut Vec<ScoredPair>,
) -> Result<()> {
    buckets.hide_all();
    let start = dropped.len();
    if job.options.transitive {
        keep_one_of_each_component(job, group, buckets, workers, dropped)?;
    } else {
        keep_greedily(job, group, buckets, workers, dropped)?;
    }
    for pair in &mut dropped[start..] {
        (pair.a, pair.b) = (group.rows[pair.a as usize], group.rows[pair.b as usize]);
    }
    Ok(())
}

/// Only kept members are shown, so a crowd whose members are all close has almost no candidates.
fn keep_greedily(
    job: &Job,
    group: &Group,
    mut buckets: Buckets,
    workers: &mut [Worker],
    dropped: &mut Vec<ScoredPair>,
) -> Result<()> {
    let first_match = |buckets: &Buckets, b: u32, first: u32, worker: &mut Worker| -> Result<_> {
        let mut found = None;
        group.close_members(buckets, (b, first), worker, |a, score| {
            found = Some(ScoredPair { a, b, score });
            false
        })?;
        Ok(found)
    };
    let (mut start, mut matches) = (0, Vec::new());
    while start < group.members().end {
        // A batch first meets the members kept before it, in parallel, and then its own.
        let size = start.clamp(SMALL_GROUP as u32, LARGEST_BATCH).min(group.members().end - start);
        matches.clear();
        if start > 0 {
            extend(&mut matches, size as usize, workers, |worker, item, matches| {
                matches.push(first_match(&buckets, start + item as u32, 0, worker)?);
                Ok(job.options.watch.advance(0)?)
            })?;
        }
        matches.resize(size as usize, None);
        for (member, &earlier) in (start..).zip(&matches) {
            let found = match earlier {
                None => first_match(&buckets, member, start, &mut workers[0])?,
                some => some,
            };
            match found {
                Some(pair) => dropped.push(pair),
                None => buckets.show(member),
            }
        }
        job.options.watch.advance(size.into())?;
        start += size;
    }
    Ok(())
}

/// Each member joins the components of the earlier members that are close to it. Runs of a bucket
/// that are in its component already are jumped over, so a crowd of close members is not quadratic.
fn keep_one_of_each_component(
    job: &Job,
    group: &Group,
    mut buckets: Buckets,
    workers: &mut [Worker],
    dropped: &mut Vec<ScoredPair>,
) -> Result<()> {
    let components = Components::new(group.members().end);
    // For each entry of a bucket, how many just before it are known to be in its component.
    let mut runs = vec![0u32; buckets.entries()];
    let mut last_met_by = vec![0; group.rows.len()];
    let worker = &mut workers[0];
    for member in group.members() {
        let (mut document, mut root) = (None, member);
        for (offset, list) in buckets.met_by(member) {
            let mut end = list.len();
            while let Some(&other) = list[..end].last() {
                let is_new = std::mem::replace(&mut last_met_by[other as usize], member) != member;
                worker.stats.candidates += u64::from(is_new);
                if is_new && components.root(other) != root && group.may_be_close(member, other) {
                    let document = match &document {
                        Some(document) => document,
                        None => document.insert(group.document(member, worker)?),
                    };
                    if group.verify(document, other, worker)?.is_some() {
                        root = components.link(member, other);
                    }
                }
                let last = end - 1;
                while end > 0 && components.root(list[end - 1]) == root {
                    end -= 1 + runs[offset + end - 1] as usize;
                }
                match last.checked_sub(end) {
                    Some(run) => runs[offset + last] = run as u32,
                    None => end = last,
                }
            }
        }
        buckets.show(member);
        job.options.watch.advance(1)?;
    }
    let mut joined: Vec<_> =
        group.members().map(|member| (components.root(member), member)).collect();
    joined.retain(|(root, member)| root != member);
    extend(dropped, joined.len(), workers, |worker, item, dropped| {
        let (a, b) = joined[item];
        let (kept, other) = (group.document(a, worker)?, group.document(b, worker)?);
        dropped.push(ScoredPair { a, b, score: Jaccard::similarity(&kept.set, &other.set) });
        Ok(job.options.watch.advance(0)?)
    })
}
