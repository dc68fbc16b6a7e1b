//! The file of an index that a command names.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use lsh_auto::{Data, Error, Index, Metric};
use lsh_index::file::Lock;

pub(crate) fn open_index(path: &Path) -> Result<Index> {
    Index::open(path).with_context(|| path.display().to_string())
}

/// Refuses strings for an index of bit codes, with the option that reads them as such.
pub(crate) fn check_hex(index: &Index, data: &Data) -> Result<()> {
    let are_strings = matches!(data, Data::Texts(_)) && !data.is_empty();
    if are_strings
        && index.metric() == Metric::Hamming
        && matches!(index.records(&[])?, Data::Bits(_))
    {
        let cause = "the index holds bit codes, not texts; --hex reads hexadecimal codes as bits";
        return Err(Error::Usage(cause.into()).into());
    }
    Ok(())
}

/// The path of an index, for which `-` is a name like any other.
pub(crate) fn index_file(path: &Path) -> &Path {
    if path.as_os_str() == "-" { "./-".as_ref() } else { path }
}

/// The files that saving an index overwrites.
pub(crate) fn index_outputs(path: &Path) -> Result<[PathBuf; 2]> {
    let staging = Lock::staging_path(path).with_context(|| path.display().to_string())?;
    Ok([index_file(path).into(), staging])
}
