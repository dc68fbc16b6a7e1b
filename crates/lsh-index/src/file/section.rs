//! An immutable part of a file, whose blocks are checked as they are read.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};
use lsh_core::store::Segment;
use lsh_core::{Error, Result, Source};
use memmap2::Mmap;

/// The bytes of a body that share one checksum.
pub(super) const BLOCK: usize = 4096;
/// A section starts at a multiple of this.
pub(super) const ALIGNMENT: u64 = 64;

/// Where a section lies. It is a body, the body's block checksums, a directory, and zeros.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Extent {
    pub(super) offset: u64,
    pub(super) body_size: u64,
    pub(super) directory_size: u64,
    /// Covers all that follows the body.
    pub(super) checksum: u32,
    pub(super) padding: u32,
}

impl Extent {
    pub(super) fn size(&self) -> u64 {
        let checksums = self.body_size.div_ceil(BLOCK as u64) * 4;
        let parts = [self.body_size, checksums, self.directory_size, self.padding.into()];
        parts.into_iter().fold(0, u64::saturating_add)
    }

    pub(super) fn end(&self) -> u64 {
        self.offset.saturating_add(self.size())
    }
}

#[derive(Debug)]
pub(super) struct Section {
    map: Mmap,
    pub(super) extent: Extent,
    /// The identity of the file that it is mapped from.
    pub(super) file: Option<u64>,
    /// One bit for each block that has passed its checksum.
    verified: Vec<AtomicU64>,
}

impl Section {
    /// `map` holds the bytes of `extent`.
    pub(super) fn new(map: Mmap, extent: Extent, file: Option<u64>) -> Result<Self> {
        let body_size = extent.body_size as usize;
        if crc32fast::hash(&map[body_size..]) != extent.checksum {
            return Err(Error::damaged("a directory fails its checksum"));
        }
        let verified = (0..body_size.div_ceil(BLOCK * 64)).map(|_| AtomicU64::new(0)).collect();
        Ok(Self { map, extent, file, verified })
    }

    pub(super) fn verify(&self) -> Result<()> {
        let Some(block) = (0..self.size().div_ceil(BLOCK)).find(|&it| !self.verify_block(it))
        else {
            return Ok(());
        };
        let byte = self.extent.offset + (block * BLOCK) as u64;
        Err(Error::damaged(format_args!("the block at byte {byte} fails its checksum")))
    }

    #[cold]
    fn verify_block(&self, block: usize) -> bool {
        let (body, checksums) = self.map.split_at(self.size());
        let bytes = &body[block * BLOCK..body.len().min((block + 1) * BLOCK)];
        let whole = crc32fast::hash(bytes).to_le_bytes() == checksums[block * 4..][..4];
        self.verified[block / 64].fetch_or(u64::from(whole) << (block % 64), Relaxed);
        whole
    }
}

impl Source for Section {
    fn size(&self) -> usize {
        self.extent.body_size as usize
    }

    fn bytes(&self, range: Range<usize>) -> Option<&[u8]> {
        let bytes = self.map[..self.size()].get(range.clone())?;
        let mut block = range.start / BLOCK;
        while block * BLOCK < range.end {
            block += match (self.verified[block / 64].load(Relaxed) >> (block % 64)).trailing_ones()
            {
                0 => self.verify_block(block).then_some(1)?,
                run => run as usize,
            };
        }
        Some(bytes)
    }
}

impl Segment for Section {
    fn directory(&self) -> &[u8] {
        let end = self.map.len() - self.extent.padding as usize;
        &self.map[end - self.extent.directory_size as usize..end]
    }
}
