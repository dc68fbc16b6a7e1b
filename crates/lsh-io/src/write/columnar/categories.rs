//! Writes a column of categories with its dictionary in order and whole, which is all that tells
//! pandas and R the categories. The `parquet` crate lists values as it meets them, so it first gets a
//! page of every category, and that page is left out of the file.

use std::sync::{Arc, Mutex};

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use bytes::Bytes;
use parquet::basic::Type as Physical;
use parquet::column::page::{CompressedPage, PageWriteSpec, PageWriter};
use parquet::column::writer::{
    ColumnCloseResult, ColumnWriterImpl, get_column_writer, get_typed_column_writer,
};
use parquet::data_type::{ByteArray, ByteArrayType};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use crate::columnar::{Cell, Fault};

/// The rows of a page, unless there are more categories.
const PAGE_ROWS: usize = 4096;

type Chunk = Arc<Mutex<TrackedWrite<Vec<u8>>>>;

pub(super) struct Categories {
    writer: ColumnWriterImpl<'static, ByteArrayType>,
    chunk: Chunk,
    page_rows: usize,
}

impl Categories {
    /// `None` unless `array` is a dictionary of strings or bytes.
    pub(super) fn new(
        leaf: ColumnDescPtr,
        properties: &WriterProperties,
        array: &ArrayRef,
    ) -> Result<Option<Self>, Fault> {
        let Some(values) = array.as_any_dictionary_opt().map(|it| it.values()) else {
            return Ok(None);
        };
        let categories: Vec<ByteArray> = bytes(values).flatten().collect();
        if categories.is_empty() || leaf.physical_type() != Physical::BYTE_ARRAY {
            return Ok(None);
        }
        let page_rows = categories.len().max(PAGE_ROWS);
        let dictionary_bytes: usize = categories.iter().map(|it| it.len() + 4).sum();
        // Statistics would count the page that is left out.
        let own = WriterProperties::builder()
            .set_compression(properties.compression(leaf.path()))
            .set_statistics_enabled(EnabledStatistics::None)
            .set_data_page_row_count_limit(page_rows)
            .set_data_page_size_limit(8 * page_rows + (1 << 20))
            .set_dictionary_page_size_limit(2 * dictionary_bytes + (1 << 20));
        let own = match properties.bloom_filter_properties(leaf.path()) {
            Some(filter) => own.set_bloom_filter_properties(filter.clone()),
            None => own,
        };
        let chunk = Arc::new(Mutex::new(TrackedWrite::new(Vec::new())));
        let pages = Box::new(Pages { chunk: chunk.clone(), is_first: true });
        let writer = get_typed_column_writer(get_column_writer(leaf, own.build().into(), pages));
        let mut this = Self { writer, chunk, page_rows };
        this.put(categories.iter().cycle().take(page_rows).cloned().map(Some))?;
        Ok(Some(this))
    }

    /// Returns the bytes of the pages that are complete.
    pub(super) fn write(&mut self, array: &ArrayRef) -> Result<usize, Fault> {
        self.put(bytes(array))?;
        Ok(self.writer.get_total_bytes_written() as usize)
    }

    fn put(&mut self, rows: impl Iterator<Item = Option<ByteArray>>) -> Result<(), Fault> {
        let mut defined = Vec::new();
        let values: Vec<_> =
            rows.inspect(|it| defined.push(it.is_some().into())).flatten().collect();
        let is_nullable = self.writer.get_descriptor().max_def_level() > 0;
        self.writer.write_batch(&values, is_nullable.then_some(&defined), None)?;
        Ok(())
    }

    pub(super) fn close(self) -> Result<(Bytes, ColumnCloseResult), Fault> {
        let mut closed = self.writer.close()?;
        closed.rows_written -= self.page_rows as u64;
        (closed.column_index, closed.offset_index) = (None, None);
        let metadata = closed.metadata.into_builder().clear_page_encoding_stats();
        closed.metadata = metadata.set_unencoded_byte_array_data_bytes(None).build()?;
        let chunk = Arc::into_inner(self.chunk).and_then(|chunk| chunk.into_inner().ok());
        Ok((chunk.ok_or("a column is still being written")?.into_inner()?.into(), closed))
    }
}

fn bytes(array: &ArrayRef) -> impl Iterator<Item = Option<ByteArray>> {
    (0..array.len()).map(|at| Some(Cell::of(array, at)?.bytes()?.to_vec().into()))
}

/// Leaves out the first page of data.
struct Pages {
    chunk: Chunk,
    is_first: bool,
}

impl PageWriter for Pages {
    fn write_page(&mut self, page: CompressedPage) -> parquet::errors::Result<PageWriteSpec> {
        let mut chunk = self.chunk.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        if page.compressed_page().is_data_page() && std::mem::take(&mut self.is_first) {
            return Ok(PageWriteSpec {
                offset: chunk.bytes_written() as u64,
                ..PageWriteSpec::new()
            });
        }
        SerializedPageWriter::new(&mut chunk).write_page(page)
    }

    fn close(&mut self) -> parquet::errors::Result<()> {
        Ok(())
    }
}
