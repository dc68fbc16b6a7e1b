//! The header of a NumPy `.npy` file.

use super::Element;
use crate::error::excerpt;
use crate::layout::{Array, Container};
use crate::stream::Stream;
use crate::{Error, Result};

const MAGIC: &[u8] = b"\x93NUMPY";

/// NumPy itself refuses headers over 10,000 bytes.
const LONGEST_HEADER: usize = 1 << 16;

/// NumPy's own limit.
const MOST_AXES: usize = 64;

/// What a header says, whether or not such an array can be compared.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Header {
    /// The type, such as `<f4`. That of a structured array is a list.
    pub(crate) descr: String,
    pub(crate) by_column: bool,
    pub(crate) shape: Vec<usize>,
}

impl Header {
    /// Reads the header, and returns it with its length.
    pub(crate) fn read(stream: &mut Stream) -> Result<(Self, u64)> {
        let path = stream.path.clone();
        let refuse = |cause: &str| Error::file(&path, cause);
        let mut bytes = Vec::new();
        if !stream.fill(&mut bytes, 8)? || !bytes.starts_with(MAGIC) {
            return Err(refuse("it is not a .npy file (see --input-format)"));
        }
        let length_bytes = match bytes[6] {
            1 => 2,
            2 | 3 => 4,
            version => return Err(refuse(&format!("version {version} of .npy is not known"))),
        };
        let cut_short = || refuse("the .npy header is cut short or damaged");
        if !stream.fill(&mut bytes, length_bytes)? {
            return Err(cut_short());
        }
        let len = bytes[8..].iter().rev().fold(0, |len, &byte| len << 8 | usize::from(byte));
        if len > LONGEST_HEADER || !stream.fill(&mut bytes, len)? {
            return Err(cut_short());
        }
        let header = Self::parse(&String::from_utf8_lossy(&bytes[8 + length_bytes..]));
        Ok((header.map_err(|cause| refuse(&cause))?, bytes.len() as u64))
    }

    fn parse(text: &str) -> Result<Self, String> {
        let text = text.replace('"', "'");
        // The fields of a structured array come first, and may have the names of later keys.
        let value = |key: &str| {
            let quoted = format!("'{key}'");
            text.split(&quoted)
                .skip(1)
                .find_map(|rest| rest.trim_start().strip_prefix(':'))
                .map(str::trim_start)
        };
        let damaged = |key: &str| format!("the .npy header has no valid {key}");
        let descr = value("descr").ok_or_else(|| damaged("descr"))?;
        let descr =
            descr.strip_prefix('\'').and_then(|rest| rest.split('\'').next()).unwrap_or(descr);
        let by_column = match value("fortran_order") {
            Some(rest) if rest.starts_with("True") => true,
            Some(rest) if rest.starts_with("False") => false,
            _ => return Err(damaged("fortran_order")),
        };
        let shape = value("shape").and_then(|rest| rest.strip_prefix('(')?.split_once(')'));
        let sizes = shape.ok_or_else(|| damaged("shape"))?.0.split(',');
        let sizes =
            sizes.map(|size| size.trim().trim_end_matches('L')).filter(|size| !size.is_empty());
        let shape = sizes.map(|size| size.parse().ok()).collect::<Option<Vec<usize>>>();
        let shape = shape.filter(|it| it.len() <= MOST_AXES).ok_or_else(|| damaged("shape"))?;
        Ok(Self { descr: descr.into(), by_column: by_column && shape.len() > 1, shape })
    }

    /// The header of an array that was read from a `.npy` file.
    pub(crate) fn of(array: &Array) -> Self {
        let mut shape = vec![array.rows.unwrap_or(0)];
        shape.extend((array.container != Container::NpyScalars).then_some(array.width));
        let by_column = array.container == Container::NpyByColumn;
        Self { descr: array.element.to_string(), by_column, shape }
    }

    pub(crate) fn element(&self) -> Result<Element, String> {
        Element::named(&self.descr).ok_or_else(|| match self.descr.as_bytes() {
            [b'[', ..] => {
                "it is a structured array; save one of its fields, or the table as Parquet".into()
            }
            [_, b'O', ..] => "its type |O holds pickled objects, which are never loaded; save it \
                              with astype(str) or astype(float)"
                .into(),
            _ => format!(
                "its type {} is not a float, an integer, a bool or a string",
                excerpt(&self.descr)
            ),
        })
    }

    /// The array as records.
    pub(super) fn array(&self) -> Result<Array, String> {
        let element = self.element()?;
        if element.is_time() {
            return Err("it holds times, which are neither texts nor vectors".into());
        }
        let (rows, width, container) = match self.shape[..] {
            [rows] if element.is_text() || rows == 0 => (rows, 1, Container::NpyScalars),
            [_, width] if element.is_text() && width > 1 => {
                return Err("it has several strings in a row; save one column of them".into());
            }
            [width] => (1, width, Container::NpyVector),
            [rows, width] if self.by_column => (rows, width, Container::NpyByColumn),
            [rows, width] => (rows, width, Container::Npy),
            ref axes => {
                return Err(format!("it has {} axes; reshape it to one row a vector", axes.len()));
            }
        };
        Ok(Array { container, element, width, rows: Some(rows) })
    }

    /// The values in a row, which is all that lies under one index of the first axis.
    pub(crate) fn width(&self) -> usize {
        self.shape.iter().skip(1).fold(1, |width, &size| width.saturating_mul(size))
    }

    /// Whether the rows of both can go into one array. Shorter strings can be padded.
    pub(crate) fn stacks_with(&self, other: &Self) -> bool {
        let kind = |header: &'_ Self| match header.element() {
            Ok(element) if element.is_text() && header.width() == 1 => {
                header.descr.trim_end_matches(|c: char| c.is_ascii_digit()).to_owned()
            }
            _ => header.descr.clone(),
        };
        kind(self) == kind(other)
            && (self.by_column, self.shape.get(1..)) == (other.by_column, other.shape.get(1..))
    }

    /// The header of an array like this one with `rows` rows.
    pub(crate) fn with_rows(&self, rows: usize) -> Vec<u8> {
        let shape = [rows].into_iter().chain(self.shape.iter().skip(1).copied()).collect();
        Self { shape, ..self.clone() }.bytes()
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        let (descr, order) = (&self.descr, if self.by_column { "True" } else { "False" });
        let shape = Vec::from_iter(self.shape.iter().map(usize::to_string)).join(", ");
        let comma = if self.shape.len() == 1 { "," } else { "" };
        let text = format!(
            "{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({shape}{comma}), }}"
        );
        let len = (10 + text.len() + 1).next_multiple_of(64) - 10;
        let text = format!("{text:<width$}\n", width = len - 1);
        [MAGIC, &[1, 0], &(len as u16).to_le_bytes(), text.as_bytes()].concat()
    }
}
