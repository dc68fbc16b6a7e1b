//! Bytes that any thread can read at any offset.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Arc;

/// A spool moves to a temporary file once it holds this many bytes.
const SPOOL_MEMORY: usize = 1 << 20;

/// Bytes that any thread can read at any offset. Files are not mapped, since mapped pages count as
/// resident memory and a file that shrinks would kill the process.
#[derive(Debug, Clone)]
pub(crate) enum Blob {
    Memory(Arc<Vec<u8>>),
    File(Arc<File>, u64),
}

impl Blob {
    pub(crate) fn len(&self) -> u64 {
        match self {
            Self::Memory(bytes) => bytes.len() as u64,
            Self::File(_, len) => *len,
        }
    }

    pub(crate) fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        match self {
            Self::Memory(bytes) => bytes.get(offset as usize..).unwrap_or(&[]).read_exact(buffer),
            Self::File(file, _) => read_file_at(file, buffer, offset),
        }
    }

    pub(crate) fn reader(&self, offset: u64) -> BlobReader {
        BlobReader { blob: self.clone(), offset }
    }
}

#[cfg(unix)]
fn read_file_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(windows)]
fn read_file_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    use std::os::windows::fs::FileExt;
    let mut done = 0;
    while done < buffer.len() {
        match file.seek_read(&mut buffer[done..], offset + done as u64)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            count => done += count,
        }
    }
    Ok(())
}

/// Reads a [`Blob`] in order, up to the length that it had when it was opened.
pub(crate) struct BlobReader {
    blob: Blob,
    offset: u64,
}

impl Read for BlobReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.blob.len().saturating_sub(self.offset).min(buffer.len() as u64);
        self.blob.read_exact_at(&mut buffer[..count as usize], self.offset)?;
        self.offset += count;
        Ok(count as usize)
    }
}

impl Seek for BlobReader {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let offset = match target {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(step) => self.blob.len().checked_add_signed(step),
            SeekFrom::Current(step) => self.offset.checked_add_signed(step),
        };
        self.offset = offset.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.offset)
    }
}

/// Collects a [`Blob`]. Its temporary file has no name, so it vanishes however the process ends.
#[derive(Default)]
pub(crate) struct Spool {
    pending: Vec<u8>,
    file: Option<File>,
    len: u64,
}

impl Spool {
    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    pub(crate) fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.len += bytes.len() as u64;
        let copy_is_cheaper = self.file.is_none() || bytes.len() < SPOOL_MEMORY / 32;
        if copy_is_cheaper && self.pending.len() + bytes.len() <= SPOOL_MEMORY {
            self.pending.extend_from_slice(bytes);
            return Ok(());
        }
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        file.write_all(&self.pending)?;
        self.pending.clear();
        file.write_all(bytes)
    }

    pub(crate) fn finish(self) -> io::Result<Blob> {
        let Some(mut file) = self.file else { return Ok(Blob::Memory(Arc::new(self.pending))) };
        file.write_all(&self.pending)?;
        Ok(Blob::File(Arc::new(file), self.len))
    }
}
