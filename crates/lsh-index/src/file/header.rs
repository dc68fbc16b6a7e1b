//! The first 64 bytes of a stored file.

use bytemuck::{Pod, Zeroable};
use lsh_core::Error;

use super::FileError;

/// The format that this release writes. It reads this one and every earlier one.
pub const FORMAT_VERSION: u32 = 1;

/// The bytes of the body that share one checksum.
pub(super) const BLOCK: usize = 4096;
pub(super) const HEADER: usize = size_of::<Header>();

/// The high byte and the line ends expose a file that was copied as text.
const MAGIC: [u8; 8] = *b"\x89LSH\r\n\x1a\n";

/// The file is this header, the body, the body's block checksums, and the directory.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    magic: [u8; 8],
    pub(super) version: u32,
    /// Covers the block checksums and the directory.
    pub(super) tail_checksum: u32,
    pub(super) body_size: u64,
    pub(super) directory_size: u64,
    reserved: [u32; 7],
    /// Covers the bytes before it.
    checksum: u32,
}

impl Header {
    pub(super) fn new(body_size: usize, directory_size: usize, tail_checksum: u32) -> Self {
        let header = Self {
            magic: MAGIC,
            version: FORMAT_VERSION,
            tail_checksum,
            body_size: body_size as u64,
            directory_size: directory_size as u64,
            ..Self::zeroed()
        };
        Self { checksum: header.computed_checksum(), ..header }
    }

    /// The header of `file`, whose parts are then known to fill it exactly.
    pub(super) fn parse(file: &[u8]) -> Result<Self, FileError> {
        if file.is_empty() || file.iter().zip(MAGIC).any(|(&found, magic)| found != magic) {
            return Err(FileError::NotAnIndex);
        }
        let found = file.len() as u64;
        let bytes =
            file.get(..HEADER).ok_or(FileError::Truncated { expected: HEADER as u64, found })?;
        let header: Self = bytemuck::pod_read_unaligned(bytes);
        if header.checksum != header.computed_checksum() || header.version == 0 {
            return Err(Error::damaged("the header fails its checksum").into());
        }
        if header.version > FORMAT_VERSION {
            return Err(FileError::NewerFormat(header.version));
        }
        let checksums_size = header.body_size.div_ceil(BLOCK as u64) * 4;
        let parts = [HEADER as u64, header.body_size, checksums_size, header.directory_size];
        match parts.into_iter().fold(0, u64::saturating_add) {
            expected if expected > found => Err(FileError::Truncated { expected, found }),
            expected if expected < found => Err(Error::damaged("bytes follow its end").into()),
            _ => Ok(header),
        }
    }

    fn computed_checksum(&self) -> u32 {
        crc32fast::hash(&bytemuck::bytes_of(self)[..HEADER - 4])
    }
}
