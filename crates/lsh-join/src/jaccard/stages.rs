//! The stages of a text join, for callers that move the records between them.

use std::io;
use std::ops::Range;

use lsh_core::{Seed, bucket_key, check};
use lsh_minhash::{Jaccard, Multiset, Shingler};

use super::corpus::{Collection, Corpus, TextSource};
use super::job::is_close;
use super::plan::{self, Plan};
use super::signatures::fingerprint;
use super::signer::{Signature, Signer, Sketch};
use super::{Options, shingle};
use crate::{Result, Settings, Sides};

/// A planned Jaccard join over texts, cut into stages that can run on different machines.
///
/// [Sign](Self::sign) each text, bring together the sketches of each bucket, [filter](Self::filter)
/// them, and [verify](Self::verify) the pairs that pass. The result is that of
/// [`pairs`](crate::pairs), and [`greedy_drops`](crate::greedy_drops) turns it into that of
/// [`dedup`](crate::dedup).
#[derive(Debug, Clone)]
pub struct Stages {
    shingler: Shingler,
    repeats: bool,
    radius: f64,
    plan: Plan,
    signer: Option<Signer>,
}

/// What stands for a text until it is verified.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SignedText {
    /// Copies have equal fingerprints, but so can texts that were made to. One text can stand for
    /// another once the two are equal, or [`Stages::verify`] gives them similarity 1.
    pub fingerprint: [u8; 12],
    /// Its bucket in each band. No two bands share a bucket.
    pub buckets: Vec<u64>,
    /// What the filter compares. It is in this machine's byte order and is not a stored format.
    pub sketch: [u8; Stages::SKETCH_BYTES],
}

impl Stages {
    /// The length of a sketch.
    pub const SKETCH_BYTES: usize = size_of::<Sketch>();

    /// The ascending positions, among `records` texts, of those that [`new`](Self::new) needs.
    /// There are never more than a few thousand.
    #[must_use]
    pub fn sample(records: usize, seed: Seed) -> Vec<usize> {
        // Whether so few are joined exactly depends on the bytes of them all.
        if plan::is_tiny(records, 0) {
            return (0..records).collect();
        }
        let mut rows = plan::sample_rows(records, seed);
        rows.extend(shingle::sample_rows(records));
        rows.sort_unstable();
        rows.dedup();
        rows
    }

    /// Plans for `records` texts as [`JaccardSource`](super::JaccardSource) does, from their
    /// [`sample`](Self::sample). To make a plan again elsewhere, put its shingle and banding in
    /// `options`, and give no records.
    ///
    /// # Errors
    ///
    /// The sample has another length, an option is out of range, or the method cannot reach the recall.
    pub fn new(
        records: usize,
        sample: &[&str],
        options: &Options,
        settings: &Settings<'_>,
    ) -> Result<Self> {
        Self::planned(Sides::new(records, None)?, sample, options, settings)
    }

    /// Plans the join of `first` texts with `second` others, from the [`sample`](Self::sample) of
    /// the two end to end.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn between(
        first: usize,
        second: usize,
        sample: &[&str],
        options: &Options,
        settings: &Settings<'_>,
    ) -> Result<Self> {
        Self::planned(Sides::new(first, Some(second))?, sample, options, settings)
    }

    fn planned(
        sides: Sides,
        texts: &[&str],
        options: &Options,
        settings: &Settings<'_>,
    ) -> Result<Self> {
        let rows = Self::sample(sides.rows(), settings.seed);
        check::length(rows.len(), texts.len())?;
        let split = sides.split().map(|split| split as usize);
        let first = Sample::of(0..split.unwrap_or(sides.rows()), &rows, texts);
        let second = split.map(|split| Sample::of(split..sides.rows(), &rows, texts));
        let second = second.as_ref().map(|second| Collection::Source(second));
        let corpus = Corpus::new(Collection::Source(&first), second, options)?;
        let (plan, signer) = Plan::choose(&corpus, options, settings)?;
        let (shingler, repeats) = (corpus.shingler(), options.repeats);
        Ok(Self { shingler, repeats, radius: options.radius()?, plan, signer })
    }

    /// What was chosen. An exact plan puts all texts in one bucket, and its filter passes all.
    #[must_use]
    pub fn plan(&self) -> Plan {
        self.plan
    }

    /// Signs a text, unless it is blank.
    #[must_use]
    pub fn sign(&self, text: &str) -> Option<SignedText> {
        let (elements, mut values) = (self.elements(text), Vec::new());
        if elements.is_empty() {
            return None;
        }
        let (mut signature, mut buckets) = (Signature::default(), vec![0]);
        if let Some(signer) = &self.signer {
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
    ///
    /// # Errors
    ///
    /// The three slices differ in their number of sketches.
    pub fn filter(
        &self,
        tiles: &[u64],
        seconds: &[bool],
        sketches: &[u8],
    ) -> Result<Vec<(usize, usize)>> {
        check::length(tiles.len(), seconds.len())?;
        check::length(tiles.len() * Self::SKETCH_BYTES, sketches.len())?;
        let sketches: Vec<Sketch> = bytemuck::pod_collect_to_vec(sketches);
        let filter = self.signer.as_ref().map(|signer| signer.filter);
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
        Some(self.similarity(a, b)).filter(|&score| is_close(score, self.radius))
    }

    /// The similarity of any two texts.
    #[must_use]
    pub fn similarity(&self, a: &str, b: &str) -> f64 {
        let (mut a, mut b) = (self.elements(a), self.elements(b));
        [&mut a, &mut b].into_iter().for_each(Jaccard::prepare);
        Jaccard::similarity(&a, &b)
    }

    fn elements(&self, text: &str) -> Vec<u64> {
        let mut elements = Vec::new();
        self.shingler.hashes(text, &mut elements);
        if self.repeats {
            Multiset::number_repeats(&mut elements);
        }
        elements
    }
}

/// A collection of which only what planning reads is at hand.
struct Sample<'a> {
    records: usize,
    rows: Vec<usize>,
    texts: &'a [&'a str],
}

impl<'a> Sample<'a> {
    /// The collection that takes up `range`, from the sampled `rows` of all and their `texts`.
    fn of(range: Range<usize>, rows: &[usize], texts: &'a [&'a str]) -> Self {
        let [from, to] = [range.start, range.end].map(|end| rows.partition_point(|&row| row < end));
        let rows = rows[from..to].iter().map(|row| row - range.start).collect();
        Self { records: range.len(), rows, texts: &texts[from..to] }
    }
}

impl TextSource for Sample<'_> {
    fn records(&self) -> usize {
        self.records
    }

    fn bytes(&self, records: Range<usize>) -> u64 {
        let sampled: usize = self.texts.iter().map(|text| text.len()).sum();
        (sampled as u64).saturating_mul(records.len() as u64) / self.texts.len().max(1) as u64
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
