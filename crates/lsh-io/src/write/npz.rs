//! Writes the kept rows of every array that has one for each record, and copies the other arrays.

use std::io::{self, Write};
use std::iter::{repeat, repeat_n};
use std::path::PathBuf;

use zip::write::{SimpleFileOptions, StreamWriter};
use zip::{CompressionMethod, DateTime, ZipWriter};

use super::array::Kept;
use super::mark::Mark;
use super::selection::{changed, mismatch};
use super::{Output, Rewrite, Writer};
use crate::Result;
use crate::error::AtPath;
use crate::layout::{Layout, Part};
use crate::progress::Tracker;
use crate::read::npy::Header;
use crate::read::npz::{Arrays, Entry, Sparse, Stored};

pub(crate) struct NpzWriter;

impl Writer for NpzWriter {
    fn check(&self, parts: &[&Part]) -> Result<()> {
        let first = open(parts[0])?;
        let matrix = Sparse::open(&first)?.map(|it| (it.columns, it.element));
        for &part in parts {
            let arrays = open(part)?;
            let mut is_alike = Sparse::open(&arrays)?.map(|it| (it.columns, it.element)) == matrix;
            if matrix.is_none() {
                is_alike &= arrays.entries.len() == first.entries.len();
                for entry in &first.entries {
                    let other =
                        arrays.named(&entry.name).ok_or_else(|| mismatch(parts[0], part))?;
                    is_alike &= match (rows_of(entry, parts[0]), rows_of(other, part)) {
                        (Some(a), Some(b)) => arrays.element(other).map(|_| a.stacks_with(&b))?,
                        (None, None) => entry.member.checksum == other.member.checksum,
                        _ => false,
                    };
                }
            }
            if !is_alike {
                return Err(mismatch(parts[0], part));
            }
        }
        Ok(())
    }

    fn write(&self, mut rewrite: Rewrite, output: &mut Output) -> Result<()> {
        let (kept, first) = (Kept::of(&mut rewrite), open(rewrite.parts[0])?);
        let is_deflated = first.entries.iter().any(|entry| entry.member.is_deflated);
        let path = output.path().into();
        let mut archive = Archive { writer: ZipWriter::new_stream(output), is_deflated, path };
        match Sparse::open(&first)? {
            Some(matrix) => write_sparse(&kept, &first, &matrix, &mut archive)?,
            None => first
                .entries
                .iter()
                .try_for_each(|entry| write_array(&kept, &first, entry, &mut archive))?,
        }
        for column in rewrite.partitions.iter().filter(|it| first.named(&it.name).is_none()) {
            let rows = |(value, verdicts): (_, &Vec<bool>)| {
                repeat_n(value, verdicts.iter().filter(|&&keep| keep).count())
            };
            let values = column.values.iter().map(|it| it.as_deref().unwrap_or_default());
            let values = Vec::from_iter(values.zip(&kept.verdicts).flat_map(rows));
            archive.column(&column.name, &values, column.is_integer)?;
        }
        if let Some(mut marker) = rewrite.marker {
            let marks = (0..kept.count()).map(|_| marker.next()).collect::<Result<Vec<_>>>()?;
            let texts = Vec::from_iter(marks.iter().map(|mark| mark.text().unwrap_or_default()));
            archive.column(
                marker.column,
                &texts,
                marks.iter().all(|it| matches!(it, Mark::Literal(_))),
            )?;
        }
        archive.writer.finish().map(drop).map_err(io::Error::from).at(&archive.path)
    }
}

fn open(part: &Part) -> Result<Arrays> {
    let tracker = Tracker::new(None);
    Arrays::open(part.source.stream(&tracker)?, &tracker)
}

/// The header of an array, if it has a row for each record of its file.
fn rows_of(entry: &Entry, part: &Part) -> Option<Header> {
    let mut header = entry.header.clone();
    let is_compared = matches!(&part.layout, Layout::Npz { compared } if *compared == entry.name);
    let has_rows = header.shape.first() == Some(&(part.rows + part.skipped));
    if is_compared && !has_rows {
        // It is one vector.
        header.shape.insert(0, 1);
    }
    (is_compared || has_rows).then_some(header)
}

struct Archive<'a> {
    writer: ZipWriter<StreamWriter<&'a mut Output>>,
    is_deflated: bool,
    path: PathBuf,
}

impl Archive<'_> {
    fn start(&mut self, name: &str) -> Result<()> {
        let method =
            if self.is_deflated { CompressionMethod::Deflated } else { CompressionMethod::Stored };
        let options = SimpleFileOptions::default().compression_method(method).large_file(true);
        let options = options.last_modified_time(DateTime::default());
        self.writer
            .start_file(format!("{name}.npy"), options)
            .map_err(io::Error::from)
            .at(&self.path)
    }

    fn start_list(&mut self, name: &str, descr: &str, len: usize) -> Result<()> {
        self.start(name)?;
        self.put(&Header { descr: descr.into(), by_column: false, shape: vec![len] }.bytes())
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer.write_all(bytes).at(&self.path)
    }

    fn copy(&mut self, arrays: &Arrays, entry: &Entry) -> Result<()> {
        self.start(&entry.name)?;
        let (mut stream, mut block, mut more) = (arrays.file(entry)?, Vec::new(), true);
        while more {
            block.clear();
            more = stream.fill(&mut block, 1 << 20)?;
            self.put(&block)?;
        }
        Ok(())
    }

    /// Adds an array of integers if the values may be such and all are, or else of strings.
    fn column(&mut self, name: &str, values: &[&str], may_be_integers: bool) -> Result<()> {
        let integers = values.iter().map(|it| it.parse().ok().filter(|_| may_be_integers));
        if let Some(integers) = integers.collect::<Option<Vec<i64>>>() {
            return self.integers(name, &integers);
        }
        let width = values.iter().map(|text| text.chars().count()).fold(1, usize::max);
        self.start_list(name, &format!("<U{width}"), values.len())?;
        values.iter().try_for_each(|text| {
            let units = text.chars().map(u32::from).chain(repeat(0)).take(width);
            self.put(&Vec::from_iter(units.flat_map(u32::to_le_bytes)))
        })
    }

    fn integers(&mut self, name: &str, values: &[i64]) -> Result<()> {
        self.start_list(name, "<i8", values.len())?;
        self.put(&Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes())))
    }
}

fn write_array(kept: &Kept, first: &Arrays, entry: &Entry, archive: &mut Archive) -> Result<()> {
    if rows_of(entry, kept.parts[0]).is_none() {
        return archive.copy(first, entry);
    }
    let header = |part: &&Part| {
        open(part)?.named(&entry.name).and_then(|it| rows_of(it, part)).ok_or_else(|| changed(part))
    };
    let file = |at: usize| {
        let arrays = open(kept.parts[at])?;
        arrays.file(arrays.named(&entry.name).ok_or_else(|| changed(kept.parts[at]))?)
    };
    let headers = kept.parts.iter().map(header).collect::<Result<Vec<_>>>()?;
    archive.start(&entry.name)?;
    kept.copy_npy(&headers, &file, &mut |bytes| archive.put(bytes))
}

/// Writes CSR, the form in which the rows of several files can follow each other.
fn write_sparse(kept: &Kept, first: &Arrays, matrix: &Sparse, archive: &mut Archive) -> Result<()> {
    let for_each_row = |visit: &mut dyn FnMut(&[Stored]) -> Result<()>| {
        kept.parts.iter().zip(&kept.verdicts).try_for_each(|(part, verdicts)| {
            let arrays = open(part)?;
            Sparse::open(&arrays)?.ok_or_else(|| changed(part))?.for_each_row(
                &mut |row, entries| {
                    if *verdicts.get(row).ok_or_else(|| changed(part))? {
                        visit(entries)
                    } else {
                        Ok(())
                    }
                },
            )
        })
    };
    let (mut bounds, mut len) = (vec![0], 0);
    for_each_row(&mut |entries| {
        len += entries.len();
        bounds.push(len as i64);
        Ok(())
    })?;
    archive.integers("indptr", &bounds)?;
    archive.integers("shape", &[kept.count() as i64, matrix.columns as i64])?;
    let is_wide = matrix.columns > i32::MAX as u64;
    let (descr, index_bytes) = if is_wide { ("<i8", 8) } else { ("<i4", 4) };
    let mut block = Vec::new();
    archive.start_list("indices", descr, len)?;
    for_each_row(&mut |entries| {
        block.clear();
        entries.iter().for_each(|it| block.extend(&u64::from(it.0).to_le_bytes()[..index_bytes]));
        archive.put(&block)
    })?;
    archive.start_list("data", &matrix.element.to_string(), len)?;
    for_each_row(&mut |entries| {
        block.clear();
        entries.iter().for_each(|it| block.extend(&it.1[..matrix.element.size]));
        archive.put(&block)
    })?;
    archive.start("format")?;
    archive.put(&Header { descr: "|S3".into(), by_column: false, shape: Vec::new() }.bytes())?;
    archive.put(b"csr")?;
    first.named("_is_array").map_or(Ok(()), |entry| archive.copy(first, entry))
}
