//! Opens a Parquet file, and decodes its row groups in batches of a bounded size.

use std::sync::Arc;

use arrow_schema::{Field, Fields, SchemaRef};
use bytes::Bytes;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;
use parquet::arrow::{FieldLevels, ProjectionMask, parquet_to_arrow_field_levels};
use parquet::basic::Encoding;
use parquet::file::metadata::{
    ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader, ParquetStatisticsPolicy,
    RowGroupMetaData,
};

use super::footer::Footer;
use super::pages::{Room, RowGroup};
use super::runs::value_bytes;
use super::schema::{self, Column, View};
use crate::columnar::batch::{BATCH_ROWS, Batch, Fault};
use crate::limits;
use crate::stream::Blob;

/// About the bytes of a batch, which the second-level cache holds.
const BATCH_BYTES: u64 = 512 << 10;

/// A row group under this size is not worth starting again for fewer columns.
const SMALL_GROUP_BYTES: i64 = 2 << 20;

/// A file up to this size takes less time to read at once than page by page.
const SMALL_FILE_BYTES: u64 = 128 << 10;

/// What was worked out from the footer of a file that was read, and holds for others like it.
pub(crate) struct Model {
    /// See [`Footer`].
    stored_schema: Bytes,
    key_values: Bytes,
    options: ParquetMetaDataOptions,
    columns: Arc<[Column]>,
    schema: SchemaRef,
    selected: Vec<bool>,
    levels: Arc<FieldLevels>,
}

pub(crate) struct ParquetFile {
    blob: Blob,
    /// See [`Footer`].
    stored_schema: Bytes,
    key_values: Bytes,
    pub(crate) metadata: ParquetMetaData,
    pub(crate) columns: Arc<[Column]>,
    pub(crate) schema: SchemaRef,
    pub(in crate::columnar) rows: u64,
    pub(in crate::columnar) is_encrypted: bool,
    pub(in crate::columnar) keeps_dictionaries: bool,
    /// How each column is to be decoded, which is settled before the first batch.
    pub(crate) views: Vec<View>,
    selected: Vec<bool>,
    levels: Option<Arc<FieldLevels>>,
    /// The row group being read, and the rows of it that have been handed on.
    group: usize,
    done: usize,
    decoder: Option<Decoder>,
}

struct Decoder {
    batches: ParquetRecordBatchReader,
    /// The position in the schema of each column of a batch.
    columns: Vec<usize>,
    decoded: usize,
    room: Room,
    bytes_per_row: f64,
}

impl ParquetFile {
    pub(in crate::columnar) fn open(mut blob: Blob, model: Option<&Model>) -> Result<Self, Fault> {
        if let Blob::File(_, len @ ..=SMALL_FILE_BYTES) = blob {
            let mut bytes = vec![0; len as usize];
            blob.read_exact_at(&mut bytes, 0)?;
            blob = Blob::Memory(bytes.into());
        }
        let footer = Footer::read(&blob)?;
        let model = model.filter(|model| model.stored_schema == footer.schema);
        let options = model.map(|model| &model.options);
        let metadata = ParquetMetaDataReader::decode_metadata_with_options(&footer.bytes, options)?;
        // The footer's own count is 0 in some files that have rows.
        let rows = metadata.row_groups().iter().map(|group| group.num_rows() as u64);
        let rows = rows.fold(0, u64::saturating_add);
        limits::check_rows(rows, blob.len())?;
        let leaves = metadata.file_metadata().schema_descr().columns();
        if leaves.iter().any(|leaf| value_bytes(leaf) > limits::RECORD_BYTES as u64) {
            return Err(limits::record_too_long().into());
        }
        let (columns, schema) = match model.filter(|it| it.key_values == footer.key_values) {
            Some(model) => (model.columns.clone(), model.schema.clone()),
            None => schema::columns(metadata.file_metadata(), footer.logical_types())
                .map(|(columns, schema)| (columns.into(), schema.into()))?,
        };
        Ok(Self {
            blob,
            rows: if columns.is_empty() { 0 } else { rows },
            views: vec![View::Values; columns.len()],
            columns,
            schema,
            is_encrypted: footer.is_encrypted,
            keeps_dictionaries: false,
            selected: model.map_or_else(|| vec![true; leaves.len()], |it| it.selected.clone()),
            levels: model.map(|model| model.levels.clone()),
            group: 0,
            done: 0,
            decoder: None,
            metadata,
            stored_schema: footer.schema,
            key_values: footer.key_values,
        })
    }

    /// Only for reading: a file that is opened by it has no statistics.
    pub(in crate::columnar) fn model(&self) -> Result<Model, Fault> {
        Ok(Model {
            stored_schema: self.stored_schema.clone(),
            key_values: self.key_values.clone(),
            options: ParquetMetaDataOptions::new()
                .with_schema(self.metadata.file_metadata().schema_descr_ptr())
                .with_column_stats_policy(ParquetStatisticsPolicy::SkipAll)
                .with_encoding_stats_policy(ParquetStatisticsPolicy::SkipAll),
            columns: self.columns.clone(),
            schema: self.schema.clone(),
            selected: self.selected.clone(),
            levels: self.levels()?,
        })
    }

    fn levels(&self) -> Result<Arc<FieldLevels>, Fault> {
        self.levels.clone().map_or_else(|| self.field_levels().map(Arc::new), Ok)
    }

    pub(in crate::columnar) fn select(&mut self, selected: &[bool]) {
        let selected = &selected[..self.selected.len()];
        if selected != self.selected {
            let group = self.metadata.row_groups().get(self.group);
            self.decoder
                .take_if(|_| group.is_some_and(|it| it.total_byte_size() > SMALL_GROUP_BYTES));
            (self.selected, self.levels) = (selected.into(), None);
        }
    }

    pub(in crate::columnar) fn next(&mut self) -> Result<Option<Batch>, Fault> {
        let wrong_count = "a column has the wrong number of rows";
        while let Some(group) = self.metadata.row_groups().get(self.group).filter(|_| self.rows > 0)
        {
            let all = group.num_rows() as usize;
            if self.done == all {
                if let Some(mut decoder) = self.decoder.take()
                    && decoder.batches.next().is_some()
                {
                    return Err(wrong_count.into());
                }
                (self.group, self.done) = (self.group + 1, 0);
                continue;
            }
            let Some(decoder) = &mut self.decoder else {
                self.decoder = Some(self.start()?);
                continue;
            };
            decoder.room.renew(group.num_columns());
            let batch = decoder.batches.next().ok_or(wrong_count)??;
            decoder.decoded += batch.num_rows();
            if decoder.decoded > all {
                return Err(wrong_count.into());
            }
            // A decoder that started again passes the rows that were handed on.
            let rows = decoder.decoded.saturating_sub(self.done);
            if rows > 0 {
                let mut columns = vec![None; self.columns.len()];
                for (&at, array) in decoder.columns.iter().zip(batch.columns()) {
                    columns[at] = Some(array.slice(array.len() - rows, rows));
                }
                self.done += rows;
                let bytes = (decoder.bytes_per_row * rows as f64) as u64;
                return Ok(Some(Batch { rows, columns, bytes, ends_group: self.done == all }));
            }
        }
        Ok(None)
    }

    fn start(&mut self) -> Result<Decoder, Fault> {
        let is_selected =
            |at: &usize| self.selected[self.columns[*at].leaves.clone()].contains(&true);
        let columns = (0..self.columns.len()).filter(is_selected).collect();
        let levels = self.levels()?;
        let (blob, metadata, group) =
            (&self.blob, &self.metadata, self.metadata.row_group(self.group));
        let (batch_rows, room) = (self.batch_rows(group), Room::default());
        let pages = RowGroup { blob, metadata, group, batch_rows, room: &room };
        let batches =
            ParquetRecordBatchReader::try_new_with_row_groups(&levels, &pages, batch_rows, None)?;
        let bytes: f64 = group.columns().iter().map(|chunk| chunk.compressed_size() as f64).sum();
        self.levels = Some(levels);
        let bytes_per_row = bytes / group.num_rows() as f64;
        Ok(Decoder { batches, columns, decoded: 0, room, bytes_per_row })
    }

    fn field_levels(&self) -> Result<FieldLevels, Fault> {
        let columns = self.columns.iter().zip(&self.views);
        let columns = columns.map(|(column, &view)| column.view(view, self.keeps_dictionaries));
        let (nodes, hints): (_, Vec<Field>) = columns.collect::<Result<_, _>>()?;
        let schema = schema::root("", nodes)?;
        let leaves = (0..self.selected.len()).filter(|&leaf| self.selected[leaf]);
        let mask = ProjectionMask::leaves(&schema, leaves);
        Ok(parquet_to_arrow_field_levels(&schema, mask, Some(&Fields::from(hints)))?)
    }

    fn batch_rows(&self, group: &RowGroupMetaData) -> usize {
        let chunks = group.columns().iter().zip(&self.selected).filter(|it| *it.1).map(|it| it.0);
        let (rows, mut bytes, mut most) = (group.num_rows() as f64, 0.0, BATCH_ROWS);
        for chunk in chunks.clone() {
            let values =
                rows.max(chunk.num_values() as f64) * value_bytes(chunk.column_descr()) as f64;
            let strings = chunk.unencoded_byte_array_data_bytes().unwrap_or(0);
            bytes += values.max(strings.max(chunk.uncompressed_size()) as f64);
            // Such strings share their starts in the file, and may be far longer than it shows.
            if chunk.encodings().any(|it| it == Encoding::DELTA_BYTE_ARRAY) {
                most = 128;
            }
        }
        // Each column of a batch has a cost of its own, so a wide table takes more.
        let budget = BATCH_BYTES.max(2048 * chunks.count() as u64).min(limits::PAGE_BYTES / 8);
        ((budget as f64 * rows / bytes) as usize).clamp(1, most)
    }
}
