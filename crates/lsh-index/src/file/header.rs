//! The start of a stored file: two copies of the record that points to its root.
//!
//! A commit writes one copy at a time, so a crash leaves at least one whole. Between commits they are
//! equal, so damage to one does not bring back an older state.

use bytemuck::{Pod, Zeroable};
use lsh_core::Error;

use super::FileError;
use super::section::Extent;

/// The format that this release writes. It reads this one and every earlier one.
pub const FORMAT_VERSION: u32 = 2;

pub(super) const HEADER: usize = size_of::<Header>();
/// Where the first section starts.
pub(super) const HEADERS: usize = 2 * HEADER;

/// The high byte and the line ends expose a file that was copied as text.
const MAGIC: [u8; 8] = *b"\x89LSH\r\n\x1a\n";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    magic: [u8; 8],
    pub(super) version: u32,
    root_checksum: u32,
    body_size: u64,
    directory_size: u64,
    /// Version 1 has zero here. Its root follows its one header.
    offset: u64,
    /// The number of extents at the start of the root's directory.
    pub(super) segments: u32,
    reserved: [u32; 4],
    /// Covers the bytes before it.
    checksum: u32,
}

impl Header {
    pub(super) fn new(root: Extent, segments: usize) -> Self {
        let header = Self {
            magic: MAGIC,
            version: FORMAT_VERSION,
            root_checksum: root.checksum,
            body_size: root.body_size,
            directory_size: root.directory_size,
            offset: root.offset,
            segments: segments as u32,
            ..Self::zeroed()
        };
        Self { checksum: header.computed_checksum(), ..header }
    }

    fn parse(start: &[u8]) -> Result<Self, FileError> {
        if start.is_empty() || start.iter().zip(MAGIC).any(|(&found, magic)| found != magic) {
            return Err(FileError::NotAnIndex);
        }
        let short = FileError::Truncated { expected: HEADER as u64, found: start.len() as u64 };
        let header: Self = bytemuck::pod_read_unaligned(start.get(..HEADER).ok_or(short)?);
        if header.checksum != header.computed_checksum() || header.version == 0 {
            return Err(Error::damaged("the header fails its checksum").into());
        }
        Ok(header)
    }

    pub(super) fn root(&self) -> Extent {
        let Self { body_size, directory_size, root_checksum: checksum, .. } = *self;
        let offset = if self.version == 1 { HEADER as u64 } else { self.offset };
        Extent { offset, body_size, directory_size, checksum, padding: 0 }
    }

    pub(super) fn bytes(&self) -> &[u8] {
        bytemuck::bytes_of(self)
    }

    fn computed_checksum(&self) -> u32 {
        crc32fast::hash(&self.bytes()[..HEADER - 4])
    }
}

/// How the two copies stand to each other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Copies {
    Equal,
    /// A commit has written the first alone.
    SecondIsOlder,
    FirstIsDamaged,
    SecondIsDamaged,
}

impl Copies {
    /// The header that counts in a file that starts with these bytes.
    pub(super) fn parse(start: &[u8]) -> Result<(Header, Self), FileError> {
        let second = start.get(HEADER..).and_then(|rest| Header::parse(rest).ok());
        let (header, copies) = match (Header::parse(start), second.filter(|it| it.version > 1)) {
            (Ok(first), second) if first.version == 1 || second == Some(first) => {
                (first, Self::Equal)
            }
            (Ok(first), Some(_)) => (first, Self::SecondIsOlder),
            (Ok(first), None) => (first, Self::SecondIsDamaged),
            (Err(_), Some(second)) => (second, Self::FirstIsDamaged),
            (Err(error), None) => return Err(error),
        };
        if header.version > FORMAT_VERSION {
            return Err(FileError::NewerFormat(header.version));
        }
        Ok((header, copies))
    }

    pub(super) fn are_whole(self) -> bool {
        matches!(self, Self::Equal | Self::SecondIsOlder)
    }
}
