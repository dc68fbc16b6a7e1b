//! The types of an array's values, and how each becomes floats, bits or text.

use std::borrow::Cow;
use std::fmt;

use chrono::{DateTime, NaiveTime};
use half::slice::HalfFloatSliceExt;

use super::rows::{Parsed, Rows, Shape};
use crate::limits;
use crate::rounding::EXACT_WHOLE;

/// The units of `datetime64`, in nanoseconds.
const UNITS: [(&str, i64); 7] = [
    ("D", 86_400_000_000_000),
    ("h", 3_600_000_000_000),
    ("m", 60_000_000_000),
    ("s", 1_000_000_000),
    ("ms", 1_000_000),
    ("us", 1_000),
    ("ns", 1),
];

/// The type of an array's values, in NumPy's terms.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Element {
    /// `f`, `i`, `u` or `b`; `U` or `S` for a string; `M` for a time; `±` for an `int8` that is a sign.
    class: char,
    /// In bytes.
    pub(crate) size: usize,
    big_endian: bool,
    /// The nanoseconds in a time's unit.
    unit: i64,
}

impl Element {
    pub(super) fn little_endian(class: char, size: usize) -> Self {
        Self { class, size, big_endian: false, unit: 0 }
    }

    pub(super) fn named(descr: &str) -> Option<Self> {
        let (code, unit) = match descr.strip_suffix(']').and_then(|it| it.split_once('[')) {
            Some((code, unit)) => (code, UNITS.iter().find(|known| known.0 == unit)?.1),
            None => (descr, 0),
        };
        let mut code = code.trim_start_matches(['<', '>', '|', '=']).chars();
        let (class, count): (_, usize) = (code.next()?, code.as_str().parse().ok()?);
        let size = count.checked_mul(if class == 'U' { 4 } else { 1 })?;
        let is_known = match class {
            'M' => size == 8 && unit > 0,
            'U' | 'S' => (1..=limits::RECORD_BYTES).contains(&size),
            _ => matches!((class, size), ('f', 2 | 4 | 8) | ('i' | 'u', 1 | 2 | 4 | 8) | ('b', 1)),
        };
        let big_endian = size > 1 && descr.starts_with('>');
        is_known.then_some(Self { class, size, big_endian, unit })
    }

    pub(super) fn is_text(self) -> bool {
        matches!(self.class, 'U' | 'S')
    }

    pub(super) fn is_time(self) -> bool {
        self.class == 'M'
    }

    pub(super) fn is_bool(self) -> bool {
        self.class == 'b'
    }

    /// Whether Hamming distance takes the bytes as they are.
    pub(super) fn is_packed(self) -> bool {
        self.class == 'u' || (self.class, self.size) == ('i', 1)
    }

    /// Whether one value is a whole fingerprint.
    pub(super) fn is_word(self) -> bool {
        self.class == 'u' && self.size > 1
    }

    /// `int64` is NumPy's default, in which single bits and small counts come too.
    pub(super) fn may_hold_hashes(self) -> bool {
        (self.class, self.size) == ('i', 8)
    }

    /// The unsigned type, if a value in `sample` is as large as only a hash is.
    pub(super) fn as_hashes(self, sample: &[u8]) -> Self {
        let is_large = |word| i64::from_le_bytes(word).unsigned_abs() > u64::from(u32::MAX);
        if self.words(sample).any(is_large) { Self { class: 'u', ..self } } else { self }
    }

    pub(super) fn may_hold_signs(self) -> bool {
        (self.class, self.size) == ('i', 1)
    }

    /// The type with a bit for each value, if those of `sample` are signs.
    pub(super) fn as_signs(self, sample: &[u8]) -> Self {
        let values = sample.iter().map(|byte| byte.cast_signed().into());
        if are_signs(values) { Self { class: '±', ..self } } else { self }
    }

    fn words<const N: usize>(self, row: &[u8]) -> impl Iterator<Item = [u8; N]> {
        row.as_chunks::<N>().0.iter().map(move |&word| {
            if self.big_endian { std::array::from_fn(|at| word[N - 1 - at]) } else { word }
        })
    }

    /// One value, if it is an integer.
    pub(super) fn integer(self, item: &[u8]) -> Option<i128> {
        let bits = || self.bits(item);
        let unused = 64 - 8 * self.size.min(8);
        match self.class {
            'u' | 'b' => Some(bits().into()),
            'i' => Some(((bits() << unused) as i64 >> unused).into()),
            _ => None,
        }
    }

    /// One value, if it is a number.
    pub(super) fn number(self, item: &[u8]) -> Option<f64> {
        match (self.class, self.size) {
            ('f', 2) => Some(half::f16::from_bits(self.bits(item) as u16).into()),
            ('f', 4) => Some(f32::from_bits(self.bits(item) as u32).into()),
            ('f', _) => Some(f64::from_bits(self.bits(item))),
            _ => self.integer(item).map(|value| value as f64),
        }
    }

    fn bits(self, item: &[u8]) -> u64 {
        let shift = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        if self.big_endian { item.iter().fold(0, shift) } else { item.iter().rfold(0, shift) }
    }

    /// One value as a table would have it. NaN and NaT are nulls, which are empty.
    pub(super) fn scalar(self, item: &[u8]) -> Result<Cow<'_, str>, String> {
        let text = match (self.class, self.number(item)) {
            ('S', _) => {
                let text = str::from_utf8(item).map_err(|_| "its bytes are not UTF-8")?;
                return Ok(text.trim_end_matches('\0').into());
            }
            ('U', _) => {
                let len = item
                    .as_chunks()
                    .0
                    .iter()
                    .rposition(|&unit| unit != [0; 4])
                    .map_or(0, |at| at + 1);
                let text =
                    self.words(item).take(len).map(|unit| char::from_u32(u32::from_le_bytes(unit)));
                text.collect::<Option<_>>().ok_or("it is not valid Unicode")?
            }
            ('M', _) => self.time(self.bits(item) as i64).unwrap_or_default(),
            ('b', _) => (item != [0]).to_string(),
            ('f', Some(value)) if value.is_nan() => String::new(),
            ('f', Some(value)) if self.size < 8 => (value as f32).to_string(),
            ('f', Some(value)) => value.to_string(),
            _ => self.integer(item).unwrap_or(0).to_string(),
        };
        Ok(text.into())
    }

    /// A time at midnight is its date, as pandas writes it.
    fn time(self, count: i64) -> Option<String> {
        const SECOND: i128 = 1_000_000_000;
        let nanoseconds = i128::from(count.checked_abs().map(|_| count)?) * i128::from(self.unit);
        let seconds = nanoseconds.div_euclid(SECOND).try_into().ok()?;
        let time =
            DateTime::from_timestamp(seconds, nanoseconds.rem_euclid(SECOND) as u32)?.naive_utc();
        Some(if time.time() == NaiveTime::MIN { time.date().to_string() } else { time.to_string() })
    }

    pub(super) fn push_floats(self, row: &[u8], rows: &mut Rows) -> Parsed {
        macro_rules! extend {
            ($type:ty) => {
                rows.floats.extend(self.words(row).map(|word| <$type>::from_le_bytes(word) as f32))
            };
        }
        let start = rows.floats.len();
        // Most integers are small enough to be exact, and skip the slower way that notices rounding.
        macro_rules! integers {
            ($type:ty) => {{
                extend!($type);
                let floats = rows.floats[start..].iter();
                if floats.fold(false, |any, value| any | (value.abs() >= EXACT_WHOLE as f32)) {
                    rows.floats.truncate(start);
                    rows.push_numbers(
                        self.words(row).map(|word| <$type>::from_le_bytes(word) as f64),
                    )?;
                }
            }};
        }
        match (self.class, self.size) {
            ('f', 2) => {
                let halves: Vec<_> = self.words(row).map(half::f16::from_le_bytes).collect();
                rows.floats.resize(start + halves.len(), 0.0);
                halves.convert_to_f32_slice(&mut rows.floats[start..]);
            }
            ('f', 4) => extend!(f32),
            ('f', _) => rows.push_numbers(self.words(row).map(f64::from_le_bytes))?,
            ('i', 1) => extend!(i8),
            ('i', 2) => extend!(i16),
            ('i', 4) => integers!(i32),
            ('i', _) => integers!(i64),
            (_, 1) => extend!(u8),
            (_, 2) => extend!(u16),
            (_, 4) => integers!(u32),
            _ => integers!(u64),
        }
        Ok(())
    }

    /// Pushes the numbers of the columns that are true.
    pub(super) fn push_set(row: &[u8], rows: &mut Rows) -> Parsed {
        let columns = row.iter().zip(0..).filter(|&(&value, _)| value != 0);
        rows.tokens.extend(columns.map(|(_, column)| column));
        Ok(())
    }

    pub(super) fn push_code(self, row: &[u8], rows: &mut Rows) -> Parsed {
        if self.is_packed() {
            let start = rows.bytes.len();
            rows.bytes.extend_from_slice(row);
            if self.big_endian {
                rows.bytes[start..].chunks_mut(self.size).for_each(<[u8]>::reverse);
            }
            return Ok(());
        }
        if self.class == '±' {
            for eight in row.chunks(8) {
                let bit = |(byte, at): (&u8, u8)| Ok(sign(byte.cast_signed().into())? << (7 - at));
                rows.bytes.push(eight.iter().zip(0..).map(bit).sum::<Result<u8, String>>()?);
            }
            return Ok(());
        }
        let mut bits = Rows::new(Shape::Dense(row.len() / self.size));
        self.push_floats(row, &mut bits)?;
        if let Some(value) = bits.floats.iter().find(|&&value| value != 0.0 && value != 1.0) {
            return Err(format!("hamming takes packed uint8, or zeros and ones, not {value}"));
        }
        let pack = |eight: &[f32]| {
            eight.iter().zip(0..).map(|(&bit, at)| (bit as u8) << (7 - at)).sum::<u8>()
        };
        rows.bytes.extend(bits.floats.chunks(8).map(pack));
        Ok(())
    }
}

/// Whether these values of `int8` are -1 and 1, which so many packed bytes hardly are.
pub(super) fn are_signs(values: impl Iterator<Item = f64> + Clone) -> bool {
    values.clone().all(|value| value.abs() == 1.0)
        && values.clone().any(|value| value < 0.0)
        && values.count() >= 8
}

/// The bit that a sign stands for.
pub(super) fn sign(value: f64) -> Result<u8, String> {
    match value {
        -1.0 => Ok(0),
        1.0 => Ok(1),
        _ => Err(format!("it has {value}, but the codes before it only -1 and 1")),
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let order = match (self.size, self.big_endian) {
            (1, _) => '|',
            _ if self.class == 'S' => '|',
            (_, true) => '>',
            (_, false) => '<',
        };
        write!(f, "{order}{}{}", self.class, self.size / if self.class == 'U' { 4 } else { 1 })
    }
}
