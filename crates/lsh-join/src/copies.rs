//! Collapsing identical records, so that a million copies cost no more than one.

use std::ops::Range;

use crate::column::Column;
use crate::parallel::{self, extend};
use crate::settings::{part_of, parts};
use crate::{NO_BLOCK, Result, Settings, Sides};

/// A hash that copies share. It only says which records to compare.
pub(crate) type Fingerprint = [u32; 3];

/// Only a record that matches nothing has this one.
pub(crate) const EMPTY: Fingerprint = [0; 3];

/// The counters of fingerprints for each row.
const SLOTS_A_ROW: usize = 4;
/// The copies that one task compares with their originals.
const TASK_COPIES: usize = 256;
/// Copies that follow each other are read about this many bytes at a time.
const READ_BYTES: usize = 256 << 10;

/// What copies are told by.
pub(crate) trait Contents: Sync {
    /// Calls `visit` with the bytes of each of these rows, which lie in one collection.
    fn read(&self, rows: Range<usize>, visit: &mut dyn FnMut(&[u8])) -> Result<()>;

    /// Leaves in `rows`, whose bytes are not those of `original`, the ones that are no copy of it.
    fn keep_differing(&self, _original: u32, _rows: &mut Vec<u32>) -> Result<()> {
        Ok(())
    }
}

/// Which rows repeat an earlier row of the same collection and block, their original.
#[derive(Debug)]
pub(crate) struct Copies {
    /// Each copy after its original, sorted.
    pairs: Vec<(u32, u32)>,
    /// One bit for each row that is a copy or matches nothing.
    skipped: Vec<u64>,
}

impl Copies {
    pub(crate) fn none(sides: Sides, can_match: impl Fn(u32) -> bool) -> Self {
        let mut skipped = vec![0; sides.rows().div_ceil(64)];
        (0..sides.rows() as u32)
            .filter(|&row| !can_match(row))
            .for_each(|row| set_bit(&mut skipped, row));
        Self { pairs: Vec::new(), skipped }
    }

    pub(crate) fn find(
        sides: Sides,
        fingerprints: Column<Fingerprint>,
        contents: &dyn Contents,
        settings: &Settings<'_>,
    ) -> Result<Self> {
        let (rows, split) = (sides.rows(), sides.split().unwrap_or(0));
        let mut copies = Self::none(sides, |_| true);
        let parts = parts(rows * size_of::<u128>(), settings.quarter_budget());
        let mut sorted: Vec<u128> = Vec::new();
        // Most records have no copy, and a count by hash spares most of those the sort.
        let mut counts = vec![0_u8; if parts == 1 { SLOTS_A_ROW * rows } else { 0 }];
        let slot =
            |own: Fingerprint| ((u128::from(own[0]) * (SLOTS_A_ROW * rows) as u128) >> 32) as usize;
        fingerprints.scan(0..counts.len() / SLOTS_A_ROW, |_, fingerprints| {
            for &own in fingerprints {
                counts[slot(own)] = counts[slot(own)].saturating_add(1);
            }
        })?;
        for part in 0..parts {
            sorted.clear();
            fingerprints.scan(0..rows, |start, fingerprints| {
                for (&own, row) in fingerprints.iter().zip(start as u32..) {
                    // Equal records then have equal fingerprints only within a block.
                    let block = settings.block(row);
                    let fingerprint = [own[0] ^ settings.salt(row), own[1] ^ block, own[2]];
                    if own == EMPTY || block == NO_BLOCK {
                        set_bit(&mut copies.skipped, row);
                    } else if part_of(fingerprint[0], parts) == part
                        && counts.get(slot(own)) != Some(&1)
                    {
                        let [high, middle, low] = fingerprint.map(u128::from);
                        sorted.push(high << 96 | middle << 64 | low << 32 | u128::from(row));
                    }
                }
            })?;
            parallel::sort_by_key(&mut sorted, |&entry| entry);
            let same_input = |a: u128, b: u128| ((a as u32) < split) == ((b as u32) < split);
            for run in sorted.chunk_by(|&a, &b| a >> 32 == b >> 32 && same_input(a, b)) {
                copies.pairs.extend(run[1..].iter().map(|&copy| (run[0] as u32, copy as u32)));
            }
            settings.progress.advance(0)?;
        }
        drop((sorted, counts, fingerprints));
        parallel::sort_by_key(&mut copies.pairs, |&pair| pair);
        verify(&mut copies.pairs, contents, settings)?;
        copies.pairs.iter().for_each(|&(_, copy)| set_bit(&mut copies.skipped, copy));
        Ok(copies)
    }

    /// Takes every copy for an original.
    pub(crate) fn forget(&mut self) {
        for (_, copy) in std::mem::take(&mut self.pairs) {
            self.skipped[copy as usize / 64] &= !(1 << (copy % 64));
        }
    }

    /// Whether `row` can match and is no copy.
    #[inline]
    pub(crate) fn is_original(&self, row: u32) -> bool {
        self.skipped[row as usize / 64] >> (row % 64) & 1 == 0
    }

    /// Each copy after its original, sorted.
    pub(crate) fn all(&self) -> &[(u32, u32)] {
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

    /// The last row that `original` stands for.
    pub(crate) fn last(&self, original: u32) -> u32 {
        self.of(original).last().map_or(original, |pair| pair.1)
    }

    /// `original` and its copies, from row `first` on.
    pub(crate) fn rows(&self, original: u32, first: u32) -> impl Iterator<Item = u32> {
        let copies = self.of(original);
        let copies = &copies[copies.partition_point(|pair| pair.1 < first)..];
        (original >= first).then_some(original).into_iter().chain(copies.iter().map(|pair| pair.1))
    }
}

fn set_bit(bits: &mut [u64], row: u32) {
    bits[row as usize / 64] |= 1 << (row % 64);
}

/// Keeps the pairs whose two rows have the same contents. Any other row stays an original, which
/// costs time but loses no pair.
fn verify(
    pairs: &mut Vec<(u32, u32)>,
    contents: &dyn Contents,
    settings: &Settings<'_>,
) -> Result<()> {
    settings.progress.stage("comparing copies", pairs.len() as u64);
    let (mut differing, tasks) = (Vec::new(), pairs.len().div_ceil(TASK_COPIES));
    extend(&mut differing, tasks, &mut parallel::states(), |(), task, differing| {
        let pairs = &pairs[task * TASK_COPIES..pairs.len().min((task + 1) * TASK_COPIES)];
        for run in pairs.chunk_by(|a, b| a.0 == b.0) {
            differing.extend(false_copies(run, contents)?);
        }
        Ok(settings.progress.advance(pairs.len() as u64)?)
    })?;
    let mut differing = differing.into_iter().peekable();
    pairs.retain(|(_, copy)| differing.next_if_eq(copy).is_none());
    Ok(())
}

/// Those of one original's supposed copies that differ from it.
fn false_copies(pairs: &[(u32, u32)], contents: &dyn Contents) -> Result<Vec<u32>> {
    let (original, mut bytes, mut doubtful) = (pairs[0].0, Vec::new(), Vec::new());
    contents
        .read(original as usize..original as usize + 1, &mut |own| bytes.extend_from_slice(own))?;
    let together = (READ_BYTES / bytes.len().max(1)).max(1);
    for adjacent in pairs.chunk_by(|a, b| a.1 + 1 == b.1).flat_map(|run| run.chunks(together)) {
        let (first, mut rows) = (adjacent[0].1 as usize, adjacent.iter().map(|pair| pair.1));
        contents.read(first..first + adjacent.len(), &mut |other| {
            doubtful.extend(rows.next().filter(|_| other != bytes));
        })?;
    }
    if !doubtful.is_empty() {
        contents.keep_differing(original, &mut doubtful)?;
    }
    Ok(doubtful)
}
