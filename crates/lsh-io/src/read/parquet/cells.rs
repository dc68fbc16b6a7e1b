//! The values of one Parquet column, as texts and numbers.

use std::borrow::Cow;

use parquet::basic::{ConvertedType, LogicalType, Type as Physical};
use parquet::column::reader::ColumnReader;
use parquet::data_type::{ByteArray, FixedLenByteArray, Int96};
use parquet::errors::ParquetError;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::scalar::{self, DAY, JULIAN_EPOCH};
use crate::limits;
use crate::read::rows::{Parsed, Rows};

/// The records decoded at once.
pub(crate) const BATCH_RECORDS: usize = 512;

enum Values {
    Bytes(Vec<ByteArray>),
    Fixed(Vec<FixedLenByteArray>),
    Integers(Vec<i128>),
    Floats(Vec<f64>),
}

/// Some records of one column.
pub(super) struct Cells {
    column: ColumnDescPtr,
    values: Values,
    /// Record i has the values from `bounds[i]` to `bounds[i + 1]`, and none if it is null.
    bounds: Vec<usize>,
}

impl Cells {
    pub(super) fn read(
        reader: &mut ColumnReader,
        column: ColumnDescPtr,
    ) -> Result<Self, ParquetError> {
        let (mut defined, mut repeated) = (Vec::new(), Vec::new());
        let (mut levels, mut found) = (0, 0);
        macro_rules! values {
            ($reader:expr) => {{
                let mut values = Vec::new();
                let (defined, repeated) = (Some(&mut defined), Some(&mut repeated));
                levels += $reader.read_records(BATCH_RECORDS, defined, repeated, &mut values)?.2;
                found += values.len();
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
            ColumnReader::BoolColumnReader(reader) => {
                Values::Integers(values!(reader).into_iter().map(i128::from).collect())
            }
            ColumnReader::Int96ColumnReader(reader) => {
                Values::Integers(values!(reader).into_iter().map(nanoseconds).collect())
            }
        };
        let (mut bounds, mut count) = (Vec::new(), 0);
        for level in 0..levels {
            if repeated.get(level).is_none_or(|&depth| depth == 0) {
                bounds.push(count);
            }
            count += usize::from(defined.get(level).is_none_or(|&d| d == column.max_def_level()));
        }
        bounds.push(count);
        if count != found {
            return Err(ParquetError::General("a column has the wrong number of values".into()));
        }
        Ok(Self { column, values, bounds })
    }

    pub(super) fn records(&self) -> usize {
        self.bounds.len() - 1
    }

    pub(super) fn range(&self, record: usize) -> std::ops::Range<usize> {
        self.bounds[record]..self.bounds[record + 1]
    }

    pub(super) fn text(&self, record: usize) -> Result<Cow<'_, str>, String> {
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

    /// A value of any type as a table would have it. Bytes that are no text come in hexadecimal.
    pub(super) fn scalar(&self, record: usize) -> Result<Cow<'_, str>, String> {
        let Some(at) = self.range(record).next() else { return Ok("".into()) };
        let bytes = match &self.values {
            Values::Integers(all) => return Ok(scalar::of_integer(all[at], &self.column).into()),
            Values::Floats(all) => return Ok(scalar::of_float(all[at], &self.column).into()),
            Values::Bytes(all) => all[at].data(),
            Values::Fixed(all) => all[at].data(),
        };
        match scalar::of_bytes(bytes, &self.column)
            .map_or_else(|| self.text(record), |it| Ok(it.into()))
        {
            Err(_)
                if bytes.len() <= limits::RECORD_BYTES
                    && self.column.converted_type() != ConvertedType::UTF8 =>
            {
                Ok(bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>().into())
            }
            text => text,
        }
    }

    pub(super) fn push_numbers(&self, record: usize, rows: &mut Rows) -> Parsed {
        let range = self.range(record);
        match &self.values {
            _ if range.is_empty() => {
                Err(format!("the field {:?} is null or empty", name(&self.column)))
            }
            Values::Floats(values) => values[range].iter().try_for_each(|&v| rows.push_number(v)),
            Values::Integers(values)
                if !matches!(self.column.physical_type(), Physical::BOOLEAN | Physical::INT96) =>
            {
                values[range].iter().try_for_each(|&v| rows.push_number(v as f64))
            }
            Values::Fixed(values) if is_number(&self.column) => {
                values[range].iter().try_for_each(|value| {
                    let bytes = value.data().try_into().map_err(|_| "a half float is damaged")?;
                    rows.push_number(half::f16::from_le_bytes(bytes).into())
                })
            }
            Values::Fixed(values) if is_code(&self.column) => values[range.start]
                .data()
                .iter()
                .try_for_each(|&byte| rows.push_number(byte.into())),
            _ => Err(format!("the field {:?} holds no numbers", name(&self.column))),
        }
    }
}

/// Since 1970.
fn nanoseconds(time: Int96) -> i128 {
    let [low, high, day] = [0, 1, 2].map(|word| time.data()[word]);
    (i128::from(day as i32) - JULIAN_EPOCH) * DAY + (i128::from(high) << 32 | i128::from(low))
}

/// A column's path without the levels that lists add.
pub(super) fn name(column: &ColumnDescriptor) -> String {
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

/// Whether a column holds plain bytes of one length.
pub(super) fn is_code(column: &ColumnDescriptor) -> bool {
    column.physical_type() == Physical::FIXED_LEN_BYTE_ARRAY
        && column.logical_type_ref().is_none()
        && column.converted_type() == ConvertedType::NONE
}

pub(super) fn is_number(column: &ColumnDescriptor) -> bool {
    match (column.physical_type(), column.logical_type_ref()) {
        (Physical::FLOAT | Physical::DOUBLE, _) | (_, Some(LogicalType::Float16)) => true,
        (Physical::INT32 | Physical::INT64, None | Some(LogicalType::Integer { .. })) => {
            column.converted_type() != ConvertedType::DECIMAL
        }
        _ => false,
    }
}
