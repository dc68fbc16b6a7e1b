//! Parquet files, read column by column.

mod cells;
mod file;
mod scalar;
mod snappy;

use std::ops::Range;

pub(crate) use cells::BATCH_RECORDS;
use cells::{Cells, is_code, is_number, name};
pub(crate) use file::{ParquetFile, guarded};
use parquet::basic::{ConvertedType, Type as Physical};
use parquet::column::reader::ColumnReader;
use parquet::errors::ParquetError;
use parquet::schema::types::ColumnDescPtr;
pub(crate) use scalar::{DAY, JULIAN_EPOCH};

use super::collector::Collector;
use super::fields::{self, Choice, Field, Kind, Value};
use super::rows::Rows;
use super::vote::commonest;
use crate::stream::Stream;
use crate::{Error, Place, Result, Want};

/// Texts are passed on once there are this many bytes, which the second-level cache holds.
const PIECE_BYTES: usize = 256 << 10;

fn describe(file: &ParquetFile, at: usize, want: Want) -> Result<Field, ParquetError> {
    let column = file.schema().column(at);
    let is_marked = |column: &ColumnDescPtr| column.converted_type() == ConvertedType::UTF8;
    let is_text = column.physical_type() == Physical::BYTE_ARRAY
        && column.converted_type() != ConvertedType::DECIMAL;
    let kind = match column.max_rep_level() {
        // Old writers mark no column as a string. Beside one that is marked, bytes are no text.
        0 if is_text && (is_marked(&column) || !file.schema().columns().iter().any(is_marked)) => {
            Kind::Text
        }
        0 if is_text => Kind::Unknown,
        0 if is_code(&column) && want == Want::Codes => Kind::Vector(column.type_length() as usize),
        1 if column.path().parts().iter().any(|part| part == "key_value") => Kind::Other,
        0 if is_number(&column) => Kind::Number,
        1 if is_number(&column) => Kind::Vector(list_width(file, at, &column)?),
        _ => Kind::Other,
    };
    Ok(Field::new(name(&column), kind))
}

/// The commonest length among the first lists that are not empty.
fn list_width(
    file: &ParquetFile,
    at: usize,
    column: &ColumnDescPtr,
) -> Result<usize, ParquetError> {
    for group in 0..file.metadata.num_row_groups() {
        let mut lists = file.column(group, at)?;
        loop {
            let cells = Cells::read(&mut lists, column.clone())?;
            let widths = (0..cells.records()).map(|record| cells.range(record).len());
            match commonest(widths.filter(|&width| width > 0)) {
                Some(width) => return Ok(width),
                None if cells.records() == 0 => break,
                None => {}
            }
        }
    }
    Ok(1)
}

/// Returns the column that names the records, if one does.
pub(super) fn read(stream: Stream, collector: &mut Collector) -> Result<Option<usize>> {
    let (path, want) = (&stream.path.clone(), collector.options.want);
    let file = ParquetFile::open(stream, &collector.tracker)?;
    let schema = file.schema();
    let fields: Vec<Field> =
        guarded(path, || (0..schema.num_columns()).map(|at| describe(&file, at, want)).collect())?;
    let choice = fields::choose(&fields, collector).map_err(|cause| Error::file(path, cause))?;
    if let Some(id) = choice.id.filter(|&id| schema.column(id).max_rep_level() > 0) {
        return Err(Error::file(path, format!("--id {:?} names a list", fields[id].name)));
    }
    let joined = if let Value::Joined(all) = &choice.value { &all[..] } else { &[] };
    let mut scalars = choice.scalars.iter().flatten().chain(joined);
    if let Some(&at) = scalars.find(|&&at| schema.column(at).max_rep_level() > 0) {
        let cause = format!("the field {:?} holds lists, not single values", fields[at].name);
        return Err(Error::file(path, cause));
    }
    if file.metadata.file_metadata().num_rows() == 0 {
        return Ok(choice.id);
    }
    collector.begin(path, choice.shape, choice.id.is_some())?;
    let mut wanted = choice.value.positions().to_vec();
    let values = wanted.len();
    wanted.extend(choice.scalars.iter().flatten().chain(&choice.id));
    let mut done = 0;
    for group in 0..file.metadata.num_row_groups() {
        let mut columns: Vec<ColumnReader> =
            guarded(path, || wanted.iter().map(|&at| file.column(group, at)).collect())?;
        let metadata = file.metadata.row_group(group);
        let bytes: f64 = metadata.columns().iter().map(|c| c.compressed_size() as f64).sum();
        let mut left = metadata.num_rows();
        while left > 0 {
            let read = |(column, &at)| Cells::read(column, schema.column(at));
            let cells: Vec<_> =
                guarded(path, || columns.iter_mut().zip(&wanted).map(read).collect())?;
            let records = left.min(BATCH_RECORDS as i64) as usize;
            if cells.iter().any(|cells| cells.records() != records) {
                return Err(Error::file(path, "a Parquet column has the wrong number of rows"));
            }
            collector.tracker.advance((bytes * records as f64 / metadata.num_rows() as f64) as u64);
            let mut unparsed = 0..records;
            while !unparsed.is_empty() {
                let rows = parse(&cells, &mut unparsed, (&wanted, values), &choice);
                collector.append(path, rows, &|record| Place::Row(done + record as u64))?;
            }
            done += records as u64;
            left -= records as i64;
        }
    }
    Ok(choice.id)
}

/// Takes some of `records`. `cells` are those of the `wanted` columns, of which the first `values`
/// are compared.
fn parse(
    cells: &[Cells],
    records: &mut Range<usize>,
    (wanted, values): (&[usize], usize),
    choice: &Choice,
) -> Rows {
    let column = |at: usize| &cells[wanted.iter().position(|&other| other == at).unwrap_or(0)];
    let (values, id) = (&cells[..values], choice.id.map(column));
    let mut rows = Rows::new(choice.shape);
    while rows.bytes.len() < PIECE_BYTES
        && let Some(record) = records.next()
    {
        rows.record(record, |rows| {
            match id {
                Some(id) if id.range(record).is_empty() => rows.push_literal_name(""),
                Some(id) => rows.push_name(&id.text(record)?),
                None => {}
            }
            let scalar = &|at| column(at).scalar(record);
            choice.push_scalars(scalar, rows)?;
            match &choice.value {
                Value::Text(_) => values[0].text(record).map(|text| rows.push_text(&text)),
                Value::Joined(all) => fields::push_joined(all, scalar, rows),
                Value::Printed(_, notation) => notation.push(&values[0].text(record)?, rows),
                Value::Tokens(_) => Err("it holds vectors, but the metric takes text".into()),
                _ => values.iter().try_for_each(|column| column.push_numbers(record, rows)),
            }
        });
    }
    rows
}

pub(crate) struct ParquetReader;

impl super::Reader for ParquetReader {
    fn read(
        &self,
        stream: Stream,
        _: Option<crate::Format>,
        collector: &mut Collector,
    ) -> Result<crate::layout::Layout> {
        read(stream, collector).map(|id| crate::layout::Layout::Parquet { id })
    }
}
