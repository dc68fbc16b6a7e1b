//! Copies the kept rows of Parquet files, with every column whatever its type.

use std::collections::HashSet;
use std::io;
use std::sync::Arc;

use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::ColumnPath;

use super::mark::parquet::NewColumn;
use super::selection::{Selection, changed, mismatch};
use super::{Marker, Output};
use crate::layout::Part;
use crate::progress::Tracker;
use crate::read::parquet::{BATCH_RECORDS, ParquetFile, guarded};
use crate::{Error, Result};

/// The size of a page, which the writer holds in any case.
const HARMLESS_CHUNK_BYTES: u64 = 1 << 20;

fn open(part: &Part) -> Result<ParquetFile> {
    let tracker = Tracker::new(None);
    ParquetFile::open(part.source.stream(&tracker)?, &tracker)
}

pub(super) fn check(parts: &[&Part]) -> Result<()> {
    let columns = |part| -> Result<_> {
        Ok(open(part)?.metadata.file_metadata().schema().get_fields().to_vec())
    };
    let first = columns(parts[0])?;
    for part in &parts[1..] {
        if columns(part)? != first {
            return Err(mismatch(parts[0], part));
        }
    }
    Ok(())
}

/// Keeps a failure to write apart from damage to an input, which `parquet` reports alike.
struct Watched<'a> {
    output: &'a mut Output,
    failure: Option<Error>,
}

impl io::Write for Watched<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.output.put(bytes).map(|()| bytes.len()).map_err(|error| {
            self.failure = Some(error);
            io::ErrorKind::Other.into()
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// `mark` adds a column, and has the position of the one that names the records.
pub(super) fn copy(
    parts: &[&Part],
    selection: Selection,
    mark: Option<(Marker, Option<usize>)>,
    memory: Option<u64>,
    output: &mut Output,
) -> Result<()> {
    let mut watched = Watched { output, failure: None };
    let outcome = copy_files(parts, selection, mark, memory, &mut watched);
    watched.failure.map_or(outcome, Err)
}

/// The columns that cannot have a dictionary within `memory`. A dictionary precedes its pages in
/// the file, so the writer holds all the pages of a row group's column until it is complete.
fn too_large_for_dictionary(parts: &[&Part], memory: Option<u64>) -> Result<HashSet<ColumnPath>> {
    let mut large = HashSet::new();
    let Some(memory) = memory else { return Ok(large) };
    let most = (memory / 2).max(HARMLESS_CHUNK_BYTES);
    for part in parts {
        let file = open(part)?;
        let chunks = file.metadata.row_groups().iter().flat_map(|group| group.columns());
        let chunks = chunks.filter(|chunk| chunk.compressed_size() as u64 > most);
        large.extend(chunks.map(|chunk| chunk.column_path().clone()));
    }
    Ok(large)
}

fn copy_files(
    parts: &[&Part],
    mut selection: Selection,
    mark: Option<(Marker, Option<usize>)>,
    memory: Option<u64>,
    output: &mut Watched,
) -> Result<()> {
    let (first, path) = (open(parts[0])?, &parts[0].source.path);
    let plain = too_large_for_dictionary(parts, memory)?;
    let mut added = mark.map(|(marker, id)| NewColumn::new(marker, first.schema(), id));
    let mut writer = guarded(path, || {
        let metadata = first.metadata.file_metadata();
        let (mut schema, mut entries) =
            (metadata.schema_descr().root_schema_ptr(), metadata.key_value_metadata().cloned());
        let mut properties = WriterProperties::builder();
        if let Some(added) = &added {
            (schema, entries) = (added.schema(&schema)?, entries.map(|all| added.metadata(all)));
            if let Some(column) =
                first.metadata.row_groups().iter().flat_map(|it| it.columns()).next()
            {
                properties = properties.set_compression(column.compression());
            }
        }
        properties = properties.set_key_value_metadata(entries);
        for column in first.metadata.row_groups().iter().take(1).flat_map(|group| group.columns()) {
            properties = properties
                .set_column_compression(column.column_path().clone(), column.compression());
        }
        for column in plain {
            properties = properties.set_column_dictionary_enabled(column, false);
        }
        SerializedFileWriter::new(output, schema, Arc::new(properties.build()))
    })?;
    for part in parts {
        let (reader, verdicts) = (open(part)?, selection.of(part));
        let mut rest = &verdicts[..];
        for (at, group) in reader.metadata.row_groups().iter().enumerate() {
            let verdicts =
                rest.split_off(..group.num_rows() as usize).ok_or_else(|| changed(part))?;
            if verdicts.contains(&true) {
                guarded(&part.source.path, || {
                    copy_group(&reader, at, verdicts, added.as_mut(), &mut writer)
                })?;
            }
        }
    }
    guarded(path, || writer.close().map(drop))
}

fn copy_group(
    reader: &ParquetFile,
    group: usize,
    verdicts: &[bool],
    added: Option<&mut NewColumn>,
    writer: &mut SerializedFileWriter<&mut Watched>,
) -> Result<(), ParquetError> {
    let mut to = writer.next_row_group()?;
    for at in 0..reader.schema().num_columns() {
        let Some(mut column) = to.next_column()? else { break };
        let writer = &mut column;
        match reader.column(group, at)? {
            ColumnReader::BoolColumnReader(reader) => copy_column(reader, verdicts, writer),
            ColumnReader::Int32ColumnReader(reader) => copy_column(reader, verdicts, writer),
            ColumnReader::Int64ColumnReader(reader) => copy_column(reader, verdicts, writer),
            ColumnReader::Int96ColumnReader(reader) => copy_column(reader, verdicts, writer),
            ColumnReader::FloatColumnReader(reader) => copy_column(reader, verdicts, writer),
            ColumnReader::DoubleColumnReader(reader) => copy_column(reader, verdicts, writer),
            ColumnReader::ByteArrayColumnReader(reader) => copy_column(reader, verdicts, writer),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                copy_column(reader, verdicts, writer)
            }
        }?;
        column.close()?;
    }
    if let Some((added, mut column)) = added.zip(to.next_column()?) {
        for batch in verdicts.chunks(BATCH_RECORDS) {
            added.write(batch.iter().filter(|&&is_kept| is_kept).count(), &mut column)?;
        }
        column.close()?;
    }
    to.close().map(drop)
}

/// Copies each run of kept records with its levels, which carry all nesting and nulls.
fn copy_column<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    verdicts: &[bool],
    writer: &mut SerializedColumnWriter,
) -> Result<(), ParquetError> {
    let writer = writer.typed::<T>();
    let (mut values, mut defined, mut repeated) = (Vec::new(), Vec::new(), Vec::new());
    for run in verdicts.chunk_by(|a, b| a == b).flat_map(|run| run.chunks(BATCH_RECORDS)) {
        values.clear();
        defined.clear();
        repeated.clear();
        let read =
            reader.read_records(run.len(), Some(&mut defined), Some(&mut repeated), &mut values)?;
        if read.0 != run.len() {
            return Err(ParquetError::General("a column has the wrong number of rows".into()));
        }
        if run[0] {
            let [defined, repeated] =
                [&defined, &repeated].map(|levels| (!levels.is_empty()).then_some(&levels[..]));
            writer.write_batch(&values, defined, repeated)?;
        }
    }
    Ok(())
}

pub(crate) struct ParquetWriter;

impl super::Writer for ParquetWriter {
    fn check(&self, parts: &[&Part]) -> Result<()> {
        check(parts)
    }

    fn write(&self, rewrite: super::Rewrite, output: &mut Output) -> Result<()> {
        let super::Rewrite { parts, selection, marker, memory, .. } = rewrite;
        let crate::layout::Layout::Parquet { id } = parts[0].layout else {
            return Err(changed(parts[0]));
        };
        copy(parts, selection, marker.map(|it| (it, id)), memory, output)
    }
}
