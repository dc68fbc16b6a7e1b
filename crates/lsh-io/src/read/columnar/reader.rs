//! Chooses among the columns of a table, and reads its batches.

use std::collections::VecDeque;
use std::sync::Arc;

use arrow_schema::DataType;

use super::columns::{Column, columns, named};
use super::describe::{Class, SAMPLE_ROWS, describe, set_aside};
use super::lists::{self, Packing};
use super::precedent::Precedent;
use super::records::{PIECE_BYTES, Records, value_bytes};
use crate::columnar::types::leaves;
use crate::columnar::{Batch, Table, index_columns};
use crate::error::excerpt;
use crate::layout::{Columnar, Layout};
use crate::read::collector::Collector;
use crate::read::fields::{self, Choice, Field, Kind, Value, plain_name};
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
        let (path, options) = (stream.path.clone(), collector.options);
        let blob = stream.into_blob(&collector.tracker)?;
        let precedent = collector.columnar_precedent.clone();
        let precedent = precedent.as_ref().and_then(|it| it.downcast_ref::<Precedent>());
        let open = || {
            let like = precedent.map(|it| &it.outline);
            let mut table = Table::open_like(path.clone(), blob.clone(), format, like)?;
            if options.names().any(|name| is_index(&table, name)) {
                table.add_index();
            }
            Ok::<_, Error>(table)
        };
        let mut table = open()?;
        if table.rows == 0 {
            // The fields of a shard without rows may be anything.
            collector.has_fields = true;
            let columns = columns(&table.schema);
            let id = named(&columns, options.id.iter()).iter().position(|&is_id| is_id);
            return Ok(layout(&table, id.map(|at| &columns[at]), options));
        }
        if let Some(precedent) = precedent
            && let Some(choice) = precedent.choice(&table, collector)
        {
            let columns = &precedent.columns;
            select_chosen(&mut table, columns, choice);
            let first = Vec::from_iter(table.next()?);
            if precedent.fits(choice, &first) {
                read(&mut table, columns, choice.clone(), first, collector)?;
                return Ok(layout(&table, choice.id.map(|at| &columns[at]), options));
            }
            table = open()?;
        }
        let mut columns = columns(&table.schema);
        let (choice, sample) = choose(&mut table, &mut columns, collector)?;
        read(&mut table, &columns, choice.clone(), sample, collector)?;
        let layout = layout(&table, choice.id.map(|at| &columns[at]), options);
        if precedent.is_none() {
            let precedent = Precedent::new(&table, columns, choice, collector);
            collector.columnar_precedent = Some(Arc::new(precedent));
        }
        Ok(layout)
    }
}

/// Whether `name` is that of pandas' range index.
fn is_index(table: &Table, name: &str) -> bool {
    let own = || table.index.as_ref().map(|index| index.column(&table.schema));
    let column = table.added_index().map(|added| added.0).or_else(own);
    column.is_some_and(|column| plain_name(column) == plain_name(name))
}

/// `id` is the column that names the records, if one does.
fn layout(table: &Table, id: Option<&Column>, options: &ReadOptions) -> Layout {
    Layout::Columnar(Columnar {
        id: id.filter(|id| id.key.is_none()).map(|id| id.path.clone()).unwrap_or_default(),
        index: table.index.clone(),
        is_named_by_index: options.id.as_ref().is_some_and(|name| is_index(table, name)),
    })
}

fn select_chosen(table: &mut Table, columns: &[Column], choice: &Choice) {
    let labels = choice.scalars.iter().flatten().chain(&choice.id);
    select(table, choice.value.positions().iter().chain(labels).map(|&at| &columns[at]));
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

/// Selects the columns to read, and returns the batches that it took to choose them.
fn choose(
    table: &mut Table,
    columns: &mut Vec<Column>,
    collector: &mut Collector,
) -> Result<(Choice, Vec<Batch>)> {
    let (path, options) = (&table.path.clone(), collector.options);
    let (fields, sample) = survey(table, columns, options)?;
    let choice = fields::choose(&fields, collector).map_err(|cause| Error::file(path, cause))?;
    if let (Value::Messages(at), None, 2..) = (&choice.value, &options.field, table.rows) {
        chat::check_prompts(&columns[*at].name, &columns[*at].messages(&sample))
            .map_err(|cause| Error::file(path, cause))?;
    }
    let mut others = choice.scalars.iter().flatten().chain(&choice.id).map(|&at| &columns[at]);
    let is_nested = |kind: &DataType| kind.is_nested() && !matches!(kind, DataType::Union(..));
    if let Some(column) = others.find(|column| is_nested(column.kind())) {
        let cause = format!("the field {} holds lists, not single values", excerpt(&column.name));
        return Err(Error::file(path, cause));
    }
    select_chosen(table, columns, &choice);
    Ok((choice, sample))
}

/// Reads the records of `sample`, and then the rest of the table.
fn read(
    table: &mut Table,
    columns: &[Column],
    mut choice: Choice,
    sample: Vec<Batch>,
    collector: &mut Collector,
) -> Result<()> {
    let (path, options) = (&table.path.clone(), collector.options);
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
    Ok(())
}
