//! The formats of input files, and their names.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use crate::stream::Compression;
use crate::{Error, Result};

/// The format of an input file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// One text, or one row of numbers, a line.
    Lines,
    /// A table, usually separated by commas or semicolons.
    Csv,
    /// A table separated by tabs.
    Tsv,
    /// One JSON value a line.
    JsonLines,
    /// One JSON array of records.
    Json,
    /// Apache Parquet.
    Parquet,
    /// A NumPy array.
    Npy,
    /// Rows of a 32-bit length and that many floats.
    Fvecs,
    /// Rows of a 32-bit length and that many bytes.
    Bvecs,
    /// Sparse vectors as a label and `index:value` entries.
    Svmlight,
    /// An Arrow file or stream, which includes Feather.
    Arrow,
    /// An Excel workbook.
    Xlsx,
    /// An archive of NumPy arrays, or a SciPy sparse matrix.
    Npz,
    /// Rows of a 32-bit length and that many 32-bit integers.
    Ivecs,
    /// The 32-bit numbers of rows and columns, then 32-bit floats.
    Fbin,
    /// Like `Fbin`, of 16-bit floats.
    F16bin,
    /// Like `Fbin`, of unsigned bytes.
    U8bin,
    /// Like `Fbin`, of signed bytes.
    I8bin,
    /// Like `Fbin`, of 32-bit integers.
    Ibin,
    /// Lines of a name and its vector, as word2vec, fastText and GloVe write them.
    Word2vec,
    /// Sequences, each under a line that starts with `>`.
    Fasta,
    /// Sequences with their qualities, in four lines each.
    Fastq,
    /// One text a file.
    Files,
}

/// Each format's name, then its other extensions.
const NAMES: &[(Format, &[&str])] = &[
    (Format::Lines, &["lines"]),
    (Format::Csv, &["csv"]),
    (Format::Tsv, &["tsv", "tab"]),
    (Format::JsonLines, &["jsonl", "ndjson", "jsonlines"]),
    (Format::Json, &["json"]),
    (Format::Parquet, &["parquet", "pq"]),
    (Format::Npy, &["npy"]),
    (Format::Fvecs, &["fvecs"]),
    (Format::Bvecs, &["bvecs"]),
    (Format::Svmlight, &["svmlight", "svm", "libsvm"]),
    (Format::Arrow, &["arrow", "feather", "ipc", "arrows"]),
    (Format::Xlsx, &["xlsx", "xlsm"]),
    (Format::Npz, &["npz"]),
    (Format::Ivecs, &["ivecs"]),
    (Format::Fbin, &["fbin"]),
    (Format::F16bin, &["f16bin"]),
    (Format::U8bin, &["u8bin"]),
    (Format::I8bin, &["i8bin"]),
    (Format::Ibin, &["ibin"]),
    (Format::Word2vec, &["word2vec", "glove", "fasttext"]),
    (Format::Fasta, &["fasta", "fa", "fna", "faa", "ffn", "frn", "fas"]),
    (Format::Fastq, &["fastq", "fq"]),
    (Format::Files, &["files"]),
];

impl Format {
    fn named(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        NAMES.iter().find(|(_, names)| names.contains(&name.as_str())).map(|&(format, _)| format)
    }

    pub(crate) fn is_binary(self) -> bool {
        use Format::{Csv, Fasta, Fastq, Json, JsonLines, Lines, Svmlight, Tsv, Word2vec};
        !matches!(self, Lines | Csv | Tsv | JsonLines | Json | Svmlight | Word2vec | Fasta | Fastq)
    }

    /// Whether it is binary, and yet has no first bytes of its own.
    pub(crate) fn lacks_magic(self) -> bool {
        self.is_binary()
            && !matches!(self, Self::Parquet | Self::Arrow | Self::Npy | Self::Npz | Self::Xlsx)
    }

    pub(crate) fn from_path(path: &Path) -> Option<Self> {
        Self::named(inner_extension(path)?).filter(|&format| format != Self::Files)
    }

    pub(crate) fn from_magic(head: &[u8]) -> Option<Self> {
        match head {
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Some(Self::Npy),
            // The first page or the footer starts with a 32-bit Thrift field, unlike any text.
            [b'P', b'A', b'R', b'1', 0x15, ..] => Some(Self::Parquet),
            // With an encrypted footer, what follows is the length of an encrypted page.
            [b'P', b'A', b'R', b'E', 0x15, ..] | [b'P', b'A', b'R', b'E', _, _, 0, 0, ..] => {
                Some(Self::Parquet)
            }
            [b'A', b'R', b'R', b'O', b'W', b'1', 0, 0, ..] | [b'F', b'E', b'A', b'1', 0, ..] => {
                Some(Self::Arrow)
            }
            // A stream starts with a marker and the length of its schema.
            [0xFF, 0xFF, 0xFF, 0xFF, _, _, _, 0, ..] => Some(Self::Arrow),
            _ => None,
        }
    }
}

/// The extension under that of the compression, if there is one.
pub(crate) fn inner_extension(path: &Path) -> Option<&str> {
    match Compression::from_path(path) {
        Some(_) => Path::new(path.file_stem()?).extension()?.to_str(),
        None => path.extension()?.to_str(),
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut names = NAMES.iter().filter(|(format, _)| format == self);
        names.try_for_each(|(_, names)| f.write_str(names[0]))
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::named(name).ok_or_else(|| {
            let names = NAMES.iter().map(|(_, names)| names[0]).collect::<Vec<_>>().join(", ");
            Error::Usage(format!("the input format must be one of {names}, not {name:?}"))
        })
    }
}
