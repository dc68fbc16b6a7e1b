//! The stages of a text join, for callers that move the records between them.

use lsh_core::{bucket_key, check};
use lsh_minhash::{Jaccard, Shingler};

use super::copies::fingerprint;
use super::corpus::Corpus;
use super::job::is_close;
use super::plan::{self, Method};
use super::shingle;
use super::signer::{Signature, Sketch};
use crate::join::Goal;
use crate::{Error, Input, Metric, Options, Plan, Result, TextSource};

/// A planned Jaccard join over texts, cut into stages that can run on different machines.
///
/// [Sign](Self::sign) each text, bring together the sketches of each bucket, [filter](Self::filter)
/// them, and [verify](Self::verify) the pairs that pass. The result is that of [`pairs`](crate::pairs).
#[derive(Debug, Clone)]
pub struct TextJoin {
    shingler: Shingler,
    radius: f64,
    method: Method,
}

/// What stands for a text until it is verified.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SignedText {
    /// Texts with equal fingerprints have similarity 1, so one of them can stand for all.
    pub fingerprint: [u8; 12],
    /// Its bucket in each band. No two bands share a bucket.
    pub buckets: Vec<u64>,
    /// What the filter compares. It is in this machine's byte order and is not a stored format.
    pub sketch: [u8; TextJoin::SKETCH_BYTES],
}

impl TextJoin {
    /// The length of a sketch.
    pub const SKETCH_BYTES: usize = size_of::<Sketch>();

    /// The ascending positions that [`new`](Self::new) may read among `records` texts. There are
    /// never more than a few thousand.
    #[must_use]
    pub fn sample(records: usize, options: &Options) -> Vec<usize> {
        let mut rows = plan::sample_rows(records, options.seed);
        rows.extend(shingle::sample_rows(records));
        rows.sort_unstable();
        rows.dedup();
        rows
    }

    /// Plans as [`pairs`](crate::pairs) does. If `options` holds the shingle, structure and banding
    /// of an earlier plan, no text is read and that plan is made again.
    pub fn new(texts: &dyn TextSource, options: &Options) -> Result<Self> {
        let goal = Goal::new(Metric::Jaccard, options)?;
        if goal.metric != Metric::Jaccard {
            return Err(Error::Usage(format!("a text join uses jaccard, not {}", goal.metric)));
        }
        let input = Input::Texts(texts);
        let corpus = Corpus::new(&input, None, options)?;
        let method = Method::choose(&corpus, goal.radius, goal.recall, options)?;
        Ok(Self { shingler: corpus.shingler(), radius: goal.radius, method })
    }

    /// What was chosen. An exact plan puts all texts in one bucket, and its filter passes all.
    #[must_use]
    pub fn plan(&self) -> Plan {
        self.method.plan(Some(self.shingler.shingle()))
    }

    /// Signs a text, unless it is blank.
    #[must_use]
    pub fn sign(&self, text: &str) -> Option<SignedText> {
        let (mut elements, mut values) = (Vec::new(), Vec::new());
        self.shingler.hashes(text, &mut elements);
        if elements.is_empty() {
            return None;
        }
        let (mut signature, mut buckets) = (Signature::default(), vec![0]);
        if let Some(signer) = &self.method.signer {
            signer.sign(&elements, &mut values, &mut signature);
            // Among a billion texts, the 31 bits of a key alone would often be equal by chance.
            let bucket =
                |(band, &key): (usize, &u32)| bucket_key(&[band as u64, key.into(), values[band]]);
            buckets = signature.keys.iter().enumerate().map(bucket).collect();
        }
        let fingerprint = bytemuck::cast(fingerprint(&elements));
        Some(SignedText { fingerprint, buckets, sketch: bytemuck::cast(signature.sketch) })
    }

    /// The positions of the pairs worth verifying among sketches laid end to end: those within
    /// `first`, or those between it and `second`.
    pub fn filter(&self, first: &[u8], second: Option<&[u8]>) -> Result<Vec<(usize, usize)>> {
        let read = |bytes: &[u8]| -> Result<Vec<Sketch>> {
            check::length(bytes.len().next_multiple_of(Self::SKETCH_BYTES), bytes.len())?;
            Ok(bytemuck::pod_collect_to_vec(bytes))
        };
        let (first, second) = (read(first)?, second.map(read).transpose()?);
        let (others, signer) = (second.as_ref().unwrap_or(&first), self.method.signer.as_ref());
        let mut pairs = Vec::new();
        for (a, sketch) in first.iter().enumerate() {
            let partners = if second.is_some() { 0 } else { a + 1 }..others.len();
            let passes =
                |&b: &usize| signer.is_none_or(|signer| signer.filter.passes(sketch, &others[b]));
            pairs.extend(partners.filter(passes).map(|b| (a, b)));
        }
        Ok(pairs)
    }

    /// The similarity of two texts, if they are close.
    #[must_use]
    pub fn verify(&self, a: &str, b: &str) -> Option<f64> {
        let score = Jaccard::similarity(&self.shingler.set(a), &self.shingler.set(b));
        is_close(score, self.radius).then_some(score)
    }
}
