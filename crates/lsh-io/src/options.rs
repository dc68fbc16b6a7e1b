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
    /// The decimal mark of the numbers in a table.
    pub decimal: Option<Decimal>,
    /// Whether quotes enclose a table's cells, or are part of their text.
    pub quoting: Option<bool>,
    /// The encoding of text files without a byte-order mark, such as `windows-1250`.
    pub encoding: Option<String>,
    /// The sheet of a workbook, by its name or its number from 1.
    pub sheet: Option<String>,
    /// Count malformed records and go on without them.
    pub skip_bad: bool,
    /// The kind of record that the metric takes.
    pub want: Want,
    /// Whether the metric takes sets, so that a string such as `['a', 'b']` is one and no text.
    pub sets: bool,
    /// Strings are bit codes in hexadecimal.
    pub hex: bool,
    /// The [fields compared](crate::Dataset::compared) in a collection that this one will meet.
    /// Without a `field`, those of the same names are taken, in that order.
    pub compared: Vec<String>,
    /// Whether the codes of a collection that this one will meet [were integers](crate::Dataset::has_integer_codes).
    /// Codes that are written the other way draw a warning.
    pub integer_codes: Option<bool>,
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

    /// The kind of record to read, which `hex` settles if the metric does not.
    pub(crate) fn wanted(&self) -> Want {
        if self.hex { Want::Codes } else { self.want }
    }

    pub(crate) fn check_hex(&self) -> Result<()> {
        if self.hex && !matches!(self.want, Want::Any | Want::Codes) {
            return Err(Error::Usage(
                "--hex reads bit codes, which only --metric hamming takes".into(),
            ));
        }
        Ok(())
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

/// What parts a number from its decimals. The other mark then parts thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl FromStr for Decimal {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "point" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => {
                Err(Error::Usage(format!("the decimal mark must be point or comma, not {name:?}")))
            }
        }
    }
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
