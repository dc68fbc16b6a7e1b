//! The pages of one row group, each checked before the `parquet` crate makes room for it.

use std::io::Cursor;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use parquet::arrow::arrow_reader::RowGroups;
use parquet::basic::{Compression, Type as Physical};
use parquet::column::page::{Page, PageIterator, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};
use parquet::file::reader::{ChunkReader, Length, SerializedPageReader};
use parquet::schema::types::ColumnDescPtr;

use super::codec::Codec;
use super::runs::{self, Batches};
use super::thrift::Thrift;
use crate::columnar::batch::{Fault, overclaimed};
use crate::limits;
use crate::stream::Blob;

/// Pages may have this many bytes or values whatever the footer says, since some writers miscount.
const HARMLESS: u64 = 16 << 20;

/// Early versions left the header of the dictionary out of a column's size, which is at most this.
const MISSING_BYTES: i64 = 100;

/// What the pages of one batch may still expand to, beyond [`limits::PAGE_EXPANSION`] times their size.
#[derive(Clone, Default)]
pub(super) struct Room(Arc<AtomicU64>);

impl Room {
    /// Starts a batch. Each column may have a few pages of the usual size on top of the limit.
    pub(super) fn renew(&self, columns: usize) {
        self.0.store(limits::PAGE_BYTES + ((columns as u64) << 22), Relaxed);
    }

    fn take(&self, stored: u64, expanded: u64) -> Result<(), String> {
        let excess = expanded.saturating_sub(stored.saturating_mul(limits::PAGE_EXPANSION));
        let left = self.0.load(Relaxed).checked_sub(excess).ok_or_else(limits::page_too_large)?;
        self.0.store(left, Relaxed);
        Ok(())
    }
}

pub(super) struct RowGroup<'a> {
    pub(super) blob: &'a Blob,
    pub(super) metadata: &'a ParquetMetaData,
    pub(super) group: &'a RowGroupMetaData,
    pub(super) batch_rows: usize,
    pub(super) room: &'a Room,
}

impl RowGroup<'_> {
    fn is_from_early_parquet_mr(&self) -> bool {
        let writer = self.metadata.file_metadata().created_by().unwrap_or_default();
        writer.strip_prefix("parquet-mr").is_some_and(|rest| {
            let is = |version| rest.starts_with(version);
            rest.is_empty()
                || [" version 1.0.", " version 1.1.", " version 1.2."].into_iter().any(is)
        })
    }
}

impl RowGroups for RowGroup<'_> {
    fn num_rows(&self) -> usize {
        self.group.num_rows() as usize
    }

    fn column_chunks(&self, at: usize) -> Result<Box<dyn PageIterator>> {
        let chunk = self.group.column(at);
        if chunk.file_path().is_some() {
            return Err(ParquetError::General("it only lists the rows of other files".into()));
        }
        let codec = Codec::new(chunk.compression(), chunk.column_type() == Physical::BYTE_ARRAY);
        let is_short = self.is_from_early_parquet_mr();
        // Some writers put 0 for a dictionary that is not there.
        let dictionary = chunk.dictionary_page_offset();
        let dictionary = dictionary.filter(|&start| start > 0 && start < chunk.data_page_offset());
        let mended = (chunk.clone().into_builder())
            .set_dictionary_page_offset(dictionary)
            .set_total_compressed_size(
                chunk.compressed_size() + i64::from(is_short) * MISSING_BYTES,
            )
            .set_compression(
                codec.as_ref().map_or(chunk.compression(), |_| Compression::UNCOMPRESSED),
            );
        let largest_page = u64::try_from(chunk.uncompressed_size())?.max(HARMLESS);
        let chunks = Arc::new(Chunks {
            blob: self.blob.clone(),
            largest_page,
            room: self.room.clone(),
            last: Mutex::default(),
        });
        let pages =
            SerializedPageReader::new(chunks.clone(), &mended.build()?, self.num_rows(), None)?;
        let (column, declared) = (chunk.column_descr_ptr(), u64::try_from(chunk.num_values())?);
        let batches = Batches::new(&column, declared, self.batch_rows);
        let (values, ahead) = (0, None);
        let pages =
            Pages { pages, chunks, codec, column, declared, values, is_short, batches, ahead };
        Ok(Box::new(OneChunk(Some(Box::new(pages)))))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(std::iter::once(self.group))
    }

    fn metadata(&self) -> &ParquetMetaData {
        self.metadata
    }
}

struct OneChunk(Option<Box<dyn PageReader>>);

impl Iterator for OneChunk {
    type Item = Result<Box<dyn PageReader>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.take().map(Ok)
    }
}

impl PageIterator for OneChunk {}

/// What a page's header says of it.
#[derive(Clone, Copy, Default)]
struct Header {
    expanded: u64,
    stored: u64,
    checksum: Option<u32>,
}

impl Header {
    fn parse(bytes: &[u8]) -> Option<Self> {
        let mut header = Self::default();
        Thrift::new(bytes).members(&mut |thrift, id, kind| match id {
            2 => thrift.integer().map(|size| header.expanded = size as u64),
            3 => thrift.integer().map(|size| header.stored = size as u64),
            4 => thrift.integer().map(|sum| header.checksum = Some(sum as u32)),
            _ => thrift.skip(kind),
        })?;
        Some(header)
    }
}

/// A file in memory, whose pages need no copy.
struct Shared(Arc<Vec<u8>>);

impl AsRef<[u8]> for Shared {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

/// The crate asks for a reader at each page's header, and then for the bytes of that page.
struct Chunks {
    blob: Blob,
    largest_page: u64,
    room: Room,
    last: Mutex<Header>,
}

impl Chunks {
    fn last(&self) -> std::sync::MutexGuard<'_, Header> {
        self.last.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    fn read(&self, start: u64, len: u64) -> Result<Bytes, Fault> {
        if start.saturating_add(len) > self.blob.len() {
            return Err(overclaimed());
        }
        if let Blob::Memory(all) = &self.blob {
            let all = Bytes::from_owner(Shared(all.clone()));
            return Ok(all.slice(start as usize..(start + len) as usize));
        }
        let mut bytes = vec![0; len as usize];
        self.blob.read_exact_at(&mut bytes, start)?;
        Ok(bytes.into())
    }

    fn header(&self, start: u64) -> Result<Bytes, Fault> {
        // A header may hold a page's least and greatest value.
        for len in [1 << 9, 1 << 14, 1 << 20, 2 * limits::RECORD_BYTES as u64] {
            let bytes = self.read(start, self.blob.len().saturating_sub(start).min(len))?;
            let Some(header) = Header::parse(&bytes) else { continue };
            if header.expanded > self.largest_page {
                return Err(overclaimed());
            }
            self.room.take(header.stored, header.expanded)?;
            *self.last() = header;
            return Ok(bytes);
        }
        Err("the header of a page is damaged".into())
    }
}

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.blob.len()
    }
}

impl ChunkReader for Chunks {
    type T = Cursor<Bytes>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        self.header(start).map(Cursor::new).map_err(ParquetError::External)
    }

    fn get_bytes(&self, start: u64, len: usize) -> Result<Bytes> {
        let bytes = self.read(start, len as u64).map_err(ParquetError::External)?;
        if self.last().checksum.is_some_and(|sum| sum != crc32fast::hash(&bytes)) {
            return Err(ParquetError::General("a page does not match its checksum".into()));
        }
        Ok(bytes)
    }
}

struct Pages {
    pages: SerializedPageReader<Chunks>,
    chunks: Arc<Chunks>,
    codec: Option<Codec>,
    column: ColumnDescPtr,
    /// The values that the footer declares, and those in the pages so far.
    declared: u64,
    values: u64,
    /// Whether only the count of values tells where the pages end.
    is_short: bool,
    batches: Option<Batches>,
    /// The page that was peeked at.
    ahead: Option<Page>,
}

impl Pages {
    fn read(&mut self) -> Result<Option<Page>, Fault> {
        if self.is_short && self.values >= self.declared {
            return Ok(None);
        }
        let Some(mut page) = self.pages.get_next_page()? else { return Ok(None) };
        if let Some(codec) = &mut self.codec {
            codec.decompress(&mut page, self.chunks.last().expanded as usize)?;
        }
        let count = u64::from(page.num_values());
        if page.is_dictionary_page() {
            let least_bytes = match self.column.physical_type() {
                Physical::BOOLEAN => 0,
                Physical::FIXED_LEN_BYTE_ARRAY => self.column.type_length().max(0) as u64,
                _ => 4,
            };
            let most = (page.buffer().len() as u64).checked_div(least_bytes).unwrap_or(2);
            return if count > most { Err(overclaimed()) } else { Ok(Some(page)) };
        }
        self.values += count;
        if self.values > self.declared.max(HARMLESS) {
            return Err(overclaimed());
        }
        let shared = runs::check_lengths(&page, &self.column)?;
        self.chunks.room.take(self.chunks.last().stored, shared)?;
        self.batches.as_mut().map_or(Ok(()), |batches| batches.check(&page, &self.column))?;
        Ok(Some(page))
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        match self.ahead.take() {
            Some(page) => Ok(Some(page)),
            None => self.read().map_err(ParquetError::External),
        }
    }

    /// Tells no number of rows, so that a row may go on in the next page, as some writers let it.
    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.ahead = self.get_next_page()?;
        let is_dict = self.ahead.as_ref().map(Page::is_dictionary_page);
        Ok(is_dict.map(|is_dict| PageMetadata { num_rows: None, num_levels: None, is_dict }))
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.get_next_page().map(drop)
    }
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
