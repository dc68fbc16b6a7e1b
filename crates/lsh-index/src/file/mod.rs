//! One checksummed file for any structure that implements [`Store`](lsh_core::store::Store).
//!
//! [`save`] replaces a file atomically, and [`StoredFile::open`] maps it and checks each block when
//! it is first read.

mod header;
mod read;
mod write;

pub use header::FORMAT_VERSION;
pub use read::StoredFile;
pub use write::{Lock, save, write_to};

/// Why a stored file could not be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FileError {
    /// The operating system refused.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The file does not start with the magic number.
    #[error("not an lsh index")]
    NotAnIndex,
    /// A later release wrote the file.
    #[error("format version {0} is newer than this release's {FORMAT_VERSION}; upgrade to read it")]
    NewerFormat(u32),
    /// The file is shorter than its header says.
    #[error("the index is truncated: it has {found} of {expected} bytes")]
    Truncated {
        /// The size that the file should have.
        expected: u64,
        /// The size that it has.
        found: u64,
    },
    /// The contents are damaged, or could not be encoded.
    #[error(transparent)]
    Contents(#[from] lsh_core::Error),
}
