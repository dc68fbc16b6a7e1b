//! Verifying the pairs within one group of linked records.

use std::borrow::Cow;
use std::sync::OnceLock;
use std::sync::atomic::AtomicIsize;
use std::sync::atomic::Ordering::Relaxed;

use lsh_index::join::{Buckets, Entry};
use lsh_minhash::Jaccard;

use super::job::{Job, Worker};
use super::signer::{Signature, differing_share};
use crate::Result;

/// Groups up to this size are one thread's task; larger ones are crowds, which all threads share.
pub(super) const SMALL_GROUP: usize = 256;

/// A record that has been read again.
#[derive(Clone)]
pub(super) struct Document {
    /// Sorted and distinct.
    pub(super) set: Vec<u64>,
    pub(super) signature: Signature,
}

/// For each member, a bitmap in which every element flips the bit that it hashes to. Two members
/// differ in at least as many elements as bits.
#[derive(Default)]
pub(super) struct Parities {
    /// Each member's first block and number of elements.
    members: Vec<(usize, usize)>,
    blocks: Vec<ParityBlock>,
}

pub(super) type ParityBlock = [u64; 8];

impl Parities {
    /// Four bits or more for each element, in a power of two so that any two bitmaps fold together.
    fn blocks(elements: usize) -> usize {
        elements.div_ceil(128).next_power_of_two()
    }

    pub(super) fn bitmap(set: &[u64]) -> Vec<ParityBlock> {
        let mut blocks = vec![ParityBlock::default(); Self::blocks(set.len())];
        let words = blocks.as_flattened_mut();
        for &element in set {
            words[(element / 64) as usize & (words.len() - 1)] ^= 1 << (element % 64);
        }
        blocks
    }

    pub(super) fn push(&mut self, elements: usize, bitmap: &[ParityBlock]) {
        self.members.push((self.blocks.len(), elements));
        self.blocks.extend_from_slice(bitmap);
    }

    #[inline(always)]
    fn may_be_close(&self, a: u32, b: u32, share: f64) -> bool {
        let (a, b) = (self.members[a as usize], self.members[b as usize]);
        let (small, large) = if a.1 <= b.1 { (a, b) } else { (b, a) };
        let allowed = (share * (a.1 + b.1) as f64) as usize;
        if large.1 - small.1 > allowed {
            return false;
        }
        let [small, large] =
            [small, large].map(|(at, size)| &self.blocks[at..at + Self::blocks(size)]);
        let mut differing = 0;
        for (position, mut block) in small.iter().copied().enumerate() {
            let mut folded = position;
            while let Some(other) = large.get(folded) {
                block.iter_mut().zip(other).for_each(|(word, other)| *word ^= other);
                folded += small.len();
            }
            differing +=
                block.iter().map(|word| u64::from(word.count_ones())).sum::<u64>() as usize;
            if differing > allowed {
                return false;
            }
        }
        true
    }
}

/// Rows that may be close to each other. A member is a position in `rows`.
pub(super) struct Group<'a> {
    job: &'a Job<'a>,
    pub(super) rows: Vec<u32>,
    /// Empty for a couple, whose one pair is a candidate already.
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
        Self { job, rows, parities: Parities::default(), cache, cached_bytes: AtomicIsize::new(0) }
    }

    /// A group in which every member meets every other.
    pub(super) fn small(
        job: &'a Job<'a>,
        rows: Vec<u32>,
        worker: &mut Worker,
    ) -> Result<(Self, Buckets)> {
        let mut group = Self::unread(job, rows);
        let mut parities = Parities::default();
        for member in group.members().filter(|_| !group.is_couple()) {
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

    fn is_couple(&self) -> bool {
        self.rows.len() <= 2
    }

    /// Reads a member, and leaves its signature empty unless `signed`.
    pub(super) fn read(&self, member: u32, signed: bool, worker: &mut Worker) -> Result<Document> {
        let elements = self.job.corpus.elements(self.rows[member as usize], &mut worker.reader)?;
        let mut signature = Signature::default();
        if let Some(signer) = self.job.signer().filter(|_| signed) {
            signer.sign(elements, &mut worker.values, &mut signature);
        }
        Jaccard::prepare(elements);
        Ok(Document { set: elements.clone(), signature })
    }

    pub(super) fn document(&self, member: u32, worker: &mut Worker) -> Result<Cow<'_, Document>> {
        let slot = &self.cache[member as usize];
        if let Some(document) = slot.get() {
            return Ok(Cow::Borrowed(document));
        }
        let document = self.read(member, !self.is_couple(), worker)?;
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
        self.is_couple() || self.parities.may_be_close(a, b, differing_share(self.job.radius))
    }

    /// The similarity of `document` and member `other`, if the plan finds them and they are close.
    pub(super) fn verify(
        &self,
        document: &Document,
        other: u32,
        worker: &mut Worker,
    ) -> Result<Option<f64>> {
        let other = self.document(other, worker)?;
        let signer = self.job.signer().filter(|_| !self.is_couple());
        if signer.is_some_and(|signer| !signer.matches(&document.signature, &other.signature)) {
            return Ok(None);
        }
        worker.stats.distances += 1;
        Ok(self.job.close(&document.set, &other.set))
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
