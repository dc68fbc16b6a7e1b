//! The types of an array's values, and how each becomes floats or bits.

use std::fmt;

use half::slice::HalfFloatSliceExt;

use super::rows::{Parsed, Rows, Shape};

/// The type of an array's values, in NumPy's terms.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Element {
    /// `f`, `i`, `u` or `b`.
    pub(super) class: char,
    pub(crate) size: usize,
    pub(super) big_endian: bool,
}

impl Element {
    pub(super) fn named(descr: &str) -> Option<Self> {
        let mut code = descr.trim_start_matches(['<', '>', '|', '=']).chars();
        let (class, size) = (code.next()?, code.as_str().parse().ok()?);
        matches!((class, size), ('f', 2 | 4 | 8) | ('i' | 'u', 1 | 2 | 4 | 8) | ('b', 1))
            .then_some(Self { class, size, big_endian: size > 1 && descr.starts_with('>') })
    }

    /// Whether Hamming distance takes the bytes as they are.
    pub(super) fn is_packed(self) -> bool {
        self.class == 'u' || (self.class, self.size) == ('i', 1)
    }

    fn words<const N: usize>(self, row: &[u8]) -> impl Iterator<Item = [u8; N]> {
        row.as_chunks::<N>().0.iter().map(move |&word| {
            if self.big_endian { std::array::from_fn(|at| word[N - 1 - at]) } else { word }
        })
    }

    pub(super) fn push_floats(self, row: &[u8], rows: &mut Rows) -> Parsed {
        macro_rules! extend {
            ($type:ty) => {
                rows.floats.extend(self.words(row).map(|word| <$type>::from_le_bytes(word) as f32))
            };
        }
        macro_rules! narrow {
            ($type:ty) => {
                return rows
                    .push_numbers(self.words(row).map(|word| <$type>::from_le_bytes(word) as f64))
            };
        }
        match (self.class, self.size) {
            ('f', 2) => {
                let halves: Vec<_> = self.words(row).map(half::f16::from_le_bytes).collect();
                let start = rows.floats.len();
                rows.floats.resize(start + halves.len(), 0.0);
                halves.convert_to_f32_slice(&mut rows.floats[start..]);
            }
            ('f', 4) => extend!(f32),
            ('f', _) => narrow!(f64),
            ('i', 1) => extend!(i8),
            ('i', 2) => extend!(i16),
            ('i', 4) => narrow!(i32),
            ('i', _) => narrow!(i64),
            (_, 1) => extend!(u8),
            (_, 2) => extend!(u16),
            (_, 4) => narrow!(u32),
            _ => narrow!(u64),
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

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let order = match (self.size, self.big_endian) {
            (1, _) => '|',
            (_, true) => '>',
            (_, false) => '<',
        };
        write!(f, "{order}{}{}", self.class, self.size)
    }
}
