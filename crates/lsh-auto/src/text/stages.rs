//! The stages of a text join, for callers that move the records between them.

use std::io;
use std::ops::Range;

use ahash::AHashSet;
use lsh_core::{bucket_key, check};
use lsh_minhash::{Jaccard, Shingler};

use super::copies::fingerprint;
use super::corpus::Corpus;
use super::job::is_close;
use super::plan::{self, Method};
use super::shingle;
use super::signer::{Signature, Sketch};
use crate::goal::Goal;
use crate::{Error, Input, Metric, Options, Plan, Result, TextSource};

/// An exact plan verifies every pair, which is hopeless for more texts than this.
const MOST_EXACT: usize = 2000;

/// A planned Jaccard join over texts, cut into stages that can run on different machines.
///
/// [Sign](Self::sign) each text, bring together the sketches of each bucket, [filter](Self::filter)
/// them, and [verify](Self::verify) the pairs that pass. The result is that of
/// [`pairs`](crate::pairs), and [`thin`](Self::thin) turns it into that of [`dedup`](crate::dedup).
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
    /// Copies have equal fingerprints, but so can texts that were made to. One text can stand for
    /// another once the two are equal, or [`TextJoin::verify`] gives them similarity 1.
    pub fingerprint: [u8; 12],
    /// Its bucket in each band. No two bands share a bucket.
    pub buckets: Vec<u64>,
    /// What the filter compares. It is in this machine's byte order and is not a stored format.
    pub sketch: [u8; TextJoin::SKETCH_BYTES],
}

impl TextJoin {
    /// The length of a sketch.
    pub const SKETCH_BYTES: usize = size_of::<Sketch>();

    /// The ascending positions, among `records` texts, of those that [`new`](Self::new) needs.
    /// There are never more than a few thousand.
    #[must_use]
    pub fn sample(records: usize, options: &Options) -> Vec<usize> {
        let mut rows = plan::sample_rows(records, options.seed);
        rows.extend(shingle::sample_rows(records));
        rows.sort_unstable();
        rows.dedup();
        rows
    }

    /// Plans for `records` texts as [`pairs`](crate::pairs) does, from their
    /// [`sample`](Self::sample). To make a plan again elsewhere, put its shingle, structure and
    /// banding in `options`, and give no records.
    pub fn new(records: usize, sample: &[&str], options: &Options) -> Result<Self> {
        let goal = Goal::new(Metric::Jaccard, options)?;
        if goal.metric != Metric::Jaccard {
            return Err(Error::Usage(format!("a text join uses jaccard, not {}", goal.metric)));
        }
        let sample = Sample { records, rows: Self::sample(records, options), texts: sample };
        check::length(sample.rows.len(), sample.texts.len())?;
        let input = Input::Texts(&sample);
        let corpus = Corpus::new(&input, None, options)?;
        let method = Method::choose(&corpus, goal.radius, goal.recall, options)?;
        if method.signer.is_none() && records > MOST_EXACT {
            return Err(Error::Usage(format!(
                "an exact distributed join takes at most {MOST_EXACT} texts; \
                 ask for a recall below 1, or a higher threshold"
            )));
        }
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

    /// The positions of the pairs worth verifying among `sketches`, which lie end to end.
    ///
    /// Each run of equal `tiles` is a bucket, or a part of one. Its pairs are those within it, or,
    /// if it ends with sketches marked in `seconds`, those between the others and these.
    pub fn filter(
        &self,
        tiles: &[u64],
        seconds: &[bool],
        sketches: &[u8],
    ) -> Result<Vec<(usize, usize)>> {
        check::length(tiles.len(), seconds.len())?;
        check::length(tiles.len() * Self::SKETCH_BYTES, sketches.len())?;
        let sketches: Vec<Sketch> = bytemuck::pod_collect_to_vec(sketches);
        let filter = self.method.signer.as_ref().map(|signer| signer.filter);
        let (mut pairs, mut start) = (Vec::new(), 0);
        lsh_simd::Backend::current().vectorise(
            #[inline(always)]
            || {
                for tile in tiles.chunk_by(|a, b| a == b) {
                    let end = start + tile.len();
                    let split = start + seconds[start..end].partition_point(|second| !second);
                    for a in start..split {
                        for b in if split < end { split } else { a + 1 }..end {
                            if filter.is_none_or(|f| f.passes(&sketches[a], &sketches[b])) {
                                pairs.push((a, b));
                            }
                        }
                    }
                    start = end;
                }
            },
        );
        Ok(pairs)
    }

    /// The similarity of two texts, if they are close.
    #[must_use]
    pub fn verify(&self, a: &str, b: &str) -> Option<f64> {
        let score = Jaccard::similarity(&self.shingler.set(a), &self.shingler.set(b));
        is_close(score, self.radius).then_some(score)
    }

    /// Goes through close pairs that are sorted by their earlier text, and gives the positions of
    /// those in which that text is kept and drops the other.
    pub fn thin(pairs: impl IntoIterator<Item = (u32, u32)>) -> Vec<usize> {
        let mut dropped = AHashSet::new();
        let drops = |&(_, (a, b)): &(usize, (u32, u32))| !dropped.contains(&a) && dropped.insert(b);
        pairs.into_iter().enumerate().filter(drops).map(|(position, _)| position).collect()
    }
}

/// A corpus of which only what planning reads is at hand.
struct Sample<'a> {
    records: usize,
    rows: Vec<usize>,
    texts: &'a [&'a str],
}

impl TextSource for Sample<'_> {
    fn records(&self) -> usize {
        self.records
    }

    fn bytes(&self, records: Range<usize>) -> u64 {
        let sampled: usize = self.texts.iter().map(|text| text.len()).sum();
        (sampled / self.texts.len().max(1)) as u64 * records.len() as u64
    }

    fn read(
        &self,
        records: Range<usize>,
        _: &mut Vec<u8>,
        visit: &mut dyn FnMut(&str),
    ) -> io::Result<()> {
        let places = records.filter_map(|row| self.rows.binary_search(&row).ok());
        places.for_each(|place| visit(self.texts[place]));
        Ok(())
    }
}
