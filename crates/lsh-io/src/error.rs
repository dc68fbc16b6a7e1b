//! Why a file could not be read or written.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a file could not be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system or a decompressor refused.
    #[error("{}: {cause}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// What was reported.
        cause: io::Error,
    },
    /// One record is malformed, and the others can be read without it.
    #[error("{}, {place}: {cause} (--skip-bad leaves out such records)", path.display())]
    Record {
        /// The file.
        path: PathBuf,
        /// Where the record starts.
        place: Place,
        /// What is wrong with it.
        cause: String,
    },
    /// A file as a whole is damaged, ambiguous or past a limit.
    #[error("{}: {cause}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with it, and the option that settles it if there is one.
        cause: String,
    },
    /// The options contradict each other or the inputs.
    #[error("{0}")]
    Usage(String),
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    /// Whether the reader of the output went away, as `head` does.
    #[must_use]
    pub fn is_broken_pipe(&self) -> bool {
        matches!(self, Self::Io { cause, .. } if cause.kind() == io::ErrorKind::BrokenPipe)
    }

    pub(crate) fn file(path: &Path, cause: impl fmt::Display) -> Self {
        Self::File { path: path.into(), cause: cause.to_string() }
    }
}

/// A position in a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// A line of a text file, counted from 1.
    Line(u64),
    /// A row of a binary file, counted from 0.
    Row(u64),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Row(row) => write!(f, "row {row}"),
        }
    }
}

/// Names the file that a system error is about.
pub(crate) trait AtPath<T> {
    fn at(self, path: &Path) -> Result<T>;

    fn at_temporary_folder(self) -> Result<T>;
}

impl<T> AtPath<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::Io { path: path.into(), cause })
    }

    fn at_temporary_folder(self) -> Result<T> {
        self.map_err(|cause| Error::Io {
            path: std::env::temp_dir(),
            cause: io::Error::new(cause.kind(), format!("{cause}; TMPDIR names another folder")),
        })
    }
}

/// The start of a user's text, quoted so that it cannot disturb a terminal.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
