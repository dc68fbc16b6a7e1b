//! Verifying the pairs within one group of linked records.

use std::borrow::Cow;
use std::sync::OnceLock;
use std::sync::atomic::AtomicIsize;
use std::sync::atomic::Ordering::Relaxed;

use lsh_core::Progress;
use lsh_minhash::Jaccard;

use super::document::Document;
use super::job::{Job, is_close};
use super::parities::Parities;
use super::signer::differing_share;
use crate::buckets::{Buckets, Entry, Verifier};
use crate::{Members, Result, ScoredPair, Settings};

/// Rows that may be close to each other. A member is a position in `rows`.
pub(super) struct Group<'a> {
    job: &'a Job<'a>,
    progress: &'a dyn Progress,
    rows: Vec<u32>,
    /// Two rows that are linked to each other alone are a candidate already, and need no filter.
    is_couple: bool,
    /// See [`differing_share`].
    share: f64,
    parities: Parities,
    cache: Vec<OnceLock<Box<Document>>>,
    cached_bytes: AtomicIsize,
}

impl Drop for Group<'_> {
    fn drop(&mut self) {
        self.job.cache_room.fetch_add(*self.cached_bytes.get_mut(), Relaxed);
    }
}

impl<'a> Group<'a> {
    /// A group that keeps the documents which it reads, while there is room.
    pub(super) fn new(
        job: &'a Job<'a>,
        rows: &[u32],
        parities: Parities,
        settings: &Settings<'a>,
    ) -> Self {
        let (cache, cached_bytes) = (rows.iter().map(|_| OnceLock::new()).collect(), 0.into());
        let (share, progress) = (differing_share(job.radius), settings.progress);
        Self {
            job,
            progress,
            rows: rows.into(),
            is_couple: false,
            share,
            parities,
            cache,
            cached_bytes,
        }
    }

    /// A group in which every member meets every other.
    pub(super) fn small(
        job: &'a Job<'a>,
        members: &Members<'_>,
        settings: &Settings<'a>,
    ) -> Result<(Self, Buckets)> {
        let (mut group, all) = (
            Self::new(job, members.rows, Parities::default(), settings),
            0..members.rows.len() as u32,
        );
        group.is_couple = members.is_whole && all.len() <= 2;
        let mut parities = Parities::default();
        for member in all.clone().filter(|_| !group.is_couple) {
            let document = group.document(member)?;
            parities.push(document.set.len(), &Parities::bitmap(&document.set));
        }
        group.parities = parities;
        Ok((
            group,
            Buckets::new(all.len(), vec![all.map(|member| Entry::new(0, member)).collect()])?,
        ))
    }

    fn document(&self, member: u32) -> Result<Cow<'_, Document>> {
        let slot = &self.cache[member as usize];
        if let Some(document) = slot.get() {
            return Ok(Cow::Borrowed(document));
        }
        let document = Document::read(self.job, self.rows[member as usize], !self.is_couple)?;
        let bytes =
            size_of::<Document>() + 8 * document.set.len() + 4 * document.signature.keys.len();
        let take = |room: isize| Some(room - bytes as isize).filter(|&left| left >= 0);
        if self.job.cache_room.fetch_update(Relaxed, Relaxed, take).is_err() {
            return Ok(Cow::Owned(document));
        }
        self.cached_bytes.fetch_add(bytes as isize, Relaxed);
        Ok(Cow::Borrowed(slot.get_or_init(|| Box::new(document))))
    }
}

impl Verifier for Group<'_> {
    #[inline(always)]
    fn may_be_close(&self, a: u32, b: u32) -> bool {
        self.is_couple || self.parities.may_be_close(a, b, self.share)
    }

    fn verify(&self, a: u32, others: &[u32], found: &mut Vec<ScoredPair>) -> Result<u64> {
        let (document, mut distances) = (self.document(a)?, 0);
        for &b in others {
            let other = self.document(b)?;
            if document.matches(&other, self.job) {
                let score = Jaccard::similarity(&document.set, &other.set);
                found.extend(is_close(score, self.job.radius).then_some(ScoredPair {
                    a,
                    b,
                    score,
                }));
                distances += 1;
            }
            self.progress.advance(0)?;
        }
        Ok(distances)
    }
}
