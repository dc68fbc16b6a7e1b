//! The containment join as a pair source.

use std::fmt;

use lsh_minhash::{Containment, Jaccard, Shingler};

use super::options::{Options, corpus};
use super::searcher::PrefixSearcher;
use super::sets::Sets;
use crate::jaccard::Collection;
use crate::parallel::{self, extend};
use crate::records::{MOST_PARTS, find_copies};
use crate::{Comparison, Members, PairSource, Partition, Result, Searcher, Settings, Sides};

const PAIRS_A_TASK: usize = 16;
/// An index is never planned to take more, since it counts its elements in 32 bits.
const MOST_INDEX_BYTES: u64 = 64 << 30;

/// The pairs of texts or sets of which one has a share of the other's elements. None is missed.
///
/// It serves [`pairs`](crate::pairs), [`neighbours`](crate::neighbours) and
/// [`dedup`](crate::dedup). Under a memory budget the records are indexed a part at a time, with
/// the same result.
///
/// # Example
///
/// ```
/// use lsh_join::containment::{ContainmentSource, Options};
/// use lsh_join::{Settings, Strings};
///
/// let questions: Strings = ["Where do barn owls nest?"].into_iter().collect();
/// let corpus = ["Elk graze at dawn.", "She asked, \"where do barn owls nest\", and left."];
/// let (corpus, mut found): (Strings, _) = (corpus.into_iter().collect(), Vec::new());
/// let source = ContainmentSource::between(&questions, &corpus, &Options::new(0.8))?;
/// lsh_join::pairs(&source, &Settings::default(), &mut |pairs| Ok(found.extend_from_slice(pairs)))?;
/// assert_eq!((found.len(), found[0].b, found[0].score), (1, 1, 1.0));
/// # Ok::<(), lsh_join::Error>(())
/// ```
pub struct ContainmentSource<'a> {
    pub(super) sets: Sets<'a>,
    /// The threshold, or 0.
    pub(super) least: f64,
}

impl<'a> ContainmentSource<'a> {
    /// The join of `records` with themselves. A score is a share of the smaller record.
    ///
    /// # Errors
    ///
    /// An option is out of range, or a record cannot be read.
    pub fn new(records: impl Into<Collection<'a>>, options: &Options) -> Result<Self> {
        Self::of(records.into(), None, options)
    }

    /// The join of `contained` with `containers`. A score is a share of the first record.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new), or one collection has texts and the other sets.
    pub fn between(
        contained: impl Into<Collection<'a>>,
        containers: impl Into<Collection<'a>>,
        options: &Options,
    ) -> Result<Self> {
        Self::of(contained.into(), Some(containers.into()), options)
    }

    fn of(first: Collection<'a>, second: Option<Collection<'a>>, it: &Options) -> Result<Self> {
        let (least, shingler) = (it.least()?, it.shingler(first)?);
        Ok(Self { sets: Sets::new(corpus(first, second, shingler)?), least })
    }

    /// Indexes the contained records even if they are the larger collection. Then
    /// [`dedup_against`](crate::dedup_against) gives each container the first record that it holds,
    /// however the containers are divided among joins.
    #[must_use]
    pub fn index_contained(mut self) -> Self {
        self.sets.must_index_first = self.sides().split().is_some();
        self
    }

    /// What cuts the texts. Sets have none.
    #[must_use]
    pub fn shingler(&self) -> Option<Shingler> {
        self.sets.corpus.shingle().map(|_| self.sets.corpus.shingler())
    }

    /// Reads the first collection, and counts the texts that are [too short](super::is_too_short)
    /// to be found inside another.
    ///
    /// # Errors
    ///
    /// A record cannot be read, or the join is cancelled.
    pub fn count_too_short(&self, settings: &Settings<'_>) -> Result<usize> {
        self.sets.count_too_short(settings.progress)
    }

    /// Ranks for [`dedup_ranked`](crate::dedup_ranked) under which a record comes before those
    /// inside it. Lengths would not do, since padding and repeats add no shingle.
    ///
    /// # Errors
    ///
    /// A record cannot be read, or the join is cancelled.
    pub fn largest_first(&self, settings: &Settings<'_>) -> Result<Vec<u32>> {
        let (rows, mut ranks) = (Vec::from_iter(0..self.sides().rows() as u32), Vec::new());
        let rank = |(): &mut (), _, elements: &mut Vec<u64>, ranks: &mut Vec<u32>| {
            Jaccard::prepare(elements);
            ranks.push(u32::try_from(elements.len()).map_or(0, |size| u32::MAX - size));
        };
        settings.progress.stage("counting shingles", rows.len() as u64);
        let keep = |some: &[u32]| ranks.extend_from_slice(some);
        self.sets.map((&rows, settings.progress), &mut parallel::states(), rank, keep)?;
        Ok(ranks)
    }

    fn set(&self, row: u32) -> Result<Vec<u64>> {
        let mut set = Vec::new();
        self.sets.each([row].into_iter(), |_, elements| {
            Jaccard::prepare(elements);
            set.extend_from_slice(elements);
        })?;
        Ok(set)
    }
}

impl PairSource for ContainmentSource<'_> {
    fn sides(&self) -> Sides {
        self.sets.sides()
    }

    fn identical_score(&self) -> f64 {
        1.0
    }

    fn indexes_first(&self) -> bool {
        self.sets.indexes_first()
    }

    fn partition(&self, settings: &Settings<'_>) -> Result<Partition> {
        Ok(Partition::ungrouped(find_copies(&self.sets, settings)?, self.sets.sides()))
    }

    fn capacity(&self, settings: &Settings<'_>) -> usize {
        let (rows, bytes) = self.sets.indexed();
        match bytes.div_ceil((2 * settings.quarter_budget() as u64).min(MOST_INDEX_BYTES)) {
            ..=1 => usize::MAX,
            parts => rows.len().div_ceil(parts.min(MOST_PARTS as u64) as usize),
        }
    }

    fn index<'a>(
        &'a self,
        members: &Members<'_>,
        settings: &Settings<'a>,
    ) -> Result<Box<dyn Searcher + 'a>> {
        Ok(Box::new(PrefixSearcher::new(&self.sets, self.least, members, settings)?))
    }

    fn compare(&self, pairs: &[(u32, u32)], settings: &Settings<'_>) -> Result<Vec<Comparison>> {
        let (tasks, mut all) = (Vec::from_iter(pairs.chunks(PAIRS_A_TASK)), Vec::new());
        // Many pairs in a row have the same first record, which each thread then reads once.
        let compare = |last: &mut Option<(u32, Vec<u64>)>, task: usize, all: &mut Vec<_>| {
            for &(a, b) in tasks[task] {
                let (_, first) = match last.take().filter(|&(row, _)| row == a) {
                    Some(known) => last.insert(known),
                    None => last.insert((a, self.set(a)?)),
                };
                let second = self.set(b)?;
                let is_first_contained = match self.sets.sides().split() {
                    Some(_) => a < b,
                    None => first.len() <= second.len(),
                };
                let score = match is_first_contained {
                    true => Containment::share(first, &second),
                    false => Containment::share(&second, first),
                };
                let is_pair = score > 0.0 && score >= self.least;
                all.push(if is_pair { Comparison::Close(score) } else { Comparison::Apart(score) });
            }
            Ok(settings.progress.advance(0)?)
        };
        extend(&mut all, tasks.len(), &mut parallel::states(), compare)?;
        Ok(all)
    }
}

impl fmt::Debug for ContainmentSource<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ContainmentSource")
            .field("sides", &self.sets.sides())
            .field("shingler", &self.shingler())
            .finish_non_exhaustive()
    }
}
