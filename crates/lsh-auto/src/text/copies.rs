//! Collapsing identical records, so that a million copies cost no more than one.

use lsh_core::Progress as _;
use rayon::slice::ParallelSliceMut;

use super::column::Column;
use super::corpus::{Corpus, Reader};
use super::job::{Job, Worker, extend};
use crate::Result;

/// A 96-bit hash of a record's elements in any order. It is a sum, so collisions are easy to make.
pub(super) type Fingerprint = [u32; 3];

/// Only an empty record has this one.
const EMPTY: Fingerprint = [0; 3];

/// The copies that one task compares with their originals.
const TASK_COPIES: usize = 256;
/// Copies that follow each other are read about this many bytes at a time.
const READ_BYTES: usize = 256 << 10;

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

/// Which rows repeat an earlier row of the same input, their original.
pub(super) struct Copies {
    /// Each copy after its original, sorted.
    pairs: Vec<(u32, u32)>,
    /// One bit for each row that is a copy or is empty.
    skipped: Vec<u64>,
}

impl Copies {
    pub(super) fn find(
        job: &Job,
        fingerprints: Column<Fingerprint>,
        workers: &mut [Worker],
    ) -> Result<Self> {
        let rows = job.corpus.rows();
        let split = job.corpus.split().unwrap_or(0);
        let mut copies = Self { pairs: Vec::new(), skipped: vec![0; rows.div_ceil(64)] };
        let parts = Job::parts(rows * size_of::<u128>(), job.quarter_budget());
        let mut sorted: Vec<u128> = Vec::new();
        for part in 0..parts {
            sorted.clear();
            fingerprints.scan(0..rows, |start, fingerprints| {
                for (&fingerprint, row) in fingerprints.iter().zip(start as u32..) {
                    if fingerprint == EMPTY {
                        set_bit(&mut copies.skipped, row);
                    } else if part_of(fingerprint[0], parts) == part {
                        let [high, middle, low] = fingerprint.map(u128::from);
                        sorted.push(high << 96 | middle << 64 | low << 32 | u128::from(row));
                    }
                }
            })?;
            sorted.par_sort_unstable();
            let same_input = |a: u128, b: u128| ((a as u32) < split) == ((b as u32) < split);
            for run in sorted.chunk_by(|&a, &b| a >> 32 == b >> 32 && same_input(a, b)) {
                copies.pairs.extend(run[1..].iter().map(|&copy| (run[0] as u32, copy as u32)));
            }
            job.options.watch.advance(0)?;
        }
        drop((sorted, fingerprints));
        copies.pairs.par_sort_unstable();
        verify(job, &mut copies.pairs, workers)?;
        copies.pairs.iter().for_each(|&(_, copy)| set_bit(&mut copies.skipped, copy));
        Ok(copies)
    }

    /// Whether `row` is neither empty nor a copy.
    #[inline]
    pub(super) fn is_original(&self, row: u32) -> bool {
        self.skipped[row as usize / 64] >> (row % 64) & 1 == 0
    }

    /// Each copy after its original, sorted.
    pub(super) fn all(&self) -> &[(u32, u32)] {
        &self.pairs
    }

    fn of(&self, original: u32) -> &[(u32, u32)] {
        let later = &self.pairs[self.pairs.partition_point(|pair| pair.0 < original)..];
        match later.first() {
            Some(pair) if pair.0 == original => {
                &later[..later.partition_point(|pair| pair.0 == original)]
            }
            _ => &[],
        }
    }

    /// The number of rows that `original` stands for.
    pub(super) fn count(&self, original: u32) -> usize {
        1 + self.of(original).len()
    }

    /// The last row that `original` stands for.
    pub(super) fn last(&self, original: u32) -> u32 {
        self.of(original).last().map_or(original, |pair| pair.1)
    }

    /// `original` and its copies, from row `first` on.
    pub(super) fn rows(&self, original: u32, first: u32) -> impl Iterator<Item = u32> {
        let copies = self.of(original);
        let copies = &copies[copies.partition_point(|pair| pair.1 < first)..];
        (original >= first).then_some(original).into_iter().chain(copies.iter().map(|pair| pair.1))
    }
}

fn set_bit(bits: &mut [u64], row: u32) {
    bits[row as usize / 64] |= 1 << (row % 64);
}

/// Keeps the pairs whose two rows have the same elements. Any other row stays an original, which
/// costs time but loses no pair.
fn verify(job: &Job, pairs: &mut Vec<(u32, u32)>, workers: &mut [Worker]) -> Result<()> {
    job.options.watch.stage("comparing copies", pairs.len() as u64);
    let mut differing = Vec::new();
    let tasks = pairs.len().div_ceil(TASK_COPIES);
    extend(&mut differing, tasks, workers, |worker, task, differing| {
        let pairs = &pairs[task * TASK_COPIES..pairs.len().min((task + 1) * TASK_COPIES)];
        for run in pairs.chunk_by(|a, b| a.0 == b.0) {
            compare(&job.corpus, run, &mut worker.reader, differing)?;
        }
        Ok(job.options.watch.advance(pairs.len() as u64)?)
    })?;
    let mut differing = differing.into_iter().peekable();
    pairs.retain(|pair| differing.next_if_eq(pair).is_none());
    Ok(())
}

/// Appends those of one original's `pairs` whose rows differ in their elements.
fn compare(
    corpus: &Corpus,
    pairs: &[(u32, u32)],
    reader: &mut Reader,
    differing: &mut Vec<(u32, u32)>,
) -> Result<()> {
    // Most copies have their original's bytes, which saves shingling them again.
    let (original, mut bytes, mut doubtful) = (pairs[0].0 as usize, Vec::new(), Vec::new());
    corpus.read_bytes(original..original + 1, reader, |own| bytes.extend_from_slice(own))?;
    let together = (READ_BYTES / bytes.len().max(1)).max(1);
    for adjacent in pairs.chunk_by(|a, b| a.1 + 1 == b.1).flat_map(|run| run.chunks(together)) {
        let (first, mut pairs) = (adjacent[0].1 as usize, adjacent.iter());
        corpus.read_bytes(first..first + adjacent.len(), reader, |other| {
            doubtful.extend(pairs.next().filter(|_| other != bytes).copied());
        })?;
    }
    if !doubtful.is_empty() {
        let mut expected = corpus.elements(original, reader)?.clone();
        expected.sort_unstable();
        for pair in doubtful {
            let found = corpus.elements(pair.1 as usize, reader)?;
            found.sort_unstable();
            differing.extend((*found != expected).then_some(pair));
        }
    }
    Ok(())
}

/// The one of `parts` equal parts in which a well-mixed key lies.
#[inline]
pub(super) fn part_of(key: u32, parts: usize) -> usize {
    ((u64::from(key) * parts as u64) >> 32) as usize
}
