//! How each input holds its records, which reading finds out and rewriting follows.

use std::path::PathBuf;
use std::sync::Arc;

use crate::Format;
use crate::read::Element;
use crate::stream::{Charset, Framing, Source};

/// One input file, and what is needed to copy its records.
#[derive(Debug)]
pub(crate) struct Part {
    pub(crate) source: Source,
    /// A shard's path within the lowest folder that holds all the inputs. A pipe has none.
    pub(crate) inside: Option<PathBuf>,
    /// That of its reader and writer; `None` for a text that was judged by its content.
    pub(crate) format: Option<Format>,
    pub(crate) layout: Layout,
    /// The records read from it.
    pub(crate) rows: usize,
    /// The malformed records skipped in it.
    pub(crate) skipped: usize,
}

#[derive(Debug)]
pub(crate) enum Layout {
    Text(Box<TextLayout>),
    Array(Array),
    #[cfg(feature = "npz")]
    Npz {
        /// The name of the array whose rows are the records.
        compared: String,
    },
    #[cfg(feature = "xlsx")]
    Sheet(Box<SheetLayout>),
    #[cfg(feature = "arrow")]
    Columnar(Columnar),
    /// A file of a folder. The last `depth` components of its path lie inside the folder.
    Document {
        depth: usize,
    },
    /// A file with no records and no header, which goes with any format.
    Empty,
}

#[derive(Debug, Clone)]
pub(crate) struct TextLayout {
    pub(crate) framing: Framing,
    pub(crate) charset: Charset,
    /// The frames of titles and header before the first record.
    pub(crate) preamble: usize,
    /// A table's column names, in lower case and trimmed.
    pub(crate) columns: Arc<[String]>,
    /// The cells of a table's first row, and the frame of that row if it is a header.
    pub(crate) width: usize,
    pub(crate) header: Option<usize>,
}

#[cfg(feature = "xlsx")]
#[derive(Debug, Default)]
pub(crate) struct SheetLayout {
    pub(crate) name: String,
    /// The rows with a value above the first record. The last of them is the header, if there is one.
    pub(crate) preamble: usize,
    pub(crate) has_header: bool,
    /// See [`TextLayout`].
    pub(crate) columns: Vec<String>,
    pub(crate) width: usize,
    pub(crate) has_numeric_ids: bool,
    pub(crate) has_formulas: bool,
    /// Whether the workbook has other sheets.
    pub(crate) has_others: bool,
}

/// A Parquet or an Arrow file.
#[cfg(feature = "arrow")]
#[derive(Debug)]
pub(crate) struct Columnar {
    /// The column that names the records and the members of it down to the name, if there is one.
    pub(crate) id: Vec<String>,
    pub(crate) index: Option<crate::columnar::RangeIndex>,
    pub(crate) is_named_by_index: bool,
}

/// How the rows are laid out in the file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Container {
    Npy,
    NpyByColumn,
    /// One axis, which is one vector.
    NpyVector,
    /// One axis of fingerprints or strings, each of which is a record.
    NpyScalars,
    /// Each row starts with its length.
    Vecs,
    /// The file starts with the numbers of rows and columns.
    Bin,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Array {
    pub(crate) container: Container,
    pub(crate) element: Element,
    pub(crate) width: usize,
    /// The rows that the header promises.
    pub(crate) rows: Option<usize>,
}

impl Array {
    pub(crate) fn prefix_bytes(&self) -> usize {
        if self.container == Container::Vecs { 4 } else { 0 }
    }

    pub(crate) fn row_bytes(&self) -> usize {
        self.prefix_bytes() + self.width * self.element.size
    }
}
