//! The matrices of `scipy.sparse.save_npz`.

use std::io::{BufReader, Read};
use std::mem::replace;

use super::arrays::{Arrays, Entry};
use crate::error::{AtPath, excerpt};
use crate::read::Element;
use crate::read::collector::Collector;
use crate::read::rows::{Rows, Shape};
use crate::{Error, Place, Result, limits};

const ENTRIES_PER_BLOCK: usize = 1 << 17;

/// A value as it is stored, in as many of these bytes as its type has.
type Item = [u8; 8];

/// A column and its value.
pub(crate) type Stored = (u32, Item);

/// Takes a row's number, and its columns and values in their stored order.
type Visit<'a> = &'a mut dyn FnMut(usize, &mut [Stored]) -> Result<()>;

/// Reads one array of numbers from its start.
struct Numbers<'a> {
    arrays: &'a Arrays,
    entry: &'a Entry,
    element: Element,
    left: u64,
    reader: BufReader<Box<dyn Read + Send>>,
}

impl<'a> Numbers<'a> {
    fn open(arrays: &'a Arrays, name: &str) -> Result<Self> {
        let lacking =
            || Error::file(arrays.path(), format_args!("its sparse matrix lacks {name:?}"));
        let entry = arrays.named(name).ok_or_else(lacking)?;
        let element = arrays.element(entry)?;
        if element.is_text() || element.is_time() || entry.header.shape.len() != 1 {
            return Err(arrays.refuse(entry, "it is not a list of numbers"));
        }
        let (left, reader) = (entry.held / element.size as u64, arrays.values(entry)?.reader);
        Ok(Self { arrays, entry, element, left, reader: BufReader::new(reader) })
    }

    fn item(&mut self) -> Result<Item> {
        let too_short = || self.arrays.refuse(self.entry, "it is too short for the matrix");
        self.left = self.left.checked_sub(1).ok_or_else(too_short)?;
        let mut item = Item::default();
        self.reader.read_exact(&mut item[..self.element.size]).at(self.arrays.path())?;
        Ok(item)
    }

    /// The next value, which must be an integer in `range`.
    fn index(&mut self, range: std::ops::Range<u64>) -> Result<u64> {
        let item = self.item()?;
        let value = self.element.integer(&item[..self.element.size]);
        value.and_then(|it| it.try_into().ok()).filter(|it| range.contains(it)).ok_or_else(|| {
            let (first, last) = (range.start, range.end.saturating_sub(1));
            self.arrays.refuse(self.entry, format_args!("a value is not from {first} to {last}"))
        })
    }
}

pub(crate) struct Sparse<'a> {
    arrays: &'a Arrays,
    /// `csr`, `csc` or `coo`.
    format: String,
    rows: u64,
    pub(crate) columns: u64,
    pub(crate) element: Element,
}

impl<'a> Sparse<'a> {
    /// The matrix that the arrays make up, if they are one.
    pub(crate) fn open(arrays: &'a Arrays) -> Result<Option<Self>> {
        let (Some(entry), Some(_), Some(_)) =
            (arrays.named("format"), arrays.named("shape"), arrays.named("data"))
        else {
            return Ok(None);
        };
        let (element, mut name) = (arrays.element(entry)?, Vec::new());
        if !element.is_text() {
            return Ok(None);
        }
        arrays.values(entry)?.fill(&mut name, element.size.min(64))?;
        let format = element.scalar(&name).unwrap_or_default().into_owned();
        let mut shape = Numbers::open(arrays, "shape")?;
        if !["csr", "csc", "coo"].contains(&format.as_str()) || shape.left != 2 {
            let (format, axes) = (excerpt(&format), shape.left);
            let cause = format!(
                "it is a sparse {format} array of {axes} axes; save one of two with tocsr()"
            );
            return Err(Error::file(arrays.path(), cause));
        }
        let rows = shape.index(0..limits::RECORDS as u64 + 1)?;
        let columns = shape.index(0..(1 << u32::BITS) + 1)?;
        let element = Numbers::open(arrays, "data")?.element;
        Ok(Some(Self { arrays, format, rows, columns, element }))
    }

    /// Goes through all rows in order. Only CSR is stored so; the others are sorted in memory.
    pub(crate) fn for_each_row(&self, visit: Visit) -> Result<()> {
        if self.format == "csr" {
            return self.for_each_run(self.rows, self.columns, visit);
        }
        let mut all: Vec<(u32, Stored)> = Vec::new();
        let mut data = Numbers::open(self.arrays, "data")?;
        // What is held takes up to 16 times the room of the smallest type.
        let held = data.left.saturating_mul(size_of::<(u32, Stored)>() as u64);
        let packed = self.arrays.entries.iter().map(|entry| entry.member.packed).sum();
        limits::check_expansion(packed, held)
            .map_err(|cause| self.arrays.refuse(data.entry, cause))?;
        if self.format == "csc" {
            self.for_each_run(self.columns, self.rows, &mut |column, entries| {
                all.extend(entries.iter().map(|&(row, item)| (row, (column as u32, item))));
                Ok(())
            })?;
        } else {
            let (mut rows, mut columns) =
                (Numbers::open(self.arrays, "row")?, Numbers::open(self.arrays, "col")?);
            while data.left > 0 {
                let (row, column) = (rows.index(0..self.rows)?, columns.index(0..self.columns)?);
                all.push((row as u32, (column as u32, data.item()?)));
            }
        }
        all.sort_by_key(|&(row, _)| row);
        let (mut all, mut entries) = (all.into_iter().peekable(), Vec::new());
        (0..self.rows as usize).try_for_each(|row| {
            entries.clear();
            entries.extend(
                std::iter::from_fn(|| all.next_if(|it| it.0 as usize == row)).map(|it| it.1),
            );
            visit(row, &mut entries)
        })
    }

    /// Goes through the rows of CSR or the columns of CSC, each of which has `len` places.
    fn for_each_run(&self, runs: u64, len: u64, visit: Visit) -> Result<()> {
        let open = |name| Numbers::open(self.arrays, name);
        let (mut bounds, mut indices, mut data) =
            (open("indptr")?, open("indices")?, open("data")?);
        let (mut start, total, mut entries) = (bounds.index(0..1)?, data.left, Vec::new());
        for run in 0..runs as usize {
            let end = bounds.index(start..total + 1)?;
            if end - start > (limits::RECORD_BYTES / size_of::<Item>()) as u64 {
                return Err(self.arrays.refuse(data.entry, limits::record_too_long()));
            }
            entries.clear();
            for _ in replace(&mut start, end)..end {
                entries.push((indices.index(0..len)? as u32, data.item()?));
            }
            visit(run, &mut entries)?;
        }
        Ok(())
    }

    pub(super) fn read(&self, collector: &mut Collector) -> Result<()> {
        let (path, place) = (self.arrays.path(), |row| Place::Row(row as u64));
        collector.expect_no_fields(path)?;
        collector.begin(path, Shape::Sparse, false)?;
        let value =
            |(_, item): &Stored| self.element.number(&item[..self.element.size]).unwrap_or(0.0);
        let mut rows = Rows::new(Shape::Sparse);
        self.for_each_row(&mut |row, entries| {
            entries.sort_by_key(|&(column, _)| column);
            // SciPy adds up the entries of one place.
            rows.record(row, |rows| {
                let places = entries.chunk_by(|a, b| a.0 == b.0);
                let sums = places.map(|place| (place[0].0, place.iter().map(value).sum::<f64>()));
                let most = if self.element.is_bool() { 1.0 } else { f64::INFINITY };
                sums.filter(|&(_, sum)| sum != 0.0).try_for_each(|(column, sum)| {
                    rows.push_entry(column, if sum > most { most } else { sum })
                })
            });
            if rows.entries.len() + rows.ends.len() + rows.gaps.len() < ENTRIES_PER_BLOCK {
                return Ok(());
            }
            collector.append(path, replace(&mut rows, Rows::new(Shape::Sparse)), &place)
        })?;
        collector.append(path, rows, &place)
    }
}
