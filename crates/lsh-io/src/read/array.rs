//! Binary arrays: `.npy`, the `.fvecs` family and the `.fbin` family.

use rayon::prelude::*;

use super::collector::Collector;
use super::columns::Columns;
use super::npy::Header;
use super::rows::{Parsed, Rows, Shape};
use super::{Element, Reader};
use crate::error::AtPath;
use crate::layout::{Array, Container, Layout};
use crate::stream::Stream;
use crate::{Error, Format, Place, Result, Want, limits};

const BLOCK_BYTES: usize = 1 << 20;

const TASKS_PER_BLOCK: usize = 8;

/// The bytes from which signed integers are judged to be hashes or signs.
const SAMPLE_BYTES: usize = 64 << 10;

/// The rows and the columns that an `.fbin` file starts with.
const BIN_HEADER_BYTES: usize = 8;

pub(crate) struct ArrayReader;

impl Reader for ArrayReader {
    fn read(
        &self,
        mut stream: Stream,
        format: Option<Format>,
        collector: &mut Collector,
    ) -> Result<Layout> {
        if stream.head.is_empty() {
            return Ok(Layout::Empty);
        }
        collector.expect_no_fields(&stream.path)?;
        let (array, header) = describe(&mut stream, format)?;
        let held = stream.plain.as_ref().map(|blob| blob.len() - header);
        Values::new(stream, held, array, collector)?
            .read(&|_, _| Ok(()), collector)
            .map(Layout::Array)
    }
}

/// The array in a stream, and the bytes of its header.
fn describe(stream: &mut Stream, format: Option<Format>) -> Result<(Array, u64)> {
    let (container, class, size) = match format {
        Some(Format::Fvecs) => (Container::Vecs, 'f', 4),
        Some(Format::Bvecs) => (Container::Vecs, 'u', 1),
        Some(Format::Ivecs) => (Container::Vecs, 'i', 4),
        Some(Format::Fbin) => (Container::Bin, 'f', 4),
        Some(Format::F16bin) => (Container::Bin, 'f', 2),
        Some(Format::U8bin) => (Container::Bin, 'u', 1),
        Some(Format::I8bin) => (Container::Bin, 'i', 1),
        Some(Format::Ibin) => (Container::Bin, 'i', 4),
        _ => {
            let (header, len) = Header::read(stream)?;
            return Ok((header.array().map_err(|cause| Error::file(&stream.path, cause))?, len));
        }
    };
    let element = Element::little_endian(class, size);
    let words = stream.head.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word) as usize);
    let [first, second] = [0, 1].map(|at| words.clone().nth(at).unwrap_or(0));
    if container == Container::Vecs {
        return Ok((Array { container, element, width: first, rows: None }, 0));
    }
    if !stream.fill(&mut Vec::new(), BIN_HEADER_BYTES)? {
        return Err(Error::file(&stream.path, "its header is cut short"));
    }
    Ok((Array { container, element, width: second, rows: Some(first) }, BIN_HEADER_BYTES as u64))
}

/// Pushes what else belongs to the record at a row: its id, its block and its rank.
pub(super) type Annotate<'a> = &'a (dyn Fn(usize, &mut Rows) -> Parsed + Sync);

/// The values of an array, which follow its header.
pub(super) struct Values {
    stream: Stream,
    /// How many bytes are left in the stream, if that is known.
    held: Option<u64>,
    pub(super) array: Array,
    /// The type that the values are read as.
    element: Element,
    shape: Shape,
}

impl Values {
    /// Settles what a record is, from the array's type and the metric.
    pub(super) fn new(
        mut stream: Stream,
        held: Option<u64>,
        mut array: Array,
        collector: &Collector,
    ) -> Result<Self> {
        let (want, mut element) = (collector.options.wanted(), array.element);
        if want == Want::Codes && element.may_hold_hashes() {
            element = element.as_hashes(&stream.peek(SAMPLE_BYTES)?);
        }
        if want == Want::Codes && element.may_hold_signs() {
            element = element.as_signs(&stream.peek(SAMPLE_BYTES)?);
        }
        if want == Want::Codes && element.is_word() && array.container == Container::NpyVector {
            (array.container, array.rows, array.width) =
                (Container::NpyScalars, Some(array.width), 1);
        }
        let refuse = |cause| Error::file(&stream.path, cause);
        if (array.rows, array.width) != (Some(0), 0) {
            limits::check_dimensions(array.width).map_err(refuse)?;
        }
        let shape = match want {
            Want::Vectors if element.is_text() => {
                return Err(refuse(
                    "it holds text, but the metric (see --metric) takes vectors".into(),
                ));
            }
            _ if element.is_text() && collector.options.hex => {
                return Err(refuse("--hex does not read arrays; save the codes as lines".into()));
            }
            _ if element.is_text() => Shape::Texts,
            Want::Codes if element.is_packed() => Shape::Bits(array.width * element.size),
            Want::Codes => Shape::Bits(array.width.div_ceil(8)),
            Want::Texts if element.is_bool() => Shape::Sets,
            _ => Shape::Dense(array.width),
        };
        Ok(Self { stream, held, array, element, shape })
    }

    /// Hands all rows to the collector.
    pub(super) fn read(mut self, annotate: Annotate, collector: &mut Collector) -> Result<Array> {
        let (path, array) = (&self.stream.path.clone(), self.array);
        // An empty shard was often saved with no width, or from an empty list.
        if array.rows == Some(0) && (array.width == 0 || array.container == Container::NpyScalars) {
            return match self.stream.fill(&mut Vec::new(), 1)? {
                true => Err(self.wrong_size(1)),
                false => Ok(array),
            };
        }
        collector.begin(path, self.shape, collector.options.id.is_some())?;
        collector.meet_codes(self.shape, self.element.is_word() && array.width == 1);
        let row_bytes = array.row_bytes();
        let expected = array.rows.map(|rows| (rows as u64).saturating_mul(row_bytes as u64));
        if let Some(held) = self.held {
            if expected.is_some_and(|expected| expected != held) {
                return Err(self.wrong_size(held));
            }
            collector.reserve(path, (held / row_bytes as u64) as usize)?;
        }
        match (array.container, array.rows) {
            (Container::NpyByColumn, Some(rows)) => self.read_columns(rows, annotate, collector)?,
            _ => self.read_rows(expected, annotate, collector)?,
        }
        Ok(array)
    }

    fn block_bytes(&self) -> usize {
        (BLOCK_BYTES / self.array.row_bytes()).max(1) * self.array.row_bytes()
    }

    fn read_rows(
        &mut self,
        expected: Option<u64>,
        annotate: Annotate,
        collector: &mut Collector,
    ) -> Result<()> {
        let (row_bytes, block_bytes) = (self.array.row_bytes(), self.block_bytes());
        let (mut block, mut done, mut more) = (Vec::new(), 0, true);
        while more {
            block.clear();
            more = self.stream.fill(&mut block, block_bytes)?;
            let bytes = done + block.len() as u64;
            if expected.is_some_and(|expected| bytes > expected || !more && bytes < expected) {
                return Err(self.wrong_size(bytes));
            }
            self.convert(&block, (done / row_bytes as u64) as usize, annotate, collector)?;
            if block.len() % row_bytes != 0 {
                return Err(self.wrong_size(bytes));
            }
            done = bytes;
        }
        Ok(())
    }

    fn read_columns(
        &mut self,
        rows: usize,
        annotate: Annotate,
        collector: &mut Collector,
    ) -> Result<()> {
        let (row_bytes, block_bytes) = (self.array.row_bytes(), self.block_bytes());
        let expected = rows.saturating_mul(row_bytes);
        let columns = Columns::open(&mut self.stream, expected, collector)?;
        if columns.len() != expected as u64 {
            return Err(self.wrong_size(columns.len()));
        }
        let step = (columns.gather_bytes() / row_bytes).max(1);
        for first in (0..rows).step_by(step) {
            let range = first..rows.min(first + step);
            let gathered = columns.gather(self.array.width, self.element.size, range);
            for (at, block) in gathered.at(&self.stream.path)?.chunks(block_bytes).enumerate() {
                self.convert(block, first + at * (block_bytes / row_bytes), annotate, collector)?;
            }
        }
        Ok(())
    }

    fn wrong_size(&self, bytes: u64) -> Error {
        let held = bytes / self.array.row_bytes().max(1) as u64;
        let cause = match self.array.rows {
            Some(rows) if held < rows as u64 => {
                format!("it is cut short: the header claims {rows} rows, but there are {held}")
            }
            Some(rows) => format!("there is more data than the header's {rows} rows"),
            None => {
                format!("row {held} is cut short, or not every row has {} values", self.array.width)
            }
        };
        Error::file(&self.stream.path, cause)
    }

    /// Hands the whole rows of `block`, the first of which is row `first`, to the collector.
    fn convert(
        &self,
        block: &[u8],
        first: usize,
        annotate: Annotate,
        collector: &mut Collector,
    ) -> Result<()> {
        let Self { array, element, shape, .. } = *self;
        let (path, row_bytes, prefix) =
            (&self.stream.path, array.row_bytes(), array.prefix_bytes());
        let length = &(array.width as u32).to_le_bytes()[..prefix];
        // After a row of another length, nothing says where the next one starts.
        if let Some(at) =
            block.chunks(row_bytes).position(|row| row.len() >= 4 && !row.starts_with(length))
        {
            let cause =
                format!("row {} does not have {} values like row 0", first + at, array.width);
            return Err(Error::file(path, cause));
        }
        let rows_per_task = (block.len() / row_bytes).div_ceil(TASKS_PER_BLOCK).max(1);
        let task = |(task, bytes): (usize, &[u8])| {
            let mut rows = Rows::new(shape);
            for (row, at) in bytes.chunks_exact(row_bytes).zip(first + task * rows_per_task..) {
                rows.record(at, |rows| {
                    annotate(at, rows)?;
                    match shape {
                        Shape::Texts => element.scalar(row).map(|text| rows.push_text(&text)),
                        Shape::Sets => Element::push_set(row, rows),
                        Shape::Bits(_) => element.push_code(&row[prefix..], rows),
                        _ => element.push_floats(&row[prefix..], rows),
                    }
                });
            }
            rows
        };
        let tasks: Vec<Rows> =
            block.par_chunks(rows_per_task * row_bytes).enumerate().map(task).collect();
        let place = |row| Place::Row(row as u64);
        tasks.into_iter().try_for_each(|rows| collector.append(path, rows, &place))
    }
}
