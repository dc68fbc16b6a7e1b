//! One checksummed file for any structure that implements [`Store`](lsh_core::store::Store).
//!
//! The file grows at its end, as a log-structured store does: immutable sections, the last of which
//! is a root that lists the others. [`save`] changes a file atomically, and [`StoredFile::open`] maps
//! it and checks each block when it is first read.

mod append;
mod disk;
mod header;
mod lock;
mod read;
mod section;
#[cfg(test)]
mod tests;
mod write;

pub use header::FORMAT_VERSION;
pub use lock::{Lock, save};
pub use read::StoredFile;
pub(crate) use write::in_memory;
pub use write::write_to;

/// Why a stored file could not be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FileError {
    /// The operating system refused.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// A change was written, but the disk failed as it was being made to last, so the file may hold
    /// the old contents or the new. After any other error it holds the old.
    #[error("the disk failed during the commit, so the change may or may not last: {0}")]
    Uncertain(std::io::Error),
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
