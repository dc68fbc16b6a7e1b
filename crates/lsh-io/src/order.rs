//! Ordering records by a field: numbers by size, dates by time, and other text by code point.

use std::cmp::Ordering;

use chrono::{DateTime, FixedOffset, NaiveDate, NaiveTime};
use rayon::prelude::*;

use crate::error::excerpt;
use crate::scalars::LIKE_NULLS;
use crate::{Error, Result, Scalars};

/// Sorts as the value that it stands for.
type Key = (i64, i32);
/// What some values are called, and what reads one.
type Reading = (&'static str, fn(&str) -> Option<Key>);

const NUMBERS: Reading = ("numbers", number);
const NUMBERS_WITH_COMMAS: Reading = ("numbers", number_with_comma);
const DATES: Reading = ("dates", time);
const DAY_FIRST: Reading = ("dates", |text| year_last(text, &["%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y"]));
const MONTH_FIRST: Reading = ("dates", |text| year_last(text, &["%m/%d/%Y", "%m-%d-%Y"]));

/// Which end of a field's values ranks first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum First {
    /// The smallest number, the earliest date, or the first text.
    Least,
    /// The largest number, the latest date, or the last text.
    Greatest,
}

/// Records in the order of a field.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Order {
    /// Each record's place, from 0. The earlier of two equals comes first, and a null has `u32::MAX`.
    pub ranks: Vec<u32>,
    /// What the user should be told of values that count as nulls, being unlike most others.
    pub note: Option<String>,
}

impl Order {
    /// Sorts `values` as numbers or as dates if most of them are such, and else as text.
    ///
    /// # Errors
    ///
    /// The values are numbers or dates that can be read in two ways, such as `1,234` or `3/4/2020`.
    pub fn of(values: &Scalars, first: First) -> Result<Self> {
        let is_missing = |value: &str| {
            value.is_empty() || LIKE_NULLS.iter().any(|it| it.eq_ignore_ascii_case(value))
        };
        let present = values.iter().zip(0u32..).filter(|(value, _)| !is_missing(value));
        let (count, mut ranks) = (present.clone().count(), vec![u32::MAX; values.iter().count()]);
        let read = |reading: Reading| -> Vec<_> {
            present.clone().filter_map(|(value, row)| Some((reading.1(value)?, row))).collect()
        };
        let (mut kind, mut keys) = (NUMBERS, read(NUMBERS));
        if keys.len() < count {
            let mut readings = vec![DATES];
            if present.clone().any(|(value, _)| is_decimal_comma(value)) {
                readings.push(NUMBERS_WITH_COMMAS);
            }
            // A day after the twelfth shows which of the two comes first.
            match read(DAY_FIRST).len().cmp(&read(MONTH_FIRST).len()) {
                Ordering::Greater => readings.push(DAY_FIRST),
                Ordering::Less => readings.push(MONTH_FIRST),
                Ordering::Equal => {}
            }
            for (reading, read) in readings.into_iter().map(|it| (it, read(it))) {
                if read.len() > keys.len() {
                    (kind, keys) = (reading, read);
                }
            }
        }
        let others =
            present.clone().map(|(value, _)| value).take(count * usize::from(keys.len() < count));
        let mut others = others.filter(|value| kind.1(value).is_none());
        let mut ambiguous = others.clone().filter(|value| is_ambiguous(value));
        if let Some(example) = ambiguous.next()
            && 2 * (keys.len() + 1 + ambiguous.count()) > count
        {
            return Err(Error::Usage(format!(
                "--keep cannot tell where {} ranks; save numbers without units or thousands \
                 separators, and dates as year-month-day",
                excerpt(example)
            )));
        }
        if 2 * keys.len() <= count {
            // By code point, 9:30 is after 10:15 and 900 kB above 1200 kB.
            let has_digit = |&(value, _): &(&str, u32)| value.bytes().any(|it| it.is_ascii_digit());
            let note = present.clone().find(has_digit).map(|(example, _)| {
                format!(
                    "{} is no number or date, so its column is in the order of text",
                    excerpt(example)
                )
            });
            rank(present.collect(), first, &mut ranks);
            return Ok(Self { ranks, note });
        }
        let note = others.next().map(|example| {
            let (others, example) = (count - keys.len(), excerpt(example));
            format!("values that are not {} rank last: {others} (the first: {example})", kind.0)
        });
        rank(keys, first, &mut ranks);
        Ok(Self { ranks, note })
    }
}

fn rank<K: Ord + Send>(mut keys: Vec<(K, u32)>, first: First, ranks: &mut [u32]) {
    keys.par_sort_unstable_by(|(a, a_row), (b, b_row)| {
        if first == First::Least { a.cmp(b) } else { b.cmp(a) }.then(a_row.cmp(b_row))
    });
    keys.iter().zip(0..).for_each(|((_, row), rank)| ranks[*row as usize] = rank);
}

/// The nearest float, and what an integer too large for it has beyond that.
fn number(text: &str) -> Option<Key> {
    let value = crate::read::parse_number(text, false).filter(|value| !value.is_nan())?;
    let beyond = text.parse::<i128>().map_or(0, |whole| whole.saturating_sub(value as i128));
    // Adding 0 makes -0 the same as 0.
    let bits = (value + 0.0).to_bits() as i64;
    let beyond = beyond.clamp(i32::MIN.into(), i32::MAX.into()) as i32;
    Some((if bits < 0 { bits ^ i64::MAX } else { bits }, beyond))
}

fn number_with_comma(text: &str) -> Option<Key> {
    if text.contains('.') { None } else { number(&text.replace(',', ".")) }
}

/// Whether `text` is a number whose comma cannot be a thousands separator.
fn is_decimal_comma(text: &str) -> bool {
    let is_grouped =
        |(high, low): (&str, &str)| high.len() <= 3 && !high.starts_with('0') && low.len() == 3;
    let parts = text.trim_start_matches('-').split_once(',');
    parts.is_some_and(|parts| !is_grouped(parts)) && number_with_comma(text).is_some()
}

/// A date that can be read in one way only. A year or a month alone is its start.
fn time(text: &str) -> Option<Key> {
    if text.bytes().take_while(u8::is_ascii_digit).count() != 4 {
        let rfc2822 = || DateTime::parse_from_rfc2822(text).ok().map(seconds);
        return time_in(text, &["%B %d, %Y", "%d %B %Y", "%d-%B-%Y"]).or_else(rfc2822);
    }
    let whole = match text.len() {
        4 => &format!("{text}-01-01"),
        7 => &format!("{text}-01"),
        _ => text,
    };
    time_in(whole, &["%Y-%m-%d", "%Y/%m/%d"])
}

fn year_last(text: &str, formats: &[&str]) -> Option<Key> {
    (digits_of_last_year(text)? == 4).then(|| time_in(text, formats))?
}

/// The length of the year in a date of three numbers that ends with it.
fn digits_of_last_year(text: &str) -> Option<usize> {
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit()).then_some(part.len());
    let mut parts = text.split(' ').next()?.split(['/', '.', '-']).map(digits);
    match [(); 4].map(|()| parts.next()) {
        [Some(Some(1 | 2)), Some(Some(1 | 2)), Some(year), None] => year,
        _ => None,
    }
}

/// Seconds and nanoseconds since 1970.
fn seconds(time: DateTime<FixedOffset>) -> Key {
    (time.timestamp(), time.timestamp_subsec_nanos() as i32)
}

/// A date in one of these formats, with or without a time and a zone. No zone means UTC.
fn time_in(text: &str, formats: &[&str]) -> Option<Key> {
    let (date, rest) =
        formats.iter().find_map(|it| NaiveDate::parse_and_remainder(text, it).ok())?;
    let rest = rest.trim_start_matches(['T', ' ']);
    let mut clocks = ["%H:%M:%S%.f", "%H:%M"].into_iter();
    let clock = clocks.find_map(|format| NaiveTime::parse_and_remainder(rest, format).ok());
    let (clock, zone) = clock.unwrap_or((NaiveTime::MIN, rest));
    let zone = match zone.trim_start() {
        "" | "Z" | "UTC" | "GMT" => FixedOffset::east_opt(0),
        hours if hours.len() == 3 => format!("{hours}:00").parse().ok(),
        offset => offset.parse().ok(),
    };
    date.and_time(clock).and_local_timezone(zone?).single().map(seconds)
}

/// Whether `text` is a number with a unit or a separator, or a date that starts with its day or month.
fn is_ambiguous(text: &str) -> bool {
    let is_figure = |c: char| c.is_ascii_digit() || c.is_whitespace() || "+-−.,'%$€£()".contains(c);
    let is_date =
        digits_of_last_year(text).is_some_and(|year| year == 4 || year == 2 && text.contains('/'));
    is_date || text.chars().all(is_figure) && text.contains([',', '\'', '%', '$', '€', '£'])
}
