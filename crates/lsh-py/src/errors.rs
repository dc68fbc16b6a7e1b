//! Turning the library's errors into Python's own exceptions.

use std::io;
use std::io::ErrorKind::{InvalidData, InvalidInput, Other, UnexpectedEof};

use lsh_auto::{Error, FileError};
use pyo3::PyErr;
use pyo3::exceptions::{PyKeyError, PyOSError, PyValueError};

pub(crate) fn exception(error: impl Into<Error>) -> PyErr {
    match error.into() {
        Error::Io(error) | Error::File(FileError::Io(error)) => match error.raw_os_error() {
            // With its number, Python picks the subclass and sets `errno`.
            Some(number) if cfg!(unix) => PyOSError::new_err((number, error.to_string())),
            _ if error.kind() == InvalidData => PyValueError::new_err(error.to_string()),
            _ => error.into(),
        },
        error @ Error::UnknownId(_) => PyKeyError::new_err(error.to_string()),
        error => PyValueError::new_err(error.to_string()),
    }
}

/// What the system refuses is an `OSError`, and what is wrong with a file a `ValueError`.
pub(crate) fn reading_exception(error: lsh_io::Error) -> PyErr {
    match &error {
        lsh_io::Error::Io { path, cause } => match cause.raw_os_error() {
            Some(number) if cfg!(unix) => {
                PyOSError::new_err((number, cause.to_string(), path.as_os_str().to_owned()))
            }
            // A decompressor reports a damaged or truncated file so.
            _ if matches!(cause.kind(), InvalidData | InvalidInput | UnexpectedEof | Other) => {
                PyValueError::new_err(error.to_string())
            }
            _ => io::Error::new(cause.kind(), error.to_string()).into(),
        },
        _ => PyValueError::new_err(error.to_string()),
    }
}
