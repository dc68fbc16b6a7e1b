//! The sizes past which an input is refused.

/// The most bytes in one record, or in one file of a folder, once it is decoded.
pub const RECORD_BYTES: usize = 256 << 20;

/// The most values in a dense vector, bytes in a code, or cells in a row.
pub const DIMENSIONS: usize = 1 << 20;

/// The most levels of arrays and objects in a JSON record.
pub const NESTING: usize = 128;

/// The most records in all inputs together.
pub const RECORDS: usize = lsh_core::MAX_POINTS;

/// A compressed file or an archive may expand to this many bytes, plus [`EXPANSION`] times its size.
/// A million identical lines shrink ten-thousandfold, so a ratio alone would refuse them.
pub const EXPANDED_BYTES: u64 = 1 << 30;

/// How many times its own size a compressed file may expand to, on top of [`EXPANDED_BYTES`].
pub const EXPANSION: u64 = 250;

/// The largest zstd window or xz dictionary. Public text dumps are made with `zstd --long=31`.
pub const WINDOW_BYTES: u64 = 2 << 30;

/// What takes the place of [`EXPANDED_BYTES`] for a part of a workbook that is held in memory, such as
/// its shared strings. For a sheet, [`RECORD_BYTES`] does.
pub const WORKBOOK_PART_BYTES: u64 = 8 << 20;

/// The most cells in a sheet, with the empty ones to the left of a value.
pub const SHEET_CELLS: u64 = 1 << 28;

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
