//! Parquet files, read column by column.

use std::borrow::Cow;
use std::io::{BufReader, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use parquet::basic::{ConvertedType, LogicalType, Type as Physical};
use parquet::column::reader::ColumnReader;
use parquet::data_type::{ByteArray, FixedLenByteArray};
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, FileReader, Length, SerializedFileReader};
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::collector::Collector;
use super::fields::{self, Choice, Field, Kind, Value};
use super::rows::{Parsed, Rows};
use super::sniff::commonest;
use crate::stream::{Blob, Source, Stream, Tracker};
use crate::{Error, Place, Result, limits};

/// The records decoded at once.
pub(crate) const BATCH_RECORDS: usize = 512;

pub(crate) type Reader = SerializedFileReader<Chunks>;

pub(crate) struct Chunks(Blob);

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.0.len()
    }
}

impl ChunkReader for Chunks {
    type T = BufReader<Box<dyn Read + Send>>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        Ok(BufReader::new(Box::new(self.0.reader(start))))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<bytes::Bytes, ParquetError> {
        if start.saturating_add(length as u64) > self.0.len() {
            return Err(ParquetError::EOF("a header claims more data than the file has".into()));
        }
        let mut bytes = vec![0; length];
        self.0.read_exact_at(&mut bytes, start)?;
        Ok(bytes.into())
    }
}

/// Runs a call into the `parquet` crate, which panics on some damaged files.
pub(crate) fn guarded<T>(path: &Path, call: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    let outcome = catch_unwind(AssertUnwindSafe(call));
    let outcome = outcome.map_err(|_| Error::file(path, "the Parquet data is damaged"))?;
    outcome
        .map_err(|cause| Error::file(path, format_args!("it cannot be read as Parquet ({cause})")))
}

pub(crate) fn open(mut stream: Stream, tracker: &Tracker) -> Result<Reader> {
    let blob = match stream.plain {
        Some(blob) => blob,
        None => Source::copy(&stream.path, &mut stream.reader, tracker)?.blob()?,
    };
    guarded(&stream.path, || SerializedFileReader::new(Chunks(blob)))
}

enum Values {
    Bytes(Vec<ByteArray>),
    Fixed(Vec<FixedLenByteArray>),
    Integers(Vec<i128>),
    Floats(Vec<f64>),
}

/// Some records of one column.
struct Cells {
    column: ColumnDescPtr,
    values: Values,
    /// Record i has the values from `bounds[i]` to `bounds[i + 1]`, and none if it is null.
    bounds: Vec<usize>,
}

impl Cells {
    fn read(reader: &mut ColumnReader, column: ColumnDescPtr) -> Result<Self, ParquetError> {
        let (mut defined, mut repeated) = (Vec::new(), Vec::new());
        let mut levels = 0;
        macro_rules! values {
            ($reader:expr) => {{
                let mut values = Vec::new();
                let (defined, repeated) = (Some(&mut defined), Some(&mut repeated));
                levels += $reader.read_records(BATCH_RECORDS, defined, repeated, &mut values)?.2;
                values
            }};
        }
        use ConvertedType::{UINT_32, UINT_64};
        let unsigned = matches!(column.converted_type(), UINT_32 | UINT_64);
        let values = match reader {
            ColumnReader::ByteArrayColumnReader(reader) => Values::Bytes(values!(reader)),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => Values::Fixed(values!(reader)),
            ColumnReader::DoubleColumnReader(reader) => Values::Floats(values!(reader)),
            ColumnReader::FloatColumnReader(reader) => {
                Values::Floats(values!(reader).into_iter().map(f64::from).collect())
            }
            ColumnReader::Int32ColumnReader(reader) => {
                let widen =
                    |value: i32| if unsigned { (value as u32).into() } else { value.into() };
                Values::Integers(values!(reader).into_iter().map(widen).collect())
            }
            ColumnReader::Int64ColumnReader(reader) => {
                let widen =
                    |value: i64| if unsigned { (value as u64).into() } else { value.into() };
                Values::Integers(values!(reader).into_iter().map(widen).collect())
            }
            _ => return Err(ParquetError::General("a column has an unusable type".into())),
        };
        let (mut bounds, mut count) = (Vec::new(), 0);
        for level in 0..levels {
            if repeated.get(level).is_none_or(|&depth| depth == 0) {
                bounds.push(count);
            }
            count += usize::from(defined.get(level).is_none_or(|&d| d == column.max_def_level()));
        }
        bounds.push(count);
        Ok(Self { column, values, bounds })
    }

    fn records(&self) -> usize {
        self.bounds.len() - 1
    }

    fn range(&self, record: usize) -> std::ops::Range<usize> {
        self.bounds[record]..self.bounds[record + 1]
    }

    fn text(&self, record: usize) -> Result<Cow<'_, str>, String> {
        let Some(at) = self.range(record).next() else { return Ok("".into()) };
        let bytes = match &self.values {
            Values::Integers(values) => return Ok(values[at].to_string().into()),
            Values::Floats(values) => return Ok(values[at].to_string().into()),
            Values::Bytes(values) => values[at].data(),
            Values::Fixed(values) => values[at].data(),
        };
        if let (Some(LogicalType::Uuid), Ok(uuid)) =
            (self.column.logical_type_ref(), bytes.try_into())
        {
            let hex = format!("{:032x}", u128::from_be_bytes(uuid));
            return Ok([&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]]
                .join("-")
                .into());
        }
        if bytes.len() > limits::RECORD_BYTES {
            return Err(limits::record_too_long());
        }
        simdutf8::basic::from_utf8(bytes).map(Cow::from).map_err(|_| "it is not UTF-8".into())
    }

    fn push_numbers(&self, record: usize, rows: &mut Rows) -> Parsed {
        let range = self.range(record);
        match &self.values {
            _ if range.is_empty() => {
                Err(format!("the field {:?} is null or empty", name(&self.column)))
            }
            Values::Floats(values) => values[range].iter().try_for_each(|&v| rows.push_number(v)),
            Values::Integers(values) => {
                values[range].iter().try_for_each(|&v| rows.push_number(v as f64))
            }
            Values::Fixed(values) if is_number(&self.column) => {
                values[range].iter().try_for_each(|value| {
                    let bytes = value.data().try_into().map_err(|_| "a half float is damaged")?;
                    rows.push_number(half::f16::from_le_bytes(bytes).into())
                })
            }
            _ => Err(format!("the field {:?} holds no numbers", name(&self.column))),
        }
    }
}

/// A column's path without the levels that lists add.
fn name(column: &ColumnDescriptor) -> String {
    let mut parts = column.path().parts();
    if column.max_rep_level() > 0 {
        parts = match parts {
            [outer @ .., list, _] if !outer.is_empty() && ["list", "bag"].contains(&&**list) => {
                outer
            }
            [outer @ .., array] if !outer.is_empty() && array == "array" => outer,
            _ => parts,
        };
    }
    parts.join(".")
}

fn is_number(column: &ColumnDescriptor) -> bool {
    match (column.physical_type(), column.logical_type_ref()) {
        (Physical::FLOAT | Physical::DOUBLE, _) | (_, Some(LogicalType::Float16)) => true,
        (Physical::INT32 | Physical::INT64, None | Some(LogicalType::Integer { .. })) => {
            column.converted_type() != ConvertedType::DECIMAL
        }
        _ => false,
    }
}

fn describe(reader: &Reader, at: usize) -> Result<Field, ParquetError> {
    let column = reader.metadata().file_metadata().schema_descr().column(at);
    let is_text = column.physical_type() == Physical::BYTE_ARRAY
        && column.converted_type() != ConvertedType::DECIMAL;
    let kind = match column.max_rep_level() {
        0 if is_text => Kind::Text,
        0 if is_number(&column) => Kind::Number,
        1 if is_number(&column) => Kind::Vector(list_width(reader, at, &column)?),
        _ => Kind::Other,
    };
    Ok(Field { name: name(&column), kind })
}

/// The commonest length among the first lists that are not empty.
fn list_width(reader: &Reader, at: usize, column: &ColumnDescPtr) -> Result<usize, ParquetError> {
    for group in 0..reader.num_row_groups() {
        let mut lists = reader.get_row_group(group)?.get_column_reader(at)?;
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

pub(super) fn read(stream: Stream, collector: &mut Collector) -> Result<()> {
    let path = &stream.path.clone();
    let reader = open(stream, &collector.tracker)?;
    let schema = reader.metadata().file_metadata().schema_descr();
    let fields: Vec<Field> =
        guarded(path, || (0..schema.num_columns()).map(|at| describe(&reader, at)).collect())?;
    let choice = fields::choose(&fields, collector).map_err(|cause| Error::file(path, cause))?;
    if let Some(id) = choice.id.filter(|&id| schema.column(id).max_rep_level() > 0) {
        return Err(Error::file(path, format!("--id {:?} names a list", fields[id].name)));
    }
    if reader.metadata().file_metadata().num_rows() == 0 {
        return Ok(());
    }
    collector.begin(path, choice.shape, choice.id.is_some())?;
    let mut wanted = match &choice.value {
        Value::Text(at) | Value::Vector(at) => vec![*at],
        Value::Numbers(all) => all.clone(),
    };
    wanted.extend(choice.id);
    let mut done = 0;
    for group in 0..reader.num_row_groups() {
        let mut columns: Vec<ColumnReader> = guarded(path, || {
            let group = reader.get_row_group(group)?;
            wanted.iter().map(|&at| group.get_column_reader(at)).collect()
        })?;
        let metadata = reader.metadata().row_group(group);
        let mut left = metadata.num_rows();
        while left > 0 {
            let (records, rows) = guarded(path, || {
                let read = |(column, &at)| Cells::read(column, schema.column(at));
                let cells: Vec<_> =
                    columns.iter_mut().zip(&wanted).map(read).collect::<Result<_, _>>()?;
                let records = left.min(BATCH_RECORDS as i64) as usize;
                if cells.iter().any(|cells| cells.records() != records) {
                    return Err(ParquetError::General(
                        "a column has the wrong number of rows".into(),
                    ));
                }
                Ok((records, parse(&cells, &choice)))
            })?;
            let bytes = metadata
                .columns()
                .iter()
                .map(|column| column.compressed_size() as f64)
                .sum::<f64>();
            collector.tracker.advance((bytes * records as f64 / metadata.num_rows() as f64) as u64);
            collector.append(path, rows, &|record| Place::Row(done + record as u64))?;
            done += records as u64;
            left -= records as i64;
        }
    }
    Ok(())
}

/// `cells` are the columns of the value, followed by that of the id.
fn parse(cells: &[Cells], choice: &Choice) -> Rows {
    let (values, id) = cells.split_at(cells.len() - usize::from(choice.id.is_some()));
    let mut rows = Rows::new(choice.shape);
    for record in 0..values[0].records() {
        rows.record(record, |rows| {
            if let Some(id) = id.first() {
                rows.push_name(&id.text(record)?);
            }
            match choice.value {
                Value::Text(_) => values[0].text(record).map(|text| rows.push_text(&text)),
                _ => values.iter().try_for_each(|column| column.push_numbers(record, rows)),
            }
        });
    }
    rows
}
