//! Binary arrays: `.npy`, `.fvecs` and `.bvecs`.

use std::fmt;

use half::slice::HalfFloatSliceExt;
use rayon::prelude::*;

use super::collector::Collector;
use super::columns::Columns;
use super::rows::{Parsed, Rows, Shape};
use super::{Layout, npy};
use crate::error::AtPath;
use crate::stream::Stream;
use crate::{Error, Format, Place, Result, Want, limits};

const BLOCK_BYTES: usize = 1 << 20;

const TASKS_PER_BLOCK: usize = 8;

/// The type of an array's values, in NumPy's terms.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Element {
    /// `f`, `i`, `u` or `b`.
    class: char,
    pub(crate) size: usize,
    big_endian: bool,
}

impl Element {
    pub(super) fn named(descr: &str) -> Option<Self> {
        let mut code = descr.trim_start_matches(['<', '>', '|', '=']).chars();
        let (class, size) = (code.next()?, code.as_str().parse().ok()?);
        matches!((class, size), ('f', 2 | 4 | 8) | ('i' | 'u', 1 | 2 | 4 | 8) | ('b', 1))
            .then_some(Self { class, size, big_endian: size > 1 && descr.starts_with('>') })
    }

    /// Whether Hamming distance takes the bytes as they are.
    fn is_packed(self) -> bool {
        self.class == 'u' || (self.class, self.size) == ('i', 1)
    }

    fn words<const N: usize>(self, row: &[u8]) -> impl Iterator<Item = [u8; N]> {
        row.as_chunks::<N>().0.iter().map(move |&word| {
            if self.big_endian { std::array::from_fn(|at| word[N - 1 - at]) } else { word }
        })
    }

    fn push_floats(self, row: &[u8], rows: &mut Rows) -> Parsed {
        macro_rules! extend {
            ($type:ty) => {
                rows.floats.extend(self.words(row).map(|word| <$type>::from_le_bytes(word) as f32))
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
            ('f', _) => {
                return self
                    .words(row)
                    .try_for_each(|word| rows.push_number(f64::from_le_bytes(word)));
            }
            ('i', 1) => extend!(i8),
            ('i', 2) => extend!(i16),
            ('i', 4) => extend!(i32),
            ('i', _) => extend!(i64),
            (_, 1) => extend!(u8),
            (_, 2) => extend!(u16),
            (_, 4) => extend!(u32),
            _ => extend!(u64),
        }
        Ok(())
    }

    fn push_code(self, row: &[u8], rows: &mut Rows) -> Parsed {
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

/// How the rows are laid out in the file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Container {
    Npy,
    NpyByColumn,
    /// One axis, which is one vector.
    NpyVector,
    /// One axis of fingerprints, each of which is a record.
    NpyScalars,
    /// Each row starts with its length.
    Vecs,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Array {
    pub(crate) container: Container,
    pub(crate) element: Element,
    pub(crate) width: usize,
    /// The rows that the header promises.
    pub(crate) rows: Option<usize>,
}

impl Array {
    pub(crate) fn format(&self) -> Format {
        match (self.container, self.element.size) {
            (Container::Vecs, 1) => Format::Bvecs,
            (Container::Vecs, _) => Format::Fvecs,
            _ => Format::Npy,
        }
    }

    fn prefix_bytes(&self) -> usize {
        if self.container == Container::Vecs { 4 } else { 0 }
    }

    pub(crate) fn row_bytes(&self) -> usize {
        self.prefix_bytes() + self.width * self.element.size
    }
}

/// The array in a stream, and the bytes of its header.
fn describe(stream: &mut Stream, format: Format, want: Want) -> Result<(Array, u64)> {
    if format == Format::Npy {
        let (mut array, header) = npy::read_header(stream)?;
        let is_prints = want == Want::Codes && array.element.class == 'u' && array.element.size > 1;
        if array.container == Container::NpyVector && is_prints {
            array = Array {
                container: Container::NpyScalars,
                rows: Some(array.width),
                width: 1,
                ..array
            };
        }
        return Ok((array, header));
    }
    let width = stream.head.first_chunk().map_or(0, |&word| u32::from_le_bytes(word) as usize);
    let (class, size) = if format == Format::Fvecs { ('f', 4) } else { ('u', 1) };
    let element = Element { class, size, big_endian: false };
    Ok((Array { container: Container::Vecs, element, width, rows: None }, 0))
}

pub(super) fn read(
    mut stream: Stream,
    format: Format,
    collector: &mut Collector,
) -> Result<Layout> {
    let (path, want) = (&stream.path.clone(), collector.options.want);
    if stream.head.is_empty() && format != Format::Npy {
        return Ok(Layout::Empty);
    }
    collector.expect_no_fields(path)?;
    let (array, header) = describe(&mut stream, format, want)?;
    limits::check_dimensions(array.width).map_err(|cause| Error::file(path, cause))?;
    let row_bytes = array.row_bytes();
    let shape = match want {
        Want::Codes if array.element.is_packed() => Shape::Bits(array.width * array.element.size),
        Want::Codes => Shape::Bits(array.width.div_ceil(8)),
        _ => Shape::Dense(array.width),
    };
    collector.begin(path, shape, false)?;
    let wrong_size = |bytes: u64| {
        let held = bytes / row_bytes as u64;
        Error::file(
            path,
            match array.rows {
                Some(rows) if held < rows as u64 => {
                    format!("it is cut short: the header claims {rows} rows, but there are {held}")
                }
                Some(rows) => format!("there is more data than the header's {rows} rows"),
                None => {
                    format!("row {held} is cut short, or not every row has {} values", array.width)
                }
            },
        )
    };
    let expected = array.rows.map(|rows| (rows as u64).saturating_mul(row_bytes as u64));
    if let Some(held) = stream.plain.as_ref().map(|blob| blob.len() - header) {
        if expected.is_some_and(|expected| expected != held) {
            return Err(wrong_size(held));
        }
        collector.reserve(path, (held / row_bytes as u64) as usize)?;
    }
    let (mut block, mut done, mut more) = (Vec::new(), 0, true);
    let rows_per_block = (BLOCK_BYTES / row_bytes).max(1);
    if let (Container::NpyByColumn, Some(rows)) = (array.container, array.rows) {
        let expected = rows.saturating_mul(row_bytes);
        let columns = Columns::open(&mut stream, header, expected, collector)?;
        if columns.len() != expected as u64 {
            return Err(wrong_size(columns.len()));
        }
        let step = (columns.gather_bytes() / row_bytes).max(1);
        for first in (0..rows).step_by(step) {
            let gathered =
                columns.gather(array.width, array.element.size, first..rows.min(first + step));
            let gathered = gathered.at(path)?;
            for (at, block) in gathered.chunks(rows_per_block * row_bytes).enumerate() {
                convert(block, first + at * rows_per_block, &array, shape, &stream, collector)?;
            }
        }
        return Ok(Layout::Array(array));
    }
    while more {
        block.clear();
        more = stream.fill(&mut block, rows_per_block * row_bytes)?;
        let bytes = done + block.len() as u64;
        if expected.is_some_and(|expected| bytes > expected || !more && bytes < expected) {
            return Err(wrong_size(bytes));
        }
        convert(&block, (done / row_bytes as u64) as usize, &array, shape, &stream, collector)?;
        if block.len() % row_bytes != 0 {
            return Err(wrong_size(bytes));
        }
        done = bytes;
    }
    Ok(Layout::Array(array))
}

/// Hands the whole rows of `block`, the first of which is row `first`, to the collector.
fn convert(
    block: &[u8],
    first: usize,
    array: &Array,
    shape: Shape,
    stream: &Stream,
    collector: &mut Collector,
) -> Result<()> {
    let (row_bytes, prefix) = (array.row_bytes(), array.prefix_bytes());
    let length = &(array.width as u32).to_le_bytes()[..prefix];
    // After a row of another length, nothing says where the next one starts.
    if let Some(at) =
        block.chunks(row_bytes).position(|row| row.len() >= 4 && !row.starts_with(length))
    {
        let cause = format!("row {} does not have {} values like row 0", first + at, array.width);
        return Err(Error::file(&stream.path, cause));
    }
    let rows_per_task = (block.len() / row_bytes).div_ceil(TASKS_PER_BLOCK).max(1);
    let task = |(task, bytes): (usize, &[u8])| {
        let mut rows = Rows::new(shape);
        for (at, row) in bytes.chunks_exact(row_bytes).enumerate() {
            rows.record(first + task * rows_per_task + at, |rows| match shape {
                Shape::Bits(_) => array.element.push_code(&row[prefix..], rows),
                _ => array.element.push_floats(&row[prefix..], rows),
            });
        }
        rows
    };
    let tasks: Vec<Rows> =
        block.par_chunks(rows_per_task * row_bytes).enumerate().map(task).collect();
    let place = |row| Place::Row(row as u64);
    tasks.into_iter().try_for_each(|rows| collector.append(&stream.path, rows, &place))
}
