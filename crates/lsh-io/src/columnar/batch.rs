//! Some rows of a file, and the errors of the crates that decode them.

use arrow_array::ArrayRef;

use crate::guard;

/// The most rows in a batch.
pub(super) const BATCH_ROWS: usize = 4096;

/// What the crates put before the cause of an error.
const PREFIXES: [&str; 5] =
    ["Parquet argument error: ", "Parquet error: ", "External: ", "EOF: ", "Ipc error: "];

pub(crate) type Fault = Box<dyn std::error::Error + Send + Sync>;

pub(crate) struct Batch {
    pub(crate) rows: usize,
    /// Each column of the schema, unless it was not selected. A struct may lack members too.
    pub(crate) columns: Vec<Option<ArrayRef>>,
    /// About how many bytes of the file it stands for.
    pub(crate) bytes: u64,
    /// Whether a row group ends with it.
    pub(crate) ends_group: bool,
}

pub(super) fn overclaimed() -> Fault {
    "a header claims more data than the file has".into()
}

/// Runs a call into the `arrow` or `parquet` crates, which panic on some damaged files.
pub(crate) fn guarded<T>(call: impl FnOnce() -> Result<T, Fault>) -> Result<T, String> {
    guard::catch(call).ok_or("the data is damaged")?.map_err(|fault| {
        let cause = fault.to_string();
        PREFIXES.iter().fold(&*cause, |rest, prefix| rest.trim_start_matches(prefix)).into()
    })
}
