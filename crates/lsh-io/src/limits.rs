//! The sizes past which an input is refused.

/// The most bytes in one record, or in one file of a folder, once it is decoded.
pub const RECORD_BYTES: usize = 256 << 20;

/// The most values in a dense vector, bytes in a code, or cells in a row.
pub const DIMENSIONS: usize = 1 << 20;

/// The most levels of arrays and objects in a JSON record.
pub const NESTING: usize = 128;

/// The most records in all inputs together.
pub const RECORDS: usize = lsh_core::MAX_POINTS;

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
