//! How inputs are read.

use std::str::FromStr;

use crate::{Error, Format, Progress, Result};

/// How inputs are read. Whatever is left unset is found from each file.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The text or vector field, or several separated by commas: numeric ones make a vector, and
    /// any others one text.
    pub field: Option<String>,
    /// The field that names each record.
    pub id: Option<String>,
    /// The field, or several separated by commas, whose values [`Dataset::take_blocks`](crate::Dataset::take_blocks) gives.
    pub block: Option<String>,
    /// The field whose values [`Dataset::take_order`](crate::Dataset::take_order) gives.
    pub order: Option<String>,
    /// The field that [`Dataset::write_marked`](crate::Dataset::write_marked) will add, which no record may have.
    pub mark: Option<String>,
    /// The format of every input.
    pub format: Option<Format>,
    /// What separates the cells of a table.
    pub delimiter: Option<Delimiter>,
    /// The line that holds a table's header, counted from 1; 0 if it has none.
    pub header: Option<usize>,
    /// The encoding of text files without a byte-order mark, such as `windows-1250`.
    pub encoding: Option<String>,
    /// Count malformed records and go on without them.
    pub skip_bad: bool,
    /// The kind of record that the metric takes.
    pub want: Want,
    /// The bytes that vectors or codes may take in memory. If they need more, all of them go to a
    /// temporary file and come back as [`Content::Spilled`](crate::Content::Spilled). Buffers of a
    /// few megabytes, and eight bytes for each text or spilled sparse vector, come on top.
    pub memory: Option<u64>,
    /// Return vectors as [`Content::Narrow`](crate::Content::Narrow) if `f16` or an 8-bit integer
    /// holds every value exactly, whatever the file's type. It has no effect with `memory`.
    pub narrow: bool,
    /// Follows the reading, and can cancel it.
    pub progress: Option<Progress>,
}

impl ReadOptions {
    /// What the user has written to name existing fields.
    pub(crate) fn names(&self) -> impl Iterator<Item = &String> {
        [&self.field, &self.id, &self.block, &self.order].into_iter().flatten()
    }

    /// Whether the records must have fields.
    pub(crate) fn needs_fields(&self) -> bool {
        self.names().chain(&self.mark).next().is_some()
    }
}

/// The kind of record that a metric takes, which settles the choice of a field.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Want {
    /// Whatever the input holds.
    #[default]
    Any,
    /// Texts.
    Texts,
    /// Dense or sparse vectors.
    Vectors,
    /// Packed bits, or strings to compare symbol by symbol.
    Codes,
    /// Like `Any`, but lines that are all rows of numbers are vectors unless a format is named.
    TextsOrVectors,
}

/// What separates the cells of a table. It parses from one ASCII character, `\t` or `tab`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Delimiter(pub(crate) u8);

impl FromStr for Delimiter {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match *name.as_bytes() {
            [b'\\', b't'] | [b't', b'a', b'b'] => Ok(Self(b'\t')),
            [byte] if !b"\"\r\n".contains(&byte) => Ok(Self(byte)),
            _ => Err(Error::Usage(format!(
                "the delimiter must be tab or one ASCII character other than a quote, not {name:?}"
            ))),
        }
    }
}
