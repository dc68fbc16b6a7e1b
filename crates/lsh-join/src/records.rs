//! Records that are read by row, their copies, and the parts in which they are indexed.

use std::ops::Range;

use lsh_core::hash_token;

use crate::column::Column;
use crate::copies::{Contents, Copies, EMPTY};
use crate::parallel::{self, for_each};
use crate::{Result, Settings, Sides};

/// The most parts in which records are indexed, since all others search each part.
pub(crate) const MOST_PARTS: usize = 64;
const READ_BYTES: u64 = 256 << 10;

/// The records of a join that searches an index of them. The rows are those of [`Sides`].
pub trait Records: Sync {
    /// How many records there are.
    fn sides(&self) -> Sides;

    /// About how many bytes all the records take in memory.
    fn bytes(&self) -> u64;

    /// Calls `visit` with the bytes of each of these rows, which lie in one collection. Equal bytes
    /// mean copies, and `None` a record that matches nothing.
    ///
    /// # Errors
    ///
    /// A record cannot be read.
    fn read(&self, rows: Range<usize>, visit: &mut dyn FnMut(Option<&[u8]>)) -> Result<()>;
}

impl Contents for &dyn Records {
    fn read(&self, rows: Range<usize>, visit: &mut dyn FnMut(&[u8])) -> Result<()> {
        Records::read(*self, rows, &mut |bytes| visit(bytes.unwrap_or_default()))
    }
}

pub(crate) fn find_copies(records: &dyn Records, settings: &Settings<'_>) -> Result<Copies> {
    let (sides, rows) = (records.sides(), records.sides().rows());
    let fingerprints = Column::new(rows, 12 * rows > settings.quarter_budget())?;
    let size = (READ_BYTES * rows as u64 / records.bytes().max(1)).clamp(1, 1 << 14) as usize;
    let split = sides.split().unwrap_or(0) as usize;
    let blocks = [0..split, split..rows].into_iter().flat_map(|side| {
        side.clone().step_by(size).map(move |start| start..side.end.min(start + size))
    });
    let blocks: Vec<_> = blocks.collect();
    let fingerprint = |bytes: &[u8]| {
        let hash = hash_token(bytes);
        [(hash >> 32) as u32, hash as u32, 1]
    };
    for_each(blocks.len(), &mut parallel::states(), |block: &mut Vec<_>, item| -> Result<()> {
        block.clear();
        records.read(blocks[item].clone(), &mut |bytes| {
            block.push(bytes.map_or(EMPTY, fingerprint))
        })?;
        fingerprints.write(blocks[item].start, block)?;
        Ok(settings.progress.advance(0)?)
    })?;
    Copies::find(sides, fingerprints, &records, settings)
}

/// The most records that one index may have.
pub(crate) fn capacity(records: &dyn Records, settings: &Settings<'_>) -> usize {
    let (rows, room) = (records.sides().rows(), settings.quarter_budget() as u64);
    match records.bytes().div_ceil(room) as usize {
        ..=2 => usize::MAX,
        parts => rows.div_ceil(parts.min(MOST_PARTS)),
    }
}
