//! A cell's value as a table would have it.

use std::borrow::Cow;

use calamine::{DataRef, ExcelDateTime};

/// From here on, a float may not be the whole number that was typed.
const EXACT_WHOLE: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// The days from 1900 to the year 10000, where dates end.
const LAST_DAY: f64 = 2_958_466.0;

#[derive(Clone, Default)]
pub(crate) struct Cell<'a> {
    pub(crate) value: DataRef<'a>,
    /// The position of its style, under [`Detail::Styles`](super::Detail::Styles).
    pub(crate) style: usize,
}

impl Cell<'_> {
    /// An error, such as `#N/A`, is a null.
    pub(crate) fn text(&self) -> Cow<'_, str> {
        match &self.value {
            DataRef::Empty | DataRef::Error(_) => "".into(),
            DataRef::SharedString(text) => (*text).into(),
            DataRef::String(text) | DataRef::DurationIso(text) => text.into(),
            DataRef::DateTimeIso(text) => {
                text.trim_end_matches("T00:00:00").replacen('T', " ", 1).into()
            }
            DataRef::Bool(value) => value.to_string().into(),
            DataRef::Int(value) => value.to_string().into(),
            DataRef::Float(value) => number(*value).into(),
            DataRef::DateTime(value) => time(value).into(),
        }
    }

    pub(super) fn is_blank(&self) -> bool {
        match &self.value {
            DataRef::Empty => true,
            DataRef::SharedString(text) => text.trim().is_empty(),
            DataRef::String(text) => text.trim().is_empty(),
            _ => false,
        }
    }

    /// About the bytes of its text.
    pub(super) fn len(&self) -> usize {
        match &self.value {
            DataRef::SharedString(text) => text.len(),
            DataRef::String(text) => text.len(),
            _ => 0,
        }
    }
}

fn number(value: f64) -> String {
    if value.abs() < EXACT_WHOLE { value.to_string() } else { format!("{value:e}") }
}

/// A date, a time of day, both, or a duration in hours.
fn time(value: &ExcelDateTime) -> String {
    let days = value.as_f64();
    if !(0.0..LAST_DAY).contains(&days) {
        return number(days);
    }
    let (year, month, day, hour, minute, second, milli) = value.to_ymd_hms_milli();
    let clock = |hours: u64| {
        let fraction = if milli == 0 { String::new() } else { format!(".{milli:03}") };
        format!("{hours:02}:{minute:02}:{second:02}{fraction}")
    };
    if value.is_duration() || days < 1.0 {
        return clock((days * 86_400_000.0).round() as u64 / 3_600_000);
    }
    let date = format!("{year:04}-{month:02}-{day:02}");
    match (hour, minute, second, milli) {
        (0, 0, 0, 0) => date,
        _ => format!("{date} {}", clock(hour.into())),
    }
}

/// A position as a spreadsheet writes it, such as `B7`.
pub(super) fn address((row, column): (u32, u32)) -> String {
    let places = std::iter::successors(Some(column), |rest| (rest / 26).checked_sub(1));
    let letters: Vec<char> = places.map(|rest| char::from(b'A' + (rest % 26) as u8)).collect();
    format!("{}{}", String::from_iter(letters.iter().rev()), u64::from(row) + 1)
}
