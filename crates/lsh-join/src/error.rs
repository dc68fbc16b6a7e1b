//! Why a join failed.

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a join failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter or a record was refused, or the join was cancelled.
    #[error(transparent)]
    Core(#[from] lsh_core::Error),
    /// Reading the records, using a temporary file or delivering pairs failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// A pair source's own error.
    #[error(transparent)]
    Source(Box<dyn std::error::Error + Send + Sync>),
}
