//! The table of one part of the codes.
//!
//! Keys and digests are made by folding: cutting bits into equal runs and XORing the runs. Folding
//! never increases a distance, so whatever is ruled out on folded bits is truly too far.

use std::ops::Range;

use lsh_core::{Array, Error, Result};

/// A code folded into 32 bits. It lies beside each id, and rejects most of a bucket unread.
#[inline(always)]
pub(super) fn digest(code: &[u64]) -> u32 {
    let folded = code.iter().fold(0, |folded, word| folded ^ word);
    (folded ^ folded >> 32) as u32
}

/// The rows of a bucket whose digests are within a limit of the query's.
pub(super) struct Passing<'a> {
    run: &'a [u64],
    /// The entries of `run` that pass and are yet to be returned.
    mask: u32,
    rest: &'a [u64],
    own: u32,
    limit: u32,
}

impl<'a> Passing<'a> {
    #[inline(always)]
    pub(super) fn new(bucket: &'a [u64], own: u32, limit: u32) -> Self {
        Self { run: &[], mask: 0, rest: bucket, own, limit }
    }

    #[inline(always)]
    fn mask(&self, run: &[u64]) -> u32 {
        let mut mask = 0;
        for (lane, &entry) in run.iter().enumerate() {
            mask |= u32::from(((entry >> 32) as u32 ^ self.own).count_ones() <= self.limit) << lane;
        }
        mask
    }
}

impl Iterator for Passing<'_> {
    type Item = u32;

    #[inline(always)]
    fn next(&mut self) -> Option<u32> {
        while self.mask == 0 {
            // Runs of a fixed length are tested with vector instructions.
            (self.mask, self.run, self.rest) = match self.rest.split_first_chunk::<16>() {
                Some((run, rest)) => (self.mask(run), &run[..], rest),
                None if self.rest.is_empty() => return None,
                None => (self.mask(self.rest), self.rest, &[][..]),
            };
        }
        let lane = self.mask.trailing_zeros();
        self.mask &= self.mask - 1;
        Some(self.run[lane as usize] as u32)
    }
}

/// The bits of a code that one table reads, and the length of the key that they fold into.
#[derive(Debug, Clone)]
pub(super) struct Part {
    bits: Range<usize>,
    pub(super) key_bits: usize,
}

impl Part {
    /// Cuts codes of `bits` bits into `count` disjoint parts.
    pub(super) fn all(bits: usize, count: usize, key_bits: usize) -> impl Iterator<Item = Self> {
        let bound = move |part| (part as u64 * bits as u64 / count as u64) as usize;
        (0..count).map(move |part| {
            let bits = bound(part)..bound(part + 1);
            Self { key_bits: key_bits.min(bits.len()), bits }
        })
    }

    #[inline(always)]
    pub(super) fn key(&self, code: &[u64]) -> u32 {
        let (mut key, mut start) = (0, self.bits.start);
        while start < self.bits.end {
            let width = self.key_bits.min(self.bits.end - start);
            let next = code.get(start / 64 + 1).copied().unwrap_or(0);
            let window = u128::from(next) << 64 | u128::from(code[start / 64]);
            key ^= (window >> (start % 64)) as u32 & ((1 << width) - 1);
            start += width;
        }
        key
    }
}

#[derive(Debug, Clone)]
pub(super) struct Table {
    pub(super) part: Part,
    /// The bucket of a key is `entries[bounds[key]..bounds[key + 1]]`.
    pub(super) bounds: Array<u32>,
    /// A digest in the high half and a row in the low half, in order of row within each bucket.
    pub(super) entries: Array<u64>,
}

impl Table {
    pub(super) fn empty(part: Part) -> Self {
        Self { bounds: vec![0; (1 << part.key_bits) + 1].into(), entries: Array::default(), part }
    }

    #[inline(always)]
    pub(super) fn bucket(&self, key: u32) -> Result<&[u64]> {
        let bounds = self.bounds.slice(key as usize..key as usize + 2)?;
        self.entries.slice(bounds[0] as usize..bounds[1] as usize)
    }

    /// This table with further `codes` of `words` words each. Old entries are only copied.
    pub(super) fn extended(&self, codes: &[u64], words: usize) -> Result<Self> {
        let keys: Vec<_> = codes.chunks_exact(words).map(|code| self.part.key(code)).collect();
        let mut next = vec![0u32; 1 << self.part.key_bits];
        keys.iter().for_each(|&key| next[key as usize] += 1);
        let total = self.entries.len() + keys.len();
        let (mut bounds, mut entries) = (vec![0], Vec::with_capacity(total));
        for (key, next) in (0..).zip(&mut next) {
            entries.extend_from_slice(self.bucket(key)?);
            let end = entries.len() + *next as usize;
            if end > total {
                return Err(Error::damaged("buckets overlap"));
            }
            *next = entries.len() as u32;
            entries.resize(end, 0);
            bounds.push(end as u32);
        }
        let rows = self.entries.len() as u64..;
        for ((code, key), row) in codes.chunks_exact(words).zip(keys).zip(rows) {
            entries[next[key as usize] as usize] = u64::from(digest(code)) << 32 | row;
            next[key as usize] += 1;
        }
        Ok(Self { part: self.part.clone(), bounds: bounds.into(), entries: entries.into() })
    }
}
