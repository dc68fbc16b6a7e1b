//! Writes Parquet files, one row group at a time.

use std::io;
use std::sync::Arc;

use arrow_array::{Array, ArrayRef};
use arrow_schema::{Fields, Schema};
use parquet::arrow::arrow_writer::{ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::arrow::encode_arrow_schema;
use parquet::basic::Type as Physical;
use parquet::file::metadata::{ColumnChunkMetaData, KeyValue};
use parquet::file::properties::EnabledStatistics;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::{ColumnDescPtr, Type};

use super::categories::Categories;
use super::encoder::Encoder;
use super::parquet_column::Output;
use super::plan::Plan;
use super::properties::{self, are_alike};
use crate::columnar::parquet::{ARROW_SCHEMA, View, annotate, is_unknown, rebuilt, root};
use crate::columnar::types::leaves;
use crate::columnar::{Fault, File, Table};

/// The most encoded bytes in a row group, which is held until it is complete.
const GROUP_BYTES: u64 = 64 << 20;
/// No budget makes a row group smaller than a page.
const LEAST_GROUP_BYTES: u64 = 1 << 20;
/// The most rows in a row group, unless it was one in the input.
const GROUP_ROWS: usize = 1 << 20;

pub(super) struct ParquetEncoder {
    file: SerializedFileWriter<Vec<u8>>,
    factory: ArrowRowGroupWriterFactory,
    columns: Vec<Output>,
    /// The writers of the row group's leaves.
    group: Vec<Leaf>,
    rows: usize,
    most_rows: usize,
    most_bytes: usize,
}

enum Leaf {
    Plain(ArrowColumnWriter),
    Categories(Categories),
}

fn entries(plan: &Plan, columns: &[Output]) -> Option<Vec<KeyValue>> {
    let stored = || plan.columns.iter().filter_map(|column| column.stored.as_ref());
    if !plan.is_changed && plan.ipc.is_none() && columns.iter().all(|it| it.copied.is_some()) {
        return plan.entries.clone();
    }
    let without_value =
        plan.entries.iter().flatten().filter(|entry| entry.value.is_none()).cloned();
    let entries =
        plan.metadata.iter().map(|(key, value)| KeyValue::new(key.clone(), value.clone()));
    let mut entries: Vec<_> = entries.chain(without_value).collect();
    if stored().next().is_none() || stored().any(|stored| stored.has_hint) {
        let hints: Fields = columns.iter().map(|column| column.hint.clone()).collect();
        let schema = Schema::new_with_metadata(hints, plan.metadata.clone());
        entries.push(KeyValue::new(ARROW_SCHEMA.into(), encode_arrow_schema(&schema)));
    }
    Some(entries)
}

impl ParquetEncoder {
    pub(super) fn new(plan: &Plan, memory: Option<u64>) -> Result<Self, Fault> {
        let columns = plan.columns.iter().map(Output::new).collect::<Result<Vec<_>, _>>()?;
        let name = plan.root.as_deref().unwrap_or("schema");
        let schema = root(name, columns.iter().map(|column| column.node.clone()).collect())?;
        let models =
            plan.columns.iter().map(|it| it.stored.as_ref().map_or(&[][..], |it| &it.leaves));
        let first = models.clone().flatten().next().map(|model| &model.0);
        let mut properties = properties::of_file(&schema, &plan.sorting, first);
        let mut rest = schema.columns();
        for (column, models) in columns.iter().zip(models) {
            let own =
                rest.split_off(..leaves(column.field.data_type())).ok_or("a column has no type")?;
            for (leaf, model) in own.iter().zip(models).filter(|_| own.len() == models.len()) {
                properties = properties::follow(properties, leaf, model);
                // The order of such values is not that of their bytes.
                if leaf.physical_type() == Physical::INT96
                    || is_unknown(model.0.column_descr().self_type())
                {
                    properties = properties.set_column_statistics_enabled(
                        leaf.path().clone(),
                        EnabledStatistics::None,
                    );
                }
            }
        }
        let properties =
            Arc::new(properties.set_key_value_metadata(entries(plan, &columns)).build());
        let encoded = columns.iter().map(|column| rebuilt(&column.node, View::Encoded, None));
        let encoded = root(name, encoded.collect::<Result<_, _>>()?)?.root_schema_ptr();
        let encoded = SerializedFileWriter::new(io::sink(), encoded, properties.clone())?;
        let fields: Fields = columns.iter().map(|column| column.field.clone()).collect();
        Ok(Self {
            factory: ArrowRowGroupWriterFactory::try_new(&encoded, Schema::new(fields).into())?,
            file: SerializedFileWriter::new(Vec::new(), schema.root_schema_ptr(), properties)?,
            columns,
            group: Vec::new(),
            rows: 0,
            most_rows: GROUP_ROWS,
            most_bytes: memory.map_or(u64::MAX, |it| it / 4).clamp(LEAST_GROUP_BYTES, GROUP_BYTES)
                as usize,
        })
    }

    fn start_group(&mut self, arrays: &[ArrayRef]) -> Result<(), Fault> {
        let writers = self.factory.create_column_writers(self.file.flushed_row_groups().len())?;
        self.group = writers.into_iter().map(Leaf::Plain).collect();
        let mut at = 0;
        for (column, array) in self.columns.iter().zip(arrays) {
            let leaf = self.file.schema_descr().column(at);
            if let Some(categories) = Categories::new(leaf, self.file.properties(), array)? {
                self.group[at] = Leaf::Categories(categories);
            }
            at += leaves(column.field.data_type());
        }
        Ok(())
    }
}

impl Encoder for ParquetEncoder {
    fn begin(&mut self, table: &mut Table, positions: &[Option<usize>]) {
        self.columns.iter_mut().for_each(|column| column.is_alike = false);
        self.most_rows = GROUP_ROWS;
        let File::Parquet(file) = &mut table.file else { return };
        for (column, at) in self.columns.iter_mut().zip(positions) {
            let own = at.and_then(|at| file.columns.get(at).zip(file.views.get_mut(at)));
            if let Some((copied, (own, view))) = column.copied.as_ref().zip(own)
                && are_alike(copied, own)
            {
                (column.is_alike, *view) = (true, View::Physical);
            }
        }
        self.most_rows = usize::MAX;
    }

    fn write(&mut self, arrays: &[ArrayRef]) -> Result<(), Fault> {
        let arrays = self.columns.iter().zip(arrays).map(|(column, array)| column.conformed(array));
        let arrays = arrays.collect::<Result<Vec<_>, _>>()?;
        if self.group.is_empty() {
            self.start_group(&arrays)?;
        }
        let (mut rest, mut bytes) = (&mut self.group[..], 0);
        for (column, array) in self.columns.iter().zip(&arrays) {
            let own = rest.split_off_mut(..leaves(column.field.data_type())).unwrap_or_default();
            if let [Leaf::Categories(categories)] = own {
                bytes += categories.write(array)?;
                continue;
            }
            for (leaf, values) in own.iter_mut().zip(compute_leaves(&column.field, array)?) {
                if let Leaf::Plain(writer) = leaf {
                    writer.write(&values)?;
                    bytes += writer.get_estimated_total_bytes();
                }
            }
        }
        self.rows += arrays.first().map_or(0, |array| array.len());
        if bytes >= self.most_bytes || self.rows >= self.most_rows {
            self.end_group()
        } else {
            Ok(())
        }
    }

    fn end_group(&mut self) -> Result<(), Fault> {
        if std::mem::take(&mut self.rows) == 0 {
            return Ok(());
        }
        let leaves = self.file.schema_descr().columns().to_vec();
        let mut group = self.file.next_row_group()?;
        for (writer, leaf) in self.group.drain(..).zip(leaves) {
            match writer {
                Leaf::Plain(writer) => {
                    let mut chunk = writer.close()?;
                    if leaf.physical_type() == Physical::INT96 {
                        chunk.close_mut().metadata = relabelled(&chunk.close().metadata, leaf)?;
                    }
                    chunk.append_to_row_group(&mut group)?;
                }
                Leaf::Categories(writer) => {
                    let (bytes, closed) = writer.close()?;
                    group.append_column(&bytes, closed)?;
                }
            }
        }
        group.close()?;
        Ok(self.file.flush()?)
    }

    fn finish(&mut self) -> Result<(), Fault> {
        self.end_group()?;
        self.file.finish()?;
        let types = self.columns.iter().flat_map(|column| match &column.copied {
            Some(copied) => copied.unknown_types.clone(),
            None => vec![None; nodes(&column.node)],
        });
        let types: Vec<_> = types.collect();
        if types.iter().any(Option::is_some) {
            annotate(self.file.inner_mut(), &types)
        } else {
            Ok(())
        }
    }

    fn bytes(&mut self) -> &mut Vec<u8> {
        self.file.inner_mut()
    }
}

fn nodes(node: &Type) -> usize {
    1 + if node.is_group() { node.get_fields().iter().map(|child| nodes(child)).sum() } else { 0 }
}

/// A chunk of twelve-byte values as one of `leaf`, an INT96, whose pages are the same.
fn relabelled(
    chunk: &ColumnChunkMetaData,
    leaf: ColumnDescPtr,
) -> Result<ColumnChunkMetaData, Fault> {
    Ok(ColumnChunkMetaData::builder(leaf)
        .set_compression(chunk.compression())
        .set_encodings_mask(*chunk.encodings_mask())
        .set_num_values(chunk.num_values())
        .set_total_compressed_size(chunk.compressed_size())
        .set_total_uncompressed_size(chunk.uncompressed_size())
        .set_dictionary_page_offset(chunk.dictionary_page_offset())
        .set_data_page_offset(chunk.data_page_offset())
        .build()?)
}
