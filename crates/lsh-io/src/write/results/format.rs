//! The formats of results, and their names.

use std::path::Path;
use std::str::FromStr;

use crate::write::name;
use crate::{Error, Format, Result};

const NAMES: &str = "tsv, csv, jsonl, json, parquet or arrow";

/// How results are written.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ResultFormat {
    /// One header line, and cells separated by tabs, with backslash escapes.
    #[default]
    Tsv,
    /// One header line, and cells separated by commas, quoted where needed.
    Csv,
    /// One object a line.
    JsonLines,
    /// One array of objects.
    Json,
    /// A Parquet file.
    Parquet,
    /// An Arrow file, which Feather is too.
    Arrow,
}

impl ResultFormat {
    /// The format for a file at `path`: the one that is `given`, else that of its extension, else TSV.
    ///
    /// # Errors
    ///
    /// The extension is that of a format in which results cannot be written, or that of a binary
    /// one other than `given`.
    pub fn for_file(path: &Path, given: Option<Self>) -> Result<Self> {
        name::check(path)?;
        let Some(format) = name::format(path).filter(|&format| format != Format::Lines) else {
            return Ok(given.unwrap_or_default());
        };
        let cause = match (given, format.to_string().parse().ok()) {
            (Some(given), named) if named == Some(given) || !format.is_binary() => {
                return Ok(given);
            }
            (None, Some(named)) => return Ok(named),
            (_, Some(_)) => "which --format contradicts".into(),
            (_, None) => format!("but results are written as {NAMES}"),
        };
        let path = path.display();
        Err(Error::Usage(format!("{path} has the extension of {format}, {cause}")))
    }
}

impl FromStr for ResultFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "tsv" => Ok(Self::Tsv),
            "csv" => Ok(Self::Csv),
            "jsonl" => Ok(Self::JsonLines),
            "json" => Ok(Self::Json),
            "parquet" => Ok(Self::Parquet),
            "arrow" => Ok(Self::Arrow),
            _ => Err(Error::Usage(format!("the format must be {NAMES}, not {name:?}"))),
        }
    }
}
