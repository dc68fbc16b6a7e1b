//! Chooses among the columns of a table, and reads its batches.

use std::collections::VecDeque;

use arrow_schema::DataType;

use super::columns::{Column, columns, named};
use super::describe::{Class, SAMPLE_ROWS, describe, set_aside};
use super::lists::{self, Packing};
use super::records::{PIECE_BYTES, Records, value_bytes};
use crate::columnar::types::leaves;
use crate::columnar::{Batch, Table, index_columns};
use crate::error::excerpt;
use crate::layout::{Columnar, Layout};
use crate::read::collector::Collector;
use crate::read::fields::{self, Field, Kind, Value, plain_name};
use crate::read::rows::{Rows, Shape};
use crate::read::{Reader, chat};
use crate::stream::Stream;
use crate::{Error, Format, Place, ReadOptions, Result, Want, limits};

/// Long records make a sample shorter.
const SAMPLE_BYTES: usize = 64 << 20;

pub(crate) struct ColumnarReader;

impl Reader for ColumnarReader {
    fn read(
        &self,
        stream: Stream,
        format: Option<Format>,
        collector: &mut Collector,
    ) -> Result<Layout> {
        let (mut table, options) =
            (Table::open(stream, format, &collector.tracker)?, collector.options);
        let index = table.index.as_ref().map(|index| index.column(&table.schema).to_owned());
        let is_index =
            |name: &String| index.as_ref().is_some_and(|it| plain_name(it) == plain_name(name));
        if options.names().any(is_index) {
            table.add_index();
        }
        let mut columns = columns(&table.schema);
        let id = if table.rows > 0 {
            read(&mut table, &mut columns, collector)?
        } else {
            // The fields of a shard without rows may be anything.
            collector.has_fields = true;
            named(&columns, options.id.iter()).iter().position(|&is_id| is_id)
        };
        let id = id.map(|at| &columns[at]).filter(|id| id.key.is_none()).map(|id| id.path.clone());
        let is_named_by_index = options.id.as_ref().is_some_and(is_index);
        Ok(Layout::Columnar(Columnar {
            id: id.unwrap_or_default(),
            index: table.index,
            is_named_by_index,
        }))
    }
}

fn select<'a>(table: &mut Table, columns: impl Iterator<Item = &'a Column>) {
    let mut selected =
        vec![false; table.schema.fields().iter().map(|it| leaves(it.data_type())).sum()];
    columns.for_each(|column| selected[column.leaves.clone()].fill(true));
    table.select(&selected);
}

/// Reads the first rows of the columns that may be needed, and describes every column. The keys of
/// maps that the options name become columns too.
fn survey(
    table: &mut Table,
    columns: &mut Vec<Column>,
    options: &ReadOptions,
) -> Result<(Vec<Field>, Vec<Batch>)> {
    let (want, index) = (options.wanted(), index_columns(&table.schema));
    let has_strings = columns.iter().any(|column| Class::of(column) == Class::Strings);
    let candidates = |columns: &[Column]| -> Vec<bool> {
        if options.field.is_some() {
            return named(columns, options.field.iter());
        }
        let may_fit = |column| match Class::of(column) {
            Class::Other => false,
            Class::Bytes => !has_strings || want == Want::Codes,
            _ => true,
        };
        columns
            .iter()
            .zip(set_aside(columns, &index, want))
            .map(|(it, aside)| !aside && may_fit(it))
            .collect()
    };
    let uses = candidates(columns).into_iter().zip(named(columns, options.names()));
    let needed = columns
        .iter()
        .zip(uses)
        .filter(|(it, uses)| uses.0 || uses.1 || it.has_named_keys(options.names()));
    select(table, needed.map(|it| it.0));
    let (mut sample, mut rows, mut bytes) = (Vec::new(), 0, 0);
    while rows < SAMPLE_ROWS
        && bytes < SAMPLE_BYTES
        && let Some(batch) = table.next()?
    {
        rows += batch.rows;
        bytes +=
            batch.columns.iter().flatten().map(|it| it.get_buffer_memory_size()).sum::<usize>();
        sample.push(batch);
    }
    let maps = columns.iter().filter(|column| column.has_named_keys(options.names()));
    let keys: Vec<Column> = maps.flat_map(|map| map.keys(&sample)).collect();
    columns.extend(keys);
    let is_aside =
        set_aside(columns, &index, want).into_iter().map(|it| it && options.field.is_none());
    let fields = columns.iter().zip(candidates(columns)).zip(is_aside).map(
        |((column, is_candidate), is_aside)| match is_aside {
            true => Field::new(column.name.clone(), Kind::Other),
            false => describe(column, if is_candidate { &sample } else { &[] }, want, has_strings),
        },
    );
    Ok((fields.collect(), sample))
}

/// Returns the column that names the records, if one does.
fn read(
    table: &mut Table,
    columns: &mut Vec<Column>,
    collector: &mut Collector,
) -> Result<Option<usize>> {
    let (path, options) = (&table.path.clone(), collector.options);
    let (fields, sample) = survey(table, columns, options)?;
    let mut choice =
        fields::choose(&fields, collector).map_err(|cause| Error::file(path, cause))?;
    if let (Value::Messages(at), None, 2..) = (&choice.value, &options.field, table.rows) {
        chat::check_prompts(&columns[*at].name, &columns[*at].messages(&sample))
            .map_err(|cause| Error::file(path, cause))?;
    }
    let others = || choice.scalars.iter().flatten().chain(&choice.id).map(|&at| &columns[at]);
    let is_nested = |kind: &DataType| kind.is_nested() && !matches!(kind, DataType::Union(..));
    if let Some(column) = others().find(|column| is_nested(column.kind())) {
        let cause = format!("the field {} holds lists, not single values", excerpt(&column.name));
        return Err(Error::file(path, cause));
    }
    select(table, choice.value.positions().iter().map(|&at| &columns[at]).chain(others()));
    let mut batches = VecDeque::from(sample);
    let (mut done, mut packing, mut has_shape) = (0, Packing::Bytes, true);
    if let Value::Vector(at) = choice.value {
        let column = &columns[at];
        // The first vector may come after the sample. Until it does, every record is malformed.
        let has_vector = |batches: &[Batch]| column.cells(batches).any(|cell| lists::len(cell) > 0);
        while !has_vector(batches.make_contiguous())
            && let Some(batch) = table.next()?
        {
            done += batches.drain(..).map(|batch| batch.rows).sum::<usize>();
            batches.push_back(batch);
        }
        let sample = &*batches.make_contiguous();
        has_shape = has_vector(sample);
        if let Kind::Vector(width) = describe(column, sample, options.wanted(), true).kind {
            if let Shape::Bits(_) = choice.shape {
                packing = Packing::of(column.cells(sample).take(SAMPLE_ROWS));
            }
            let shape = Shape::of_numbers(packing.bytes(width), options.wanted());
            choice.shape = shape.map_err(|cause| Error::file(path, cause))?;
            collector.meet_codes(choice.shape, matches!(packing, Packing::Words(8)));
        }
    }
    if has_shape {
        collector.begin(path, choice.shape, choice.id.is_some())?;
    }
    let records = Records { columns, choice: &choice, packing };
    for start in (0..done).step_by(PIECE_BYTES) {
        let mut rows = Rows::new(choice.shape);
        (start..done.min(start + PIECE_BYTES))
            .for_each(|row| rows.record(row, |_| Err(records.missing(0))));
        collector.append(path, rows, &|row| Place::Row(row as u64))?;
    }
    // Each row may repeat one long value of a dictionary.
    let mut expanded = 0;
    while let Some(batch) = batches.pop_front().map_or_else(|| table.next(), |it| Ok(Some(it)))? {
        collector.tracker.advance(batch.bytes);
        let mut unread = 0..batch.rows;
        while !unread.is_empty() {
            let rows = records.parse(&batch, &mut unread);
            expanded += value_bytes(&rows) as u64;
            limits::check_expansion(table.bytes, expanded)
                .map_err(|cause| Error::file(path, cause))?;
            collector.append(path, rows, &|row| Place::Row((done + row) as u64))?;
        }
        done += batch.rows;
    }
    Ok(choice.id)
}
