//! Turning the library's errors into Python's own exceptions.

use std::io;

use lsh_auto::{Error, FileError};
use pyo3::PyErr;
use pyo3::exceptions::{PyKeyError, PyOSError, PyValueError};

pub(crate) fn exception(error: impl Into<Error>) -> PyErr {
    match error.into() {
        Error::Io(error) | Error::File(FileError::Io(error)) => match error.raw_os_error() {
            // With its number, Python picks the subclass and sets `errno`.
            Some(number) if cfg!(unix) => PyOSError::new_err((number, error.to_string())),
            _ if error.kind() == io::ErrorKind::InvalidData => {
                PyValueError::new_err(error.to_string())
            }
            _ => error.into(),
        },
        error @ Error::UnknownId(_) => PyKeyError::new_err(error.to_string()),
        error => PyValueError::new_err(error.to_string()),
    }
}
