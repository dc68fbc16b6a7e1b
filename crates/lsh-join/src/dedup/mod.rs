//! Choosing the records to keep.

mod greedy;
mod job;
mod transitive;

use lsh_core::QueryStats;

pub use self::greedy::greedy_drops;
use self::job::{COMPARED, Job};
use crate::parallel::{self, extend};
use crate::partition::SMALL_GROUP;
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

/// Keeps one record of each cluster of `source`, which must have one collection.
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
    if source.sides().split().is_some() {
        return Err(lsh_core::Error::parameter("the collections to de-duplicate", "1", 2).into());
    }
    let Partition { copies, groups, mut stats } = source.partition(settings)?;
    let capacity = source.capacity(settings).max(2);
    let (small, large) = groups.by_size(SMALL_GROUP.min(capacity));
    let cluster = |rows: &[u32], threads: usize, dropped: &mut Vec<ScoredPair>| {
        let job = Job { source, settings: *settings, capacity, threads };
        match linkage {
            Linkage::Greedy => greedy::cluster(&job, rows, dropped),
            Linkage::Transitive => transitive::cluster(&job, rows, dropped),
        }
    };

    // Each dropped original as `b`, with the kept record that stands for it as `a`.
    let (mut dropped, mut counts) = (Vec::new(), parallel::states::<QueryStats>());
    settings.progress.stage("verifying", small.len() as u64);
    extend(&mut dropped, small.len(), &mut counts, |stats, group, dropped| {
        *stats += cluster(small[group], 1, dropped)?;
        Ok(settings.progress.advance(1)?)
    })?;
    stats += counts.into_iter().sum();
    for rows in large {
        stats += cluster(rows, parallel::threads(), &mut dropped)?;
    }
    drop(small);
    drop(groups);
    if linkage == Linkage::Transitive {
        for batch in dropped.chunks_mut(COMPARED) {
            let pairs: Vec<_> = batch.iter().map(|pair| (pair.a, pair.b)).collect();
            for (pair, compared) in batch.iter_mut().zip(source.compare(&pairs, settings)?) {
                let (Comparison::Close(score) | Comparison::Apart(score)) = compared;
                pair.score = score;
            }
        }
    }

    let by_row = |pair: &ScoredPair| pair.b;
    parallel::sort_by_key(&mut dropped, by_row);
    let originals = dropped.len();
    dropped.reserve_exact(copies.all().len());
    for &(original, b) in copies.all() {
        dropped.push(match dropped[..originals].binary_search_by_key(&original, by_row) {
            Ok(position) => ScoredPair { b, ..dropped[position] },
            Err(_) => ScoredPair { a: original, b, score: source.identical_score() },
        });
    }
    drop(copies);
    parallel::sort_by_key(&mut dropped, by_row);
    let mut representatives: Vec<u32> = (0..source.sides().rows() as u32).collect();
    dropped.iter().for_each(|pair| representatives[pair.b as usize] = pair.a);
    let scores = dropped.into_iter().map(|pair| pair.score).collect();
    Ok(Clusters { representatives, scores, stats })
}
