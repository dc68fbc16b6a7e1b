//! Verifying the pairs within one group of linked records.

use std::borrow::Cow;
use std::sync::OnceLock;
use std::sync::atomic::AtomicIsize;
use std::sync::atomic::Ordering::Relaxed;

use lsh_core::Progress as _;
use lsh_index::join::{Buckets, Entry};

use super::document::Document;
use super::job::{Job, Worker};
use super::parities::Parities;
use super::signer::differing_share;
use crate::Result;

/// Groups up to this size are one thread's task; larger ones are crowds, which all threads share.
pub(super) const SMALL_GROUP: usize = 256;

/// Rows that may be close to each other. A member is a position in `rows`.
pub(super) struct Group<'a> {
    job: &'a Job<'a>,
    pub(super) rows: Vec<u32>,
    /// Two rows that are linked to each other alone are a candidate already, and need no filter.
    is_couple: bool,
    pub(super) parities: Parities,
    cache: Vec<OnceLock<Box<Document>>>,
    cached_bytes: AtomicIsize,
}

impl Drop for Group<'_> {
    fn drop(&mut self) {
        self.job.cache_room.fetch_add(*self.cached_bytes.get_mut(), Relaxed);
    }
}

impl<'a> Group<'a> {
    /// A group with no parities yet.
    pub(super) fn unread(job: &'a Job<'a>, rows: Vec<u32>) -> Self {
        let cache = rows.iter().map(|_| OnceLock::new()).collect();
        let (parities, cached_bytes) = Default::default();
        Self { job, rows, is_couple: false, parities, cache, cached_bytes }
    }

    /// A group in which every member meets every other.
    pub(super) fn small(
        job: &'a Job<'a>,
        rows: Vec<u32>,
        worker: &mut Worker,
    ) -> Result<(Self, Buckets)> {
        let mut group = Self::unread(job, rows);
        group.is_couple = group.rows.len() <= 2;
        let mut parities = Parities::default();
        for member in group.members().filter(|_| !group.is_couple) {
            let document = group.document(member, worker)?;
            parities.push(document.set.len(), &Parities::bitmap(&document.set));
        }
        group.parities = parities;
        let buckets = group.one_bucket()?;
        Ok((group, buckets))
    }

    pub(super) fn one_bucket(&self) -> Result<Buckets> {
        let entries = self.members().map(|member| Entry::new(0, member)).collect();
        Ok(Buckets::new(self.rows.len(), vec![entries])?)
    }

    pub(super) fn members(&self) -> std::ops::Range<u32> {
        0..self.rows.len() as u32
    }

    pub(super) fn document(&self, member: u32, worker: &mut Worker) -> Result<Cow<'_, Document>> {
        let slot = &self.cache[member as usize];
        if let Some(document) = slot.get() {
            return Ok(Cow::Borrowed(document));
        }
        let document =
            Document::read(self.job, self.rows[member as usize], !self.is_couple, worker)?;
        let bytes =
            size_of::<Document>() + 8 * document.set.len() + 4 * document.signature.keys.len();
        let take = |room: isize| Some(room - bytes as isize).filter(|&left| left >= 0);
        if self.job.cache_room.fetch_update(Relaxed, Relaxed, take).is_err() {
            return Ok(Cow::Owned(document));
        }
        self.cached_bytes.fetch_add(bytes as isize, Relaxed);
        Ok(Cow::Borrowed(slot.get_or_init(|| Box::new(document))))
    }

    /// A cheap test that never fails for a close pair.
    #[inline(always)]
    pub(super) fn may_be_close(&self, a: u32, b: u32) -> bool {
        self.is_couple || self.parities.may_be_close(a, b, differing_share(self.job.radius))
    }

    /// The similarity of `document` and member `other`, if the plan finds them and they are close.
    pub(super) fn verify(
        &self,
        document: &Document,
        other: u32,
        worker: &mut Worker,
    ) -> Result<Option<f64>> {
        let other = self.document(other, worker)?;
        Ok(document.verify(&other, self.job, worker))
    }

    /// Offers `take` each close member from `first` on that `member` meets, in order and with its
    /// similarity, until it returns false.
    pub(super) fn close_members(
        &self,
        buckets: &Buckets,
        (member, first): (u32, u32),
        worker: &mut Worker,
        mut take: impl FnMut(u32, f64) -> bool,
    ) -> Result<()> {
        buckets.candidates(member, first, &mut worker.candidates);
        let mut others = std::mem::take(worker.candidates.rows());
        worker.stats.candidates += others.len() as u64;
        lsh_simd::Backend::current().vectorise(
            #[inline(always)]
            || {
                let mut kept = 0;
                for next in 0..others.len() {
                    let other = others[next];
                    others[kept] = other;
                    kept += usize::from(other != member && self.may_be_close(member, other));
                }
                others.truncate(kept);
            },
        );
        if !others.is_empty() {
            others.sort_unstable();
            let document = self.document(member, worker)?;
            for &other in &others {
                if self.verify(&document, other, worker)?.is_some_and(|score| !take(other, score)) {
                    break;
                }
                self.job.options.watch.advance(0)?;
            }
        }
        *worker.candidates.rows() = others;
        Ok(())
    }
}
