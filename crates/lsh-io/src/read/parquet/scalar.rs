//! Parquet's logical types, written as a table would have them.

use chrono::{DateTime, NaiveTime};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use parquet::schema::types::ColumnDescriptor;

const SECOND: i128 = 1_000_000_000;
/// In nanoseconds.
pub(crate) const DAY: i128 = 86_400 * SECOND;
/// The Julian day of 1 January 1970, from which an INT96 counts.
pub(crate) const JULIAN_EPOCH: i128 = 2_440_588;

/// The value that an integer of `column` stands for.
pub(super) fn of_integer(value: i128, column: &ColumnDescriptor) -> String {
    let unit = match (column.logical_type_ref(), column.converted_type(), column.physical_type()) {
        (_, _, Physical::BOOLEAN) => return (value != 0).to_string(),
        (_, ConvertedType::DECIMAL, _) => return decimal(value, column.type_scale()),
        (_, ConvertedType::DATE, _) => DAY,
        (_, ConvertedType::TIMESTAMP_MILLIS, _) => SECOND / 1000,
        (_, ConvertedType::TIMESTAMP_MICROS, _) => 1000,
        (Some(LogicalType::Timestamp(timestamp)), ..) => match timestamp.unit {
            TimeUnit::MILLIS => SECOND / 1000,
            TimeUnit::MICROS => 1000,
            TimeUnit::NANOS => 1,
        },
        (_, _, Physical::INT96) => 1,
        _ => return value.to_string(),
    };
    time(value.saturating_mul(unit)).unwrap_or_else(|| value.to_string())
}

/// The value that some bytes of `column` stand for, unless they are text or plain bytes.
pub(super) fn of_bytes(bytes: &[u8], column: &ColumnDescriptor) -> Option<String> {
    if column.logical_type_ref() == Some(&LogicalType::Float16) {
        return Some(of_float(half::f16::from_le_bytes(bytes.try_into().ok()?).into(), column));
    }
    let (&top, rest) =
        bytes.split_first().filter(|_| column.converted_type() == ConvertedType::DECIMAL)?;
    let shifted = |sum: i128, &byte: &u8| sum.checked_mul(256).map(|sum| sum + i128::from(byte));
    Some(match rest.iter().try_fold(i128::from(top as i8), shifted) {
        Some(value) => decimal(value, column.type_scale()),
        None => {
            let near =
                rest.iter().fold(f64::from(top as i8), |sum, &byte| sum * 256.0 + f64::from(byte));
            (near / 10f64.powi(column.type_scale())).to_string()
        }
    })
}

/// NaN is how pandas leaves a value out.
pub(super) fn of_float(value: f64, column: &ColumnDescriptor) -> String {
    match column.physical_type() {
        _ if value.is_nan() => String::new(),
        Physical::DOUBLE => value.to_string(),
        _ => (value as f32).to_string(),
    }
}

fn decimal(value: i128, scale: i32) -> String {
    let scale = scale.clamp(0, 100) as usize;
    let digits = format!("{:0width$}", value.unsigned_abs(), width = scale + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    let (sign, fraction) = (if value < 0 { "-" } else { "" }, fraction.trim_end_matches('0'));
    format!("{sign}{whole}{}{fraction}", if fraction.is_empty() { "" } else { "." })
}

/// A time at midnight is its date, as pandas writes it.
fn time(nanoseconds: i128) -> Option<String> {
    let seconds = nanoseconds.div_euclid(SECOND).try_into().ok()?;
    let time =
        DateTime::from_timestamp(seconds, nanoseconds.rem_euclid(SECOND) as u32)?.naive_utc();
    Some(if time.time() == NaiveTime::MIN { time.date().to_string() } else { time.to_string() })
}
