//! The pass over the whole corpus, which signs every record.

use std::ops::Range;

use super::corpus::Corpus;
use super::job::{Job, Worker};
use super::signer::{Signature, Signer, Sketch};
use crate::column::Column;
use crate::copies::{EMPTY, Fingerprint};
use crate::parallel::{self, for_each};
use crate::{Result, Settings};

/// A block's text, and its signatures, each stay within a core's own cache.
const BLOCK_BYTES: usize = 256 << 10;

/// The signatures of all rows. Those of empty rows mean nothing.
pub(super) struct Signatures {
    /// The first band's key of every row, then the second band's, and so on.
    pub(super) keys: Column<u32>,
    pub(super) sketches: Column<Sketch>,
}

impl Signatures {
    pub(super) fn row_bytes(signer: Option<&Signer>) -> usize {
        let signature = |signer: &Signer| size_of::<Sketch>() + 4 * signer.banding.tables();
        size_of::<Fingerprint>() + signer.map_or(0, signature)
    }

    /// The exact join gets only fingerprints.
    pub(super) fn compute(
        job: &Job,
        settings: &Settings<'_>,
    ) -> Result<(Column<Fingerprint>, Option<Self>)> {
        let rows = job.corpus.rows();
        let bands = job.signer.as_ref().map_or(0, |signer| signer.banding.tables());
        let row_bytes = Self::row_bytes(job.signer.as_ref());
        let spill = rows.saturating_mul(row_bytes) > settings.quarter_budget();
        let fingerprints = Column::new(rows, spill)?;
        let signatures = match job.signer.as_ref() {
            Some(_) => Some(Self {
                keys: Column::new(rows * bands, spill)?,
                sketches: Column::new(rows, spill)?,
            }),
            None => None,
        };
        let blocks = blocks(&job.corpus, BLOCK_BYTES.div_ceil(row_bytes));
        settings.progress.stage("hashing", rows as u64);
        let mut workers: Vec<(Worker, Block)> = parallel::states();
        for_each(blocks.len(), &mut workers, |(worker, block), item| -> Result<()> {
            let range = blocks[item].clone();
            block.sign(job, range.clone(), worker)?;
            if settings.blocks.is_some() {
                let rows = (range.start as u32..range.end as u32).cycle();
                block.keys.iter_mut().zip(rows).for_each(|(key, row)| *key ^= settings.salt(row));
            }
            fingerprints.write(range.start, &block.fingerprints)?;
            if let Some(Self { keys, sketches }) = &signatures {
                sketches.write(range.start, &block.sketches)?;
                for (band, band_keys) in block.keys.chunks_exact(range.len()).enumerate() {
                    keys.write(band * rows + range.start, band_keys)?;
                }
            }
            Ok(settings.progress.advance(range.len() as u64)?)
        })?;
        Ok((fingerprints, signatures))
    }
}

/// A 96-bit hash of a record's elements in any order. It is a sum, so collisions are easy to make.
pub(super) fn fingerprint(elements: &[u64]) -> Fingerprint {
    let (sum, products) = lsh_simd::Backend::current().vectorise(
        #[inline(always)]
        || {
            elements.iter().fold((0u64, 0u64), |(sum, products), &element| {
                let product = (element >> 32) * (element & 0xffff_ffff);
                (sum.wrapping_add(element), products.wrapping_add(product))
            })
        },
    );
    match [(sum >> 32) as u32, sum as u32, (products >> 24) as u32 ^ elements.len() as u32] {
        EMPTY if !elements.is_empty() => [0, 0, 1],
        fingerprint => fingerprint,
    }
}

/// Cuts the rows into runs of at most `most_rows`, and of at most [`BLOCK_BYTES`] where possible.
fn blocks(corpus: &Corpus, most_rows: usize) -> Vec<Range<usize>> {
    let (mut blocks, mut start) = (Vec::new(), 0);
    while start < corpus.rows() {
        let mut count = most_rows.min(corpus.rows() - start);
        while count > 1 && corpus.bytes(start..start + count) > BLOCK_BYTES as u64 {
            count /= 2;
        }
        blocks.push(start..start + count);
        start += count;
    }
    blocks
}

/// The columns of a run of rows.
#[derive(Default)]
struct Block {
    fingerprints: Vec<Fingerprint>,
    keys: Vec<u32>,
    sketches: Vec<Sketch>,
}

impl Block {
    fn sign(&mut self, job: &Job, rows: Range<usize>, worker: &mut Worker) -> Result<()> {
        let (count, mut signature) = (rows.len(), Signature::default());
        self.fingerprints.clear();
        self.sketches.clear();
        if let Some(signer) = job.signer.as_ref() {
            self.keys.resize(count * signer.banding.tables(), 0);
        }
        job.corpus.read(rows, &mut worker.reader, |elements| {
            self.fingerprints.push(fingerprint(elements));
            let Some(signer) = job.signer.as_ref() else { return };
            signer.sign(elements, &mut worker.values, &mut signature);
            let row = self.sketches.len();
            for (band, &key) in signature.keys.iter().enumerate() {
                self.keys[band * count + row] = key;
            }
            self.sketches.push(signature.sketch);
        })
    }
}
