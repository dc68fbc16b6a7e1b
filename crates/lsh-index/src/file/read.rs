//! Opening a stored file, and checking its blocks as they are read.

use std::fs::File;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use lsh_core::store::{Reader, Store};
use lsh_core::{Error, Source};
use memmap2::{Mmap, MmapMut};

use super::FileError;
use super::header::{BLOCK, HEADER, Header};

/// An open file whose header and directory have been checked.
#[derive(Debug, Clone)]
pub struct StoredFile(Arc<Mapped>);

impl StoredFile {
    /// Maps the file at `path`. It may be replaced while open, as [`save`](super::save) does, but
    /// must not be changed in place.
    ///
    /// # Errors
    ///
    /// The file cannot be read, or is not an index file that this release can read.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, FileError> {
        // Checked first, because opening a named pipe would block.
        let metadata = std::fs::metadata(&path)?;
        if !metadata.is_file() || metadata.len() == 0 {
            return Err(FileError::NotAnIndex);
        }
        let file = File::open(path)?;
        #[allow(unsafe_code)]
        // SAFETY: writers rename a new file over the old one, so the mapped bytes never change.
        let map = unsafe { Mmap::map(&file)? };
        Self::new(map)
    }

    /// Opens a copy of a file's bytes.
    ///
    /// # Errors
    ///
    /// They are not an index file that this release can read.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FileError> {
        Header::parse(bytes)?;
        let mut map = MmapMut::map_anon(bytes.len())?;
        map.copy_from_slice(bytes);
        Self::new(map.make_read_only()?)
    }

    fn new(map: Mmap) -> Result<Self, FileError> {
        let header = Header::parse(&map)?;
        let body_size = header.body_size as usize;
        if crc32fast::hash(&map[HEADER + body_size..]) != header.tail_checksum {
            return Err(Error::damaged("the directory fails its checksum").into());
        }
        let verified = (0..body_size.div_ceil(BLOCK * 64)).map(|_| AtomicU64::new(0)).collect();
        Ok(Self(Arc::new(Mapped { map, header, body_size, verified })))
    }

    /// The stored structure, whose large arrays stay in the file.
    ///
    /// # Errors
    ///
    /// The file is damaged, or holds another structure.
    pub fn read<T: Store>(&self) -> Result<T, FileError> {
        let directory = &self.0.map[self.0.map.len() - self.0.header.directory_size as usize..];
        let mut reader = Reader::new(directory, self.0.clone());
        let structure = T::read(&mut reader)?;
        reader.finish()?;
        Ok(structure)
    }

    /// Checks every block now.
    ///
    /// # Errors
    ///
    /// A block does not match its checksum.
    pub fn verify(&self) -> Result<(), FileError> {
        let Some(block) = (0..self.0.body_size.div_ceil(BLOCK)).find(|&b| !self.0.verify(b)) else {
            return Ok(());
        };
        let byte = HEADER + block * BLOCK;
        Err(Error::damaged(format_args!("the block at byte {byte} fails its checksum")).into())
    }

    /// The format version that the file was written in.
    #[must_use]
    pub fn version(&self) -> u32 {
        self.0.header.version
    }

    /// The file's size in bytes.
    #[must_use]
    pub fn size(&self) -> u64 {
        self.0.map.len() as u64
    }
}

#[derive(Debug)]
struct Mapped {
    map: Mmap,
    header: Header,
    body_size: usize,
    /// One bit for each block that has passed its checksum.
    verified: Vec<AtomicU64>,
}

impl Mapped {
    #[cold]
    fn verify(&self, block: usize) -> bool {
        let (body, checksums) = self.map[HEADER..].split_at(self.body_size);
        let bytes = &body[block * BLOCK..body.len().min((block + 1) * BLOCK)];
        let whole = crc32fast::hash(bytes).to_le_bytes() == checksums[block * 4..][..4];
        self.verified[block / 64].fetch_or(u64::from(whole) << (block % 64), Relaxed);
        whole
    }
}

impl Source for Mapped {
    fn size(&self) -> usize {
        self.body_size
    }

    fn bytes(&self, range: Range<usize>) -> Option<&[u8]> {
        let bytes = self.map[HEADER..][..self.body_size].get(range.clone())?;
        let mut block = range.start / BLOCK;
        while block * BLOCK < range.end {
            block += match (self.verified[block / 64].load(Relaxed) >> (block % 64)).trailing_ones()
            {
                0 => self.verify(block).then_some(1)?,
                run => run as usize,
            };
        }
        Some(bytes)
    }
}
