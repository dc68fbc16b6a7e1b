//! Why a job failed.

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
    /// Reading the input, writing a temporary file or delivering results failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}
