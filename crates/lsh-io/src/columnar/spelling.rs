//! Single values of any type, written as a table would have them.

use std::borrow::Cow;

use arrow_array::types::Float64Type;
use arrow_schema::{DataType, Field, TimeUnit};
use chrono::{DateTime, NaiveTime};

use super::cell::Cell;
use super::types::{decoded, is_string, is_uuid};
use crate::limits;

const SECOND: i128 = 1_000_000_000;

/// What a value is written for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Spelling {
    /// To be recognised: a decimal keeps its places, and a time says that it is in UTC.
    Id,
    /// To agree with an equal value of another type or format.
    Value,
}

impl<'a> Cell<'a> {
    /// The value of a string, or of bytes that must be UTF-8.
    pub(crate) fn text(self) -> Option<Result<&'a str, String>> {
        let bytes = self.bytes()?;
        Some(match self.string() {
            _ if bytes.len() > limits::RECORD_BYTES => Err(limits::record_too_long()),
            Some(text) => Ok(text),
            None => simdutf8::basic::from_utf8(bytes).map_err(|_| "it is not UTF-8".into()),
        })
    }

    /// The value as text, which is borrowed only if it was text. `field` says what it stands for,
    /// where Parquet has no type for that. Bytes that are no text come in hexadecimal.
    pub(crate) fn spelt(self, field: &Field, spelling: Spelling) -> Result<Cow<'a, str>, String> {
        let (own, declared) = (self.kind(), decoded(field.data_type()));
        let owned = match own {
            _ if declared.is_temporal() => {
                self.time(if own.is_temporal() { own } else { declared }, spelling)
            }
            DataType::Boolean => self.boolean().map(|value| value.to_string()),
            // NaN is how pandas leaves a value out.
            _ if own.is_floating() && self.number().is_some_and(f64::is_nan) => Some(String::new()),
            DataType::Float64 => Some(self.value::<Float64Type>().to_string()),
            _ if own.is_floating() => self.number().map(|value| (value as f32).to_string()),
            _ if own.is_integer() => self.integer().map(|value| value.to_string()),
            _ if own.is_numeric() => {
                self.decimal().map(|it| decimal(it.0.to_string(), it.1, spelling))
            }
            DataType::FixedSizeBinary(16) if is_uuid(field) => self.bytes().map(uuid),
            _ => match self.text().zip(self.bytes()) {
                Some((Err(_), bytes))
                    if !is_string(declared) && bytes.len() <= limits::RECORD_BYTES =>
                {
                    Some(hexadecimal(bytes))
                }
                Some((text, _)) => return text.map(Cow::from),
                None => self.time(own, spelling),
            },
        };
        owned.map(Cow::from).ok_or_else(|| "a list or a struct stands for a single value".into())
    }

    fn time(self, kind: &DataType, spelling: Spelling) -> Option<String> {
        if let DataType::Interval(_) = kind {
            let (interval, second) = (self.interval()?, SECOND as f64);
            let seconds = interval.nanoseconds as f64 / second;
            return Some(format!("P{}M{}DT{seconds}S", interval.months, interval.days));
        }
        let (ticks, unit) = match (self.int96(), kind) {
            (Some(ticks), _) => (ticks, 1),
            (_, DataType::Date32) => (self.ticks()?, 86_400 * SECOND),
            (_, DataType::Date64) => (self.ticks()?, nanoseconds(TimeUnit::Millisecond)),
            (_, DataType::Timestamp(unit, _) | DataType::Time32(unit) | DataType::Time64(unit)) => {
                (self.ticks()?, nanoseconds(*unit))
            }
            _ => return self.ticks().map(|ticks| ticks.to_string()),
        };
        let (seconds, rest) =
            ((ticks * unit).div_euclid(SECOND), (ticks * unit).rem_euclid(SECOND));
        let time = seconds.try_into().ok().and_then(|it| DateTime::from_timestamp(it, rest as u32));
        Some(match (time.map(|time| time.naive_utc()), kind) {
            (None, _) => ticks.to_string(),
            (Some(time), DataType::Time32(_) | DataType::Time64(_)) => time.time().to_string(),
            (Some(time), DataType::Timestamp(_, Some(_))) if spelling == Spelling::Id => {
                format!("{time}+00:00")
            }
            // A time at midnight is its date, as pandas writes it.
            (Some(time), _) if time.time() == NaiveTime::MIN => time.date().to_string(),
            (Some(time), _) => time.to_string(),
        })
    }
}

pub(super) fn nanoseconds(unit: TimeUnit) -> i128 {
    match unit {
        TimeUnit::Second => SECOND,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1000,
        TimeUnit::Nanosecond => 1,
    }
}

fn decimal(digits: String, scale: i8, spelling: Spelling) -> String {
    let places = usize::from(scale.unsigned_abs());
    if scale <= 0 {
        return if digits == "0" { digits } else { digits + &"0".repeat(places) };
    }
    let (sign, digits) = digits.split_at(usize::from(digits.starts_with('-')));
    let digits = format!("{digits:0>width$}", width = places + 1);
    let (whole, fraction) = digits.split_at(digits.len() - places);
    let fraction = if spelling == Spelling::Id { fraction } else { fraction.trim_end_matches('0') };
    format!("{sign}{whole}{}{fraction}", if fraction.is_empty() { "" } else { "." })
}

fn hexadecimal(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect()
}

fn uuid(bytes: &[u8]) -> String {
    [0..4, 4..6, 6..8, 8..10, 10..16].map(|part| hexadecimal(&bytes[part])).join("-")
}
