//! Collapsing identical records, so that a million copies cost no more than one.

use rayon::slice::ParallelSliceMut;

use super::column::Column;
use super::job::Job;
use crate::Result;

/// A 96-bit hash of a record's elements in any order.
pub(super) type Fingerprint = [u32; 3];

const EMPTY: Fingerprint = [0; 3];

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
    [(sum >> 32) as u32, sum as u32, (products >> 24) as u32 ^ elements.len() as u32]
}

/// Which rows repeat an earlier row of the same input, their original.
pub(super) struct Copies {
    /// Each copy after its original, sorted.
    pairs: Vec<(u32, u32)>,
    /// One bit for each row that is a copy or is empty.
    skipped: Vec<u64>,
}

impl Copies {
    pub(super) fn find(job: &Job, fingerprints: Column<Fingerprint>) -> Result<Self> {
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
                        copies.skip(row);
                    } else if part_of(fingerprint[0], parts) == part {
                        let [high, middle, low] = fingerprint.map(u128::from);
                        sorted.push(high << 96 | middle << 64 | low << 32 | u128::from(row));
                    }
                }
            })?;
            sorted.par_sort_unstable();
            let same_input = |a: u128, b: u128| ((a as u32) < split) == ((b as u32) < split);
            for run in sorted.chunk_by(|&a, &b| a >> 32 == b >> 32 && same_input(a, b)) {
                for &copy in &run[1..] {
                    copies.pairs.push((run[0] as u32, copy as u32));
                    copies.skip(copy as u32);
                }
            }
            job.options.watch.advance(0)?;
        }
        copies.pairs.par_sort_unstable();
        Ok(copies)
    }

    fn skip(&mut self, row: u32) {
        self.skipped[row as usize / 64] |= 1 << (row % 64);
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

/// The one of `parts` equal parts in which a well-mixed key lies.
#[inline]
pub(super) fn part_of(key: u32, parts: usize) -> usize {
    ((u64::from(key) * parts as u64) >> 32) as usize
}
