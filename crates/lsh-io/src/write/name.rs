//! What the name of an output promises.

use std::path::Path;

use crate::format::inner_extension;
use crate::stream::Compression;
use crate::{Error, Format, Result};

/// The extensions of formats and compressions that nothing here writes.
const UNWRITTEN: &str = "7z avro br db duckdb h5 hdf5 lz lz4 lzma mat orc pickle pkl rar rds \
    safetensors snappy sqlite sz tar tgz z zip";

/// The format that the name gives, if it does.
pub(super) fn format(path: &Path) -> Option<Format> {
    // pandas puts the codec of a Parquet file's pages last.
    let has_codec = ["snappy", "br", "brotli", "lz4"].contains(&&*extension(path))
        && Format::from_path(&path.with_extension("")) == Some(Format::Parquet);
    Format::from_path(path).or(has_codec.then_some(Format::Parquet))
}

fn extension(path: &Path) -> String {
    inner_extension(path).unwrap_or_default().to_ascii_lowercase()
}

/// Refuses a name that no output could live up to.
pub(super) fn check(path: &Path) -> Result<()> {
    let extension = extension(path);
    if format(path).is_some() || !UNWRITTEN.split(' ').any(|it| it == extension) {
        return Ok(());
    }
    Err(Error::Usage(format!(
        "{}: no .{extension} file can be written; choose another extension",
        path.display()
    )))
}

/// That of the whole file. Parquet compresses its own pages, and its readers take nothing around it.
pub(super) fn compression(path: &Path) -> Option<Compression> {
    Compression::from_path(path).filter(|_| Format::from_path(path) != Some(Format::Parquet))
}

pub(super) fn is_text(path: &Path) -> bool {
    extension(path) == "txt"
}
