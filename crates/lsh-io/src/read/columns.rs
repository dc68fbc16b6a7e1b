//! Turns an array that is stored column by column into rows.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use super::collector::Collector;
use crate::Result;
use crate::error::AtPath;
use crate::progress::Tracker;
use crate::stream::{Blob, Spool, Stream};

const BLOCK_BYTES: usize = 1 << 20;

/// The values of an array in Fortran order.
pub(super) struct Columns {
    blob: Blob,
    start: u64,
    /// Set if these bytes of the input are yet to be counted as read.
    tracker: Option<Arc<Tracker>>,
}

impl Columns {
    /// Takes the rest of a stream, or enough to show that it is longer than `expected`, which a
    /// plain file is known not to be. Under a memory budget the columns stay on disk.
    pub(super) fn open(
        stream: &mut Stream,
        expected: usize,
        collector: &Collector,
    ) -> Result<Self> {
        let (mut block, most) = (Vec::new(), expected.saturating_add(1));
        if collector.options.memory.is_none() {
            stream.fill(&mut block, most)?;
            return Ok(Self { blob: Blob::Memory(Arc::new(block)), start: 0, tracker: None });
        }
        if let Some(blob) = stream.plain.clone() {
            let start = blob.len() - expected as u64;
            return Ok(Self { blob, start, tracker: Some(collector.tracker.clone()) });
        }
        let (mut spool, mut more) = (Spool::default(), true);
        while more && spool.len() < most as u64 {
            block.clear();
            more = stream.fill(&mut block, BLOCK_BYTES)?;
            spool.append(&block).at_temporary_folder()?;
            collector.tracker.report()?;
        }
        Ok(Self { blob: spool.finish().at_temporary_folder()?, start: 0, tracker: None })
    }

    pub(super) fn len(&self) -> u64 {
        self.blob.len() - self.start
    }

    /// How many bytes to gather at once. From a file, each gathering costs a read for each column.
    pub(super) fn gather_bytes(&self) -> usize {
        match self.blob {
            Blob::Memory(_) => BLOCK_BYTES,
            Blob::File(..) => 4 * BLOCK_BYTES,
        }
    }

    /// Some rows, end to end, of `width` columns whose values take `size` bytes.
    pub(super) fn gather(
        &self,
        width: usize,
        size: usize,
        rows: Range<usize>,
    ) -> io::Result<Vec<u8>> {
        let mut gathered = vec![0; rows.len() * width * size];
        let mut column = vec![0; rows.len() * size];
        let first = self.start + rows.start as u64 * size as u64;
        for at in 0..width {
            self.blob.read_exact_at(&mut column, first + self.len() / width as u64 * at as u64)?;
            for (row, value) in gathered.chunks_mut(width * size).zip(column.chunks(size)) {
                row[at * size..][..size].copy_from_slice(value);
            }
        }
        if let Some(tracker) = &self.tracker {
            tracker.advance(gathered.len() as u64);
        }
        Ok(gathered)
    }
}
