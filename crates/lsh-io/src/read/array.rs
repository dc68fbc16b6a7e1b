//! Binary arrays: `.npy`, `.fvecs` and `.bvecs`.

use rayon::prelude::*;

use super::collector::Collector;
use super::columns::Columns;
use super::rows::{Rows, Shape};
use super::{Element, npy};
use crate::error::AtPath;
use crate::layout::{Array, Container, Layout};
use crate::stream::Stream;
use crate::{Error, Format, Place, Result, Want, limits};

const BLOCK_BYTES: usize = 1 << 20;

const TASKS_PER_BLOCK: usize = 8;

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
        Want::Texts if array.element.class == 'b' => Shape::Sets,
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
                Shape::Sets => Element::push_set(row, rows),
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

pub(crate) struct ArrayReader;

impl super::Reader for ArrayReader {
    fn read(
        &self,
        stream: Stream,
        format: Option<Format>,
        collector: &mut Collector,
    ) -> Result<Layout> {
        read(stream, format.unwrap_or(Format::Npy), collector)
    }
}
