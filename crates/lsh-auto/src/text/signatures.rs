//! The pass over the whole corpus, which signs every record.

use std::ops::Range;

use super::column::Column;
use super::copies::{Fingerprint, fingerprint};
use super::corpus::Corpus;
use super::job::{Job, Worker, for_each};
use super::signer::{Signature, Signer, Sketch};
use crate::Result;
use lsh_core::Progress as _;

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
        workers: &mut [Worker],
    ) -> Result<(Column<Fingerprint>, Option<Self>)> {
        let rows = job.corpus.rows();
        let bands = job.signer().map_or(0, |signer| signer.banding.tables());
        let row_bytes = Self::row_bytes(job.signer());
        let spill = rows.saturating_mul(row_bytes) > job.quarter_budget();
        let fingerprints = Column::new(rows, spill)?;
        let signatures = match job.signer() {
            Some(_) => Some(Self {
                keys: Column::new(rows * bands, spill)?,
                sketches: Column::new(rows, spill)?,
            }),
            None => None,
        };
        let blocks = blocks(&job.corpus, BLOCK_BYTES.div_ceil(row_bytes));
        job.options.watch.stage("hashing", rows as u64);
        let mut workers: Vec<_> =
            workers.iter_mut().map(|worker| (worker, Block::default())).collect();
        for_each(blocks.len(), &mut workers, |(worker, block), item| {
            let range = blocks[item].clone();
            block.sign(job, range.clone(), worker)?;
            fingerprints.write(range.start, &block.fingerprints)?;
            if let Some(Self { keys, sketches }) = &signatures {
                sketches.write(range.start, &block.sketches)?;
                for (band, band_keys) in block.keys.chunks_exact(range.len()).enumerate() {
                    keys.write(band * rows + range.start, band_keys)?;
                }
            }
            Ok(job.options.watch.advance(range.len() as u64)?)
        })?;
        Ok((fingerprints, signatures))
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
        if let Some(signer) = job.signer() {
            self.keys.resize(count * signer.banding.tables(), 0);
            worker.stats.hashes += (count * signer.functions()) as u64;
        }
        job.corpus.read(rows, &mut worker.reader, |elements| {
            self.fingerprints.push(fingerprint(elements));
            let Some(signer) = job.signer() else { return };
            signer.sign(elements, &mut worker.values, &mut signature);
            let row = self.sketches.len();
            for (band, &key) in signature.keys.iter().enumerate() {
                self.keys[band * count + row] = key;
            }
            self.sketches.push(signature.sketch);
        })
    }
}
