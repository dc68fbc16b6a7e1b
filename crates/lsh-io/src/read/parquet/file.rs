//! Opens Parquet files, and keeps damage from becoming a panic or a huge allocation.

use std::cell::Cell;
use std::io::{BufRead, BufReader, Read};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::{Arc, Once};

use parquet::basic::{Compression, Type as Physical};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::{ColumnReader, get_column_reader};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::reader::{ChunkReader, Length, SerializedPageReader};
use parquet::schema::types::SchemaDescriptor;

use super::snappy::Snappy;
use crate::progress::Tracker;
use crate::stream::{Blob, Source, Stream};
use crate::{Error, Result};

/// A page this small is believed whatever the footer says, since some writers miscount there.
const HARMLESS_PAGE_BYTES: u64 = 16 << 20;

thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });

/// Runs a call into the `parquet` crate, which panics on some damaged files.
pub(crate) fn guarded<T>(path: &Path, call: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    static SILENCE: Once = Once::new();
    SILENCE.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !GUARDED.get() {
                report(panic);
            }
        }));
    });
    GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    GUARDED.set(false);
    let outcome = outcome.map_err(|_| Error::file(path, "the Parquet data is damaged"))?;
    outcome
        .map_err(|cause| Error::file(path, format_args!("it cannot be read as Parquet ({cause})")))
}

fn overclaimed() -> ParquetError {
    ParquetError::EOF("a header claims more data than the file has".into())
}

pub(crate) struct ParquetFile {
    blob: Blob,
    pub(crate) metadata: ParquetMetaData,
}

impl ParquetFile {
    pub(crate) fn open(mut stream: Stream, tracker: &Tracker) -> Result<Self> {
        let blob = match stream.plain {
            Some(blob) => blob,
            None => Source::copy(&stream.path, &mut stream.reader, tracker)?.blob()?,
        };
        let chunks = Chunks { blob: blob.clone(), largest_page: u64::MAX };
        let parse = || ParquetMetaDataReader::new().parse_and_finish(&chunks);
        Ok(Self { blob, metadata: guarded(&stream.path, parse)? })
    }

    pub(crate) fn schema(&self) -> &SchemaDescriptor {
        self.metadata.file_metadata().schema_descr()
    }

    pub(crate) fn column(&self, group: usize, at: usize) -> Result<ColumnReader, ParquetError> {
        let group = self.metadata.row_group(group);
        let column = group.column(at);
        let largest_page = u64::try_from(column.uncompressed_size())?.max(HARMLESS_PAGE_BYTES);
        let chunks = Arc::new(Chunks { blob: self.blob.clone(), largest_page });
        let is_text = column.column_type() == Physical::BYTE_ARRAY;
        let snappy = (is_text && column.compression() == Compression::SNAPPY).then(Snappy::default);
        let codec = if snappy.is_some() { Compression::UNCOMPRESSED } else { column.compression() };
        let column = column.clone().into_builder().set_compression(codec).build()?;
        let pages = SerializedPageReader::new(chunks, &column, group.num_rows().try_into()?, None)?;
        let pages = CheckedPages { pages, snappy, largest_page };
        Ok(get_column_reader(column.column_descr_ptr(), Box::new(pages)))
    }
}

struct Chunks {
    blob: Blob,
    largest_page: u64,
}

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.blob.len()
    }
}

impl ChunkReader for Chunks {
    type T = BufReader<Box<dyn Read + Send>>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        let mut reader: Self::T = BufReader::new(Box::new(self.blob.reader(start)));
        match claimed_page_bytes(reader.fill_buf()?) {
            Some(bytes) if bytes > self.largest_page => Err(overclaimed()),
            _ => Ok(reader),
        }
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<bytes::Bytes, ParquetError> {
        if start.saturating_add(length as u64) > self.blob.len() {
            return Err(overclaimed());
        }
        let mut bytes = vec![0; length];
        self.blob.read_exact_at(&mut bytes, start)?;
        Ok(bytes.into())
    }
}

/// A page's header starts with two Thrift integers: its type, and its size once decompressed.
fn claimed_page_bytes(header: &[u8]) -> Option<u64> {
    let [0x15, _, 0x15, size @ ..] = header else { return None };
    let len = size.iter().take(9).position(|byte| byte & 0x80 == 0)? + 1;
    Some(size[..len].iter().rev().fold(0, |sum, byte| sum << 7 | u64::from(byte & 0x7F)) / 2)
}

/// Refuses a dictionary with more values than bytes, for which the decoder would make room.
struct CheckedPages {
    pages: SerializedPageReader<Chunks>,
    /// What decompresses the pages, if they come compressed.
    snappy: Option<Snappy>,
    largest_page: u64,
}

impl PageReader for CheckedPages {
    fn get_next_page(&mut self) -> Result<Option<Page>, ParquetError> {
        let mut page = self.pages.get_next_page()?;
        if let Some((page, snappy)) = page.as_mut().zip(self.snappy.as_mut()) {
            snappy.decompress(page, self.largest_page)?;
        }
        match page {
            Some(Page::DictionaryPage { buf, num_values, .. })
                if num_values as usize > buf.len().max(2) =>
            {
                Err(overclaimed())
            }
            page => Ok(page),
        }
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>, ParquetError> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<(), ParquetError> {
        self.pages.skip_next_page()
    }
}

impl Iterator for CheckedPages {
    type Item = Result<Page, ParquetError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
