//! Records of plain values, laid end to end in a temporary file.

use std::io;
use std::ops::Range;

use bytemuck::Pod;

use crate::stream::{Blob, Spool};

/// Where each record starts.
#[derive(Debug)]
enum Offsets {
    /// Every record takes this many bytes.
    Stride(u64),
    /// The start of each record, and the end of the last.
    Listed(Vec<u64>),
}

/// Writes a [`Spill`].
pub(crate) struct SpillWriter {
    spool: Spool,
    offsets: Offsets,
}

impl SpillWriter {
    /// Records take `stride` bytes each, or else any number.
    pub(crate) fn new(stride: Option<usize>) -> Self {
        let offsets =
            stride.map_or(Offsets::Listed(vec![0]), |bytes| Offsets::Stride(bytes as u64));
        Self { spool: Spool::default(), offsets }
    }

    /// Appends whole records. `ends` says where each ends in `values`, unless there is a stride.
    pub(crate) fn append<T: Pod>(&mut self, values: &[T], ends: &[usize]) -> io::Result<()> {
        if let Offsets::Listed(offsets) = &mut self.offsets {
            let base = self.spool.len();
            offsets.extend(ends.iter().map(|&end| base + (end * size_of::<T>()) as u64));
        }
        self.spool.append(bytemuck::cast_slice(values))
    }

    pub(crate) fn finish(mut self) -> io::Result<Spill> {
        if let Offsets::Listed(offsets) = &mut self.offsets {
            offsets.shrink_to_fit();
        }
        Ok(Spill { blob: self.spool.finish()?, offsets: self.offsets })
    }
}

/// Records that any thread can read. They never outlive the process, so bytes are in its order.
#[derive(Debug)]
pub(crate) struct Spill {
    blob: Blob,
    offsets: Offsets,
}

impl Spill {
    pub(crate) fn records(&self) -> usize {
        match &self.offsets {
            Offsets::Stride(bytes) => (self.blob.len() / bytes) as usize,
            Offsets::Listed(offsets) => offsets.len() - 1,
        }
    }

    fn offset(&self, row: usize) -> u64 {
        match &self.offsets {
            Offsets::Stride(bytes) => bytes * row as u64,
            Offsets::Listed(offsets) => offsets[row],
        }
    }

    /// The bytes of those of `rows` that exist.
    pub(crate) fn bytes(&self, rows: Range<usize>) -> u64 {
        let offset = |row: usize| self.offset(row.min(self.records()));
        offset(rows.end).saturating_sub(offset(rows.start))
    }

    /// The values of `rows`, which must exist, end to end. A run of rows takes one read.
    pub(crate) fn read<T: Pod>(&self, rows: &[u32]) -> io::Result<Vec<T>> {
        let runs = rows.chunk_by(|&a, &b| a.checked_add(1) == Some(b)).map(|run| {
            let first = run[0] as usize;
            (self.offset(first), self.bytes(first..first + run.len()) as usize)
        });
        let count = runs.clone().map(|(_, bytes)| bytes / size_of::<T>()).sum();
        let mut values =
            bytemuck::try_zeroed_vec(count).map_err(|()| io::ErrorKind::OutOfMemory)?;
        let (bytes, mut done) = (bytemuck::cast_slice_mut(&mut values), 0);
        for (offset, len) in runs {
            self.blob.read_exact_at(&mut bytes[done..done + len], offset)?;
            done += len;
        }
        Ok(values)
    }
}
