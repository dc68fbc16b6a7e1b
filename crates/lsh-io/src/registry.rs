//! The reader and the writer of each format.

use crate::read::{self, Reader};
use crate::write::{self, Writer};
use crate::{Error, Format, Result};

type Entry = (&'static dyn Reader, &'static dyn Writer);

/// A file of no known format is text, whose reader judges it by its content.
pub(crate) fn of(format: Option<Format>) -> Result<Entry> {
    use Format::*;
    Ok(match format {
        None | Some(Lines | Csv | Tsv | JsonLines | Json | Svmlight) => {
            (&read::text::TextReader, &write::text::TextWriter)
        }
        Some(Npy | Fvecs | Bvecs | Ivecs | Fbin | F16bin | U8bin | I8bin | Ibin) => {
            (&read::array::ArrayReader, &write::array::ArrayWriter)
        }
        Some(Word2vec) => {
            (&read::word_vectors::WordVectorReader, &write::word_vectors::WordVectorWriter)
        }
        #[cfg(feature = "sequences")]
        Some(Fasta | Fastq) => (&read::sequences::SequenceReader, &write::text::TextWriter),
        #[cfg(feature = "parquet")]
        Some(Parquet) => (&read::columnar::ColumnarReader, &write::columnar::ColumnarWriter),
        #[cfg(feature = "arrow")]
        Some(Arrow) => (&read::columnar::ColumnarReader, &write::columnar::ColumnarWriter),
        #[cfg(feature = "npz")]
        Some(Npz) => (&read::npz::NpzReader, &write::npz::NpzWriter),
        #[cfg(feature = "xlsx")]
        Some(Xlsx) => (&read::xlsx::XlsxReader, &write::xlsx::XlsxWriter),
        #[allow(unreachable_patterns, reason = "reached only without the format's feature")]
        Some(other) => return Err(Error::Usage(format!("this build does not read {other}"))),
    })
}
