//! What each format implements for its records to be written again.

use super::{Marker, Output, Selection};
use crate::layout::Part;
use crate::{Format, Result};

/// Writes the kept records of one format, or of a few that are alike.
pub(crate) trait Writer: Sync {
    /// Whether the records of `part` can be written as `format` without loss.
    fn writes(&self, part: &Part, format: Format) -> bool {
        part.format == Some(format)
    }

    /// What the file of `part` holds beside its records, and an output would lack.
    fn loses(&self, _: &Part, _: Option<Format>) -> Option<String> {
        None
    }

    /// Refuses parts that one file cannot hold together. There is at least one.
    fn check(&self, parts: &[&Part]) -> Result<()>;

    /// Writes one whole file, from parts that have passed [`Self::check`].
    fn write(&self, rewrite: Rewrite, output: &mut Output) -> Result<()>;
}

/// What goes into one file.
pub(crate) struct Rewrite<'a> {
    pub(super) parts: &'a [&'a Part],
    /// All that were read, for what the files of an output folder must have in common.
    #[cfg_attr(not(feature = "arrow"), allow(dead_code))]
    pub(super) all_parts: &'a [Part],
    /// To be asked about each of the parts in turn.
    pub(super) selection: Selection<'a>,
    pub(super) marker: Option<Marker<'a>>,
    /// The format that the output's name gives, which [`Writer::writes`] has accepted.
    pub(super) format: Option<Format>,
    /// To be added after the parts' own columns and before the mark, unless they have such a column.
    pub(super) partitions: &'a [PartitionColumn],
    #[cfg_attr(not(feature = "arrow"), allow(dead_code))]
    pub(super) memory: Option<u64>,
}

/// A column that the inputs hold in the names of their `key=value` folders.
pub(crate) struct PartitionColumn {
    pub(super) name: String,
    /// Whether every value is a 64-bit integer as Rust prints it. Otherwise they are strings.
    pub(super) is_integer: bool,
    /// The value for each of the parts.
    pub(super) values: Vec<Option<String>>,
}
