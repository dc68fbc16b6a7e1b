//! Choosing the records to keep.

mod against;
mod greedy;
mod job;
mod ranking;
mod transitive;

use lsh_core::{Error, QueryStats};

pub use self::greedy::greedy_drops;
use self::job::{COMPARED, Job};
use self::ranking::Ranking;
use crate::copies::Copies;
use crate::parallel::{self, extend};
use crate::partition::{Groups, SMALL_GROUP};
use crate::source::partition;
use crate::{Comparison, PairSource, Partition, Result, ScoredPair, Settings};

/// Which records one kept record stands for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Linkage {
    /// Leader clustering: in order, a record that is close to a kept one is dropped for the first such.
    #[default]
    Greedy,
    /// Single linkage: the first record of each connected component stands for all of it.
    Transitive,
}

/// The result of [`dedup`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Clusters {
    /// For each record, the kept record that stands for it, which is itself if it is kept.
    pub representatives: Vec<u32>,
    /// For each dropped record in order, its score with that one. Under [`Linkage::Transitive`] the
    /// two need not be close.
    pub scores: Vec<f64>,
    /// The work done.
    pub stats: QueryStats,
}

/// The result of [`dedup_against`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Matches {
    /// Each record of the second collection that has a match, in order, as `b`. `a` is a record of
    /// the first that it is close to. Each is a position in its own collection.
    pub pairs: Vec<ScoredPair>,
    /// The work done.
    pub stats: QueryStats,
}

/// Keeps the first record of each cluster of `source`, which must have one collection.
///
/// # Errors
///
/// The source has two collections or fails, a temporary file fails, or the join is cancelled.
///
/// # Example
///
/// ```
/// use lsh_join::jaccard::{JaccardSource, Options};
/// use lsh_join::{Linkage, Settings, Strings};
///
/// let texts: Strings = ["an owl on the barn", "elk graze", "An owl on the barn!"].into_iter().collect();
/// let settings = Settings::default().memory(64 << 20);
/// let source = JaccardSource::new(&texts, &Options::new(0.8), &settings)?;
/// assert_eq!(lsh_join::dedup(&source, Linkage::Greedy, &settings)?.representatives, [0, 1, 0]);
/// # Ok::<(), lsh_join::Error>(())
/// ```
pub fn dedup(
    source: &dyn PairSource,
    linkage: Linkage,
    settings: &Settings<'_>,
) -> Result<Clusters> {
    keep_best(source, linkage, None, settings)
}

/// Like [`dedup`], with the records taken in the order of their `ranks`, lowest first, and the
/// earlier of two equals first. So none is dropped for one that ranks after it.
///
/// # Errors
///
/// There is not one rank for each record, or as for [`dedup`].
///
/// # Example
///
/// ```
/// use lsh_join::jaccard::{JaccardSource, Options};
/// use lsh_join::{Linkage, Settings, Strings};
///
/// let texts: Strings = ["an owl on the barn", "elk graze", "An owl on the barn!"].into_iter().collect();
/// let settings = Settings::default();
/// let source = JaccardSource::new(&texts, &Options::new(0.8), &settings)?;
/// let clusters = lsh_join::dedup_ranked(&source, Linkage::Greedy, &[5, 9, 1], &settings)?;
/// assert_eq!(clusters.representatives, [2, 1, 2]);
/// # Ok::<(), lsh_join::Error>(())
/// ```
pub fn dedup_ranked(
    source: &dyn PairSource,
    linkage: Linkage,
    ranks: &[u32],
    settings: &Settings<'_>,
) -> Result<Clusters> {
    source.sides().check_one_each("the number of ranks", ranks)?;
    keep_best(source, linkage, Some(ranks), settings)
}

/// Finds the records of the second collection of `source` that are close to one of the first, each
/// with one such record. It takes no longer where a record has many.
///
/// # Errors
///
/// The source has one collection or fails, a temporary file fails, or the join is cancelled.
///
/// # Example
///
/// ```
/// use lsh_join::jaccard::{JaccardSource, Options};
/// use lsh_join::{Settings, Strings};
///
/// let known: Strings = ["Elk at dawn"].into_iter().collect();
/// let new: Strings = ["a red barn", "a red barn", "elk at dawn"].into_iter().collect();
/// let (options, settings) = (Options::new(0.8), Settings::default());
/// let source = JaccardSource::between(&known, &new, &options, &settings)?;
/// let matches = lsh_join::dedup_against(&source, &settings)?;
/// assert!(matches.pairs.iter().map(|pair| (pair.a, pair.b)).eq([(0, 2)]));
/// # Ok::<(), lsh_join::Error>(())
/// ```
pub fn dedup_against(source: &dyn PairSource, settings: &Settings<'_>) -> Result<Matches> {
    let Some(split) = source.sides().split() else {
        return Err(Error::parameter("the collections to match", "2", 1).into());
    };
    let Partition { copies, groups, mut stats } = partition(source, settings)?;
    let mut pairs = cluster_all(source, groups, settings, &mut stats, &against::cluster)?;
    add_copies(&mut pairs, copies, None);
    parallel::sort_by_key(&mut pairs, by_row);
    pairs.iter_mut().for_each(|pair| pair.b -= split);
    Ok(Matches { pairs, stats })
}

fn keep_best(
    source: &dyn PairSource,
    linkage: Linkage,
    ranks: Option<&[u32]>,
    settings: &Settings<'_>,
) -> Result<Clusters> {
    if source.sides().split().is_some() {
        return Err(Error::parameter("the collections to de-duplicate", "1", 2).into());
    }
    let Partition { copies, groups, mut stats } = partition(source, settings)?;
    let ranking = ranks.map(|ranks| Ranking::new(ranks, &copies));
    let mut dropped = cluster_all(source, groups, settings, &mut stats, &|job, rows, dropped| {
        let sorted = ranking.as_ref().map(|ranking| ranking.sorted(rows));
        let rows = sorted.as_deref().unwrap_or(rows);
        match linkage {
            Linkage::Greedy => greedy::cluster(job, rows, dropped),
            Linkage::Transitive => transitive::cluster(job, rows, dropped),
        }
    })?;
    if linkage == Linkage::Transitive {
        for batch in dropped.chunks_mut(COMPARED) {
            let pairs: Vec<_> = batch.iter().map(|pair| (pair.a, pair.b)).collect();
            for (pair, compared) in batch.iter_mut().zip(source.compare(&pairs, settings)?) {
                let (Comparison::Close(score) | Comparison::Apart(score)) = compared;
                pair.score = score;
            }
        }
    }
    add_copies(&mut dropped, copies, Some(source.identical_score()));
    ranking.into_iter().for_each(|ranking| ranking.promote(&mut dropped));
    parallel::sort_by_key(&mut dropped, by_row);
    let mut representatives: Vec<u32> = (0..source.sides().rows() as u32).collect();
    dropped.iter().for_each(|pair| representatives[pair.b as usize] = pair.a);
    let scores = dropped.into_iter().map(|pair| pair.score).collect();
    Ok(Clusters { representatives, scores, stats })
}

/// Appends the dropped rows of one group.
type Cluster<'a> = dyn Fn(&Job<'_>, &[u32], &mut Vec<ScoredPair>) -> Result<QueryStats> + Sync + 'a;

/// Each dropped original as `b`, with the original that stands for it as `a`.
fn cluster_all(
    source: &dyn PairSource,
    groups: Groups,
    settings: &Settings<'_>,
    stats: &mut QueryStats,
    cluster: &Cluster<'_>,
) -> Result<Vec<ScoredPair>> {
    let capacity = source.capacity(settings).max(2);
    let (small, large) = groups.by_size(SMALL_GROUP.min(capacity));
    let job = |threads| Job { source, settings: *settings, capacity, threads };
    let (mut dropped, mut counts) = (Vec::new(), parallel::states::<QueryStats>());
    settings.progress.stage("verifying", small.len() as u64);
    extend(&mut dropped, small.len(), &mut counts, |stats, group, dropped| {
        *stats += cluster(&job(1), small[group], dropped)?;
        Ok(settings.progress.advance(1)?)
    })?;
    *stats += counts.into_iter().sum();
    for rows in large {
        *stats += cluster(&job(parallel::threads()), rows, &mut dropped)?;
    }
    Ok(dropped)
}

/// Drops the copies of each dropped original with it. Given the score of copies, it also drops those
/// of a kept original for that.
fn add_copies(dropped: &mut Vec<ScoredPair>, copies: Copies, identical_score: Option<f64>) {
    parallel::sort_by_key(dropped, by_row);
    let originals = dropped.len();
    dropped.reserve_exact(identical_score.map_or(0, |_| copies.all().len()));
    for &(original, b) in copies.all() {
        dropped.extend(match dropped[..originals].binary_search_by_key(&original, by_row) {
            Ok(position) => Some(ScoredPair { b, ..dropped[position] }),
            Err(_) => identical_score.map(|score| ScoredPair { a: original, b, score }),
        });
    }
}

fn by_row(pair: &ScoredPair) -> u32 {
    pair.b
}
