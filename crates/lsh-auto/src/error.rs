//! Why a job failed.

use std::fmt::Display;

use lsh_index::segments::IdError;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter, a point or stored data was refused, or the job was cancelled.
    #[error(transparent)]
    Core(#[from] lsh_core::Error),
    /// The options contradict each other or the kind of data.
    #[error("{0}")]
    Usage(String),
    /// An id was added twice.
    #[error("the id {0:?} is used twice")]
    DuplicateId(String),
    /// No record of the index has this id.
    #[error("the index has no record with the id {0:?}")]
    UnknownId(String),
    /// An index file could not be read or written.
    #[error(transparent)]
    File(#[from] lsh_index::file::FileError),
    /// Reading the input, writing a temporary file or delivering results failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

impl From<IdError> for Error {
    fn from(error: IdError) -> Self {
        match error {
            IdError::Core(error) => error.into(),
            IdError::Labels(message) => Self::Usage(message),
            IdError::Duplicate(id) => Self::DuplicateId(id),
            IdError::Unknown(id) => Self::UnknownId(id),
        }
    }
}

impl From<lsh_join::Error> for Error {
    fn from(error: lsh_join::Error) -> Self {
        match error {
            lsh_join::Error::Core(error) => error.into(),
            lsh_join::Error::Io(error) => error.into(),
            lsh_join::Error::Source(own) => {
                own.downcast().map_or_else(|other| std::io::Error::other(other).into(), |own| *own)
            }
            other => std::io::Error::other(other).into(),
        }
    }
}

impl From<Error> for lsh_join::Error {
    fn from(error: Error) -> Self {
        Self::Source(error.into())
    }
}

impl Error {
    /// Renumbers the row that this error names, after work on part of the records.
    pub(crate) fn renumber(self, original: impl FnOnce(usize) -> usize) -> Self {
        match self {
            Self::Core(lsh_core::Error::Row { row, cause }) => cause.in_row(original(row)).into(),
            other => other,
        }
    }
}

/// The one of `all` that is called `name`, or an error that lists the names of this `kind` of thing.
pub(crate) fn by_name<T: Copy + Display>(kind: &str, all: &[T], name: &str) -> Result<T> {
    let names: Vec<_> = all.iter().map(T::to_string).collect();
    names.iter().position(|own| own == name).map(|at| all[at]).ok_or_else(|| {
        Error::Usage(format!("the {kind} must be one of {}, not {name:?}", names.join(", ")))
    })
}
