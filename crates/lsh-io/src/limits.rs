//! The sizes past which an input is refused.

/// The most bytes in one record, or in one file of a folder, once it is decoded.
pub const RECORD_BYTES: usize = 256 << 20;

/// The most values in a dense vector, bytes in a code, or cells in a row.
pub const DIMENSIONS: usize = 1 << 20;

/// The most levels of arrays and objects in a JSON record, or of groups in a Parquet schema.
pub const NESTING: usize = 128;

/// The most records in all inputs together.
pub const RECORDS: usize = lsh_core::MAX_POINTS;

/// A compressed file or an archive may expand to this many bytes, plus [`EXPANSION`] times its size.
/// A million identical lines shrink ten-thousandfold, so a ratio alone would refuse them.
pub const EXPANDED_BYTES: u64 = 1 << 30;

/// How many times its own size a compressed file may expand to, on top of [`EXPANDED_BYTES`].
pub const EXPANSION: u64 = 250;

/// One file may hold this many records, plus [`RECORDS_PER_BYTE`] for each of its bytes. Each record
/// takes memory, however well it compresses.
pub const FILE_RECORDS: u64 = 1 << 26;

/// See [`FILE_RECORDS`].
pub const RECORDS_PER_BYTE: u64 = 4;

/// The largest zstd window or xz dictionary. Public text dumps are made with `zstd --long=31`.
pub const WINDOW_BYTES: u64 = 2 << 30;

/// What takes the place of [`EXPANDED_BYTES`] for a part of a workbook that is held in memory, such as
/// its shared strings. For a sheet, [`RECORD_BYTES`] does.
pub const WORKBOOK_PART_BYTES: u64 = 8 << 20;

/// The most cells in a sheet, with the empty ones to the left of a value.
pub const SHEET_CELLS: u64 = 1 << 28;

/// A Parquet page or an Arrow record batch is held whole. It may expand to this many bytes, or to
/// [`PAGE_EXPANSION`] times its size if that is more.
pub const PAGE_BYTES: u64 = 512 << 20;

/// How many times its own size a page or a record batch may expand to, past [`PAGE_BYTES`].
pub const PAGE_EXPANSION: u64 = 32;

/// The most bytes in the footer of a Parquet file, or in a schema or a header of Arrow's.
pub const METADATA_BYTES: u64 = 256 << 20;

#[cfg(feature = "arrow")]
pub(crate) fn page_too_large() -> String {
    format!(
        "a part of it expands past the limit of {} MiB or {PAGE_EXPANSION} times its size; save it \
         in smaller pages or batches",
        PAGE_BYTES >> 20
    )
}

/// For a file that declares its rows, a few bytes of which can stand for a run of any length.
#[cfg(feature = "arrow")]
pub(crate) fn check_rows(rows: u64, bytes: u64) -> Result<(), String> {
    let most = bytes.saturating_mul(RECORDS_PER_BYTE).saturating_add(FILE_RECORDS);
    if rows <= most { Ok(()) } else { Err(too_many_in_a_file()) }
}

#[cfg(feature = "arrow")]
pub(crate) fn check_metadata(bytes: u64) -> Result<(), String> {
    if bytes <= METADATA_BYTES {
        return Ok(());
    }
    Err(format!("its metadata is larger than the limit of {} MiB", METADATA_BYTES >> 20))
}

pub(crate) fn check_expansion(packed: u64, unpacked: u64) -> Result<(), String> {
    check_expansion_past(EXPANDED_BYTES, packed, unpacked)
}

/// The same with another allowance than [`EXPANDED_BYTES`].
pub(crate) fn check_expansion_past(free: u64, packed: u64, unpacked: u64) -> Result<(), String> {
    if unpacked <= packed.saturating_mul(EXPANSION).saturating_add(free) {
        return Ok(());
    }
    Err(format!("it expands past the limit of {} MiB plus {EXPANSION} times its size", free >> 20))
}

pub(crate) fn too_many_in_a_file() -> String {
    format!("it has more than the limit of {FILE_RECORDS} records plus {RECORDS_PER_BYTE} a byte")
}

pub(crate) fn record_too_long() -> String {
    format!("a record is longer than the limit of {} MiB", RECORD_BYTES >> 20)
}

pub(crate) fn check_dimensions(width: usize) -> Result<(), String> {
    match width {
        0 => Err("a vector has no values".into()),
        1..=DIMENSIONS => Ok(()),
        _ => Err(format!("a vector has more than the limit of {DIMENSIONS} values")),
    }
}
