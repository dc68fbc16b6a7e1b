//! The stages of the Jaccard join as a pair source.

use std::fmt;
use std::sync::atomic::AtomicIsize;

use lsh_minhash::Jaccard;

use super::corpus::{Collection, Corpus};
use super::document::Document;
use super::group::Group;
use super::job::{Job, is_close};
use super::plan::Plan;
use super::signatures::Signatures;
use super::{Options, keys, link};
use crate::buckets::BucketSearcher;
use crate::copies::Copies;
use crate::parallel::{self, Pool, extend};
use crate::partition::SMALL_GROUP;
use crate::{Comparison, Members, PairSource, Partition, Result, Searcher, Settings, Sides};

/// The most bytes of sets that are kept to save reading them again.
const CACHE_BYTES: usize = 96 << 20;
const PAIRS_A_TASK: usize = 16;

/// The pairs of texts or sets whose Jaccard similarity reaches a threshold. Each score is a similarity.
///
/// Texts are read once to be signed, and again only if they are candidates. Under a memory budget
/// the signatures go to temporary files. See [`pairs`](crate::pairs) and [`dedup`](crate::dedup)
/// for examples.
pub struct JaccardSource<'a> {
    job: Job<'a>,
    plan: Plan,
}

impl<'a> JaccardSource<'a> {
    /// Plans the join of `records` with themselves, from a sample of them.
    ///
    /// # Errors
    ///
    /// An option is out of range, the method cannot reach the recall, or a record cannot be read.
    pub fn new(
        records: impl Into<Collection<'a>>,
        options: &Options,
        settings: &Settings<'_>,
    ) -> Result<Self> {
        Self::planned(Corpus::new(records.into(), None, options)?, options, settings)
    }

    /// Plans the join of `first` with `second`.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new), or one collection has texts and the other sets.
    pub fn between(
        first: impl Into<Collection<'a>>,
        second: impl Into<Collection<'a>>,
        options: &Options,
        settings: &Settings<'_>,
    ) -> Result<Self> {
        Self::planned(Corpus::new(first.into(), Some(second.into()), options)?, options, settings)
    }

    fn planned(corpus: Corpus<'a>, options: &Options, settings: &Settings<'_>) -> Result<Self> {
        let (plan, signer) = Plan::choose(&corpus, options, settings)?;
        let cache_room = AtomicIsize::new(settings.quarter_budget().min(CACHE_BYTES) as isize);
        let (radius, workers) = (options.radius()?, Pool::default());
        Ok(Self { job: Job { corpus, radius, signer, cache_room, workers }, plan })
    }

    /// What was chosen.
    #[must_use]
    pub fn plan(&self) -> Plan {
        self.plan
    }
}

impl PairSource for JaccardSource<'_> {
    fn sides(&self) -> Sides {
        self.job.corpus.sides()
    }

    fn identical_score(&self) -> f64 {
        1.0
    }

    fn partition(&self, settings: &Settings<'_>) -> Result<Partition> {
        let (fingerprints, signatures) = Signatures::compute(&self.job, settings)?;
        let copies = Copies::find(self.sides(), fingerprints, &self.job.corpus, settings)?;
        match signatures.zip(self.job.signer.as_ref()) {
            Some((signatures, signer)) => {
                link::partition(self.sides(), signer, signatures, copies, settings)
            }
            None => Ok(Partition::ungrouped(copies, self.sides())),
        }
    }

    fn index<'a>(
        &'a self,
        members: &Members<'_>,
        settings: &Settings<'a>,
    ) -> Result<Box<dyn Searcher + 'a>> {
        let (group, buckets) = if members.rows.len() <= SMALL_GROUP {
            Group::small(&self.job, members, settings)?
        } else {
            keys::index(&self.job, members.rows, settings)?
        };
        Ok(Box::new(BucketSearcher::new(buckets, group)))
    }

    fn compare(&self, pairs: &[(u32, u32)], settings: &Settings<'_>) -> Result<Vec<Comparison>> {
        let (job, mut all) = (&self.job, Vec::with_capacity(pairs.len()));
        let tasks: Vec<_> = pairs.chunks(PAIRS_A_TASK).collect();
        // Many pairs in a row have the same first record, which each thread then reads once.
        extend(
            &mut all,
            tasks.len(),
            &mut parallel::states(),
            |last: &mut Option<(u32, Document)>, task, all| {
                for &(a, b) in tasks[task] {
                    let (_, first) = match last.take().filter(|&(row, _)| row == a) {
                        Some(known) => last.insert(known),
                        None => last.insert((a, Document::read(job, a, true)?)),
                    };
                    let second = Document::read(job, b, true)?;
                    let score = Jaccard::similarity(&first.set, &second.set);
                    let is_pair = is_close(score, job.radius) && first.matches(&second, job);
                    all.push(if is_pair {
                        Comparison::Close(score)
                    } else {
                        Comparison::Apart(score)
                    });
                    settings.progress.advance(0)?;
                }
                Ok(())
            },
        )?;
        Ok(all)
    }
}

impl fmt::Debug for JaccardSource<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JaccardSource")
            .field("sides", &self.sides())
            .field("plan", &self.plan)
            .finish()
    }
}
