//! CSV, TSV and their kin.

use std::borrow::Cow;

use super::collector::Collector;
use super::fields;
use super::header::{self, Row};
use super::parser::Parser;
use super::rows::Rows;
use super::table::{Origin, Table};
use crate::ReadOptions;
use crate::stream::{Batch, Dialect, without_line_end};

const SAMPLE_ROWS: usize = 200;

pub(super) fn parser(
    batch: &Batch,
    dialect: Dialect,
    collector: &mut Collector,
) -> Result<Parser, String> {
    let options = collector.options;
    let row = |frame| {
        let cells = dialect.cells(str::from_utf8(batch.frame(frame)).ok()?).ok()?;
        Some(Row { frame, cells })
    };
    let mut filled = (0..batch.frames.len())
        .filter(|&frame| !dialect.is_blank(batch.frame(frame)))
        .skip_while(|&frame| options.header.is_some_and(|line| batch.line(frame) < line as u64))
        .peekable();
    let first = *filled.peek().ok_or("it has no header on the line that --header gives")?;
    let rows: Vec<Row> = filled.filter_map(row).take(SAMPLE_ROWS).collect();
    let is_headless = options.header == Some(0) && !rows.is_empty();
    if rows.first().is_none_or(|row| row.frame != first) && !is_headless {
        let cause = "its quotes or its encoding are broken (see --delimiter, --header, --encoding)";
        return Err(format!("line {}: {cause}", batch.line(first)));
    }
    let frames = || rows.iter().map(|row| batch.frame(row.frame));
    let quotes_first_cells = dialect.quoting && frames().all(|row| row.starts_with(b"\""));
    let origin = Origin::Text { delimiter: dialect.delimiter, quotes_first_cells };
    let table = Table::new(&rows, origin, &|frame| batch.line(frame), collector)?;
    let (shape, columns, totals) = (table.shape, table.columns[..].into(), table.totals());
    let (width, header) = (table.width, table.header);
    let preamble = if is_headless { 0 } else { table.preamble };
    let is_guess = dialect.delimiter == b'\t' && options.quoting.is_none();
    if is_guess && !dialect.quoting {
        collector.note("quotes are read as part of the text (see --quoting)".into());
    }
    let is_open =
        is_guess && dialect.quoting && !frames().any(|row| dialect.needs_quotes(row, width));
    let records = rows.iter().filter(|row| row.frame >= preamble).map(|row| batch.frame(row.frame));
    let nulls = Nulls::new(table.texts(), records, dialect);
    let parser = Parser::new(shape, move |record, rows| {
        if is_open && Dialect::may_be_rows(record.as_bytes(), width) {
            let cause =
                "a quotation spans lines that could each be a row; give --quoting yes or no";
            return rows.refuse(cause.into());
        }
        match &mut dialect.cells(record)?[..] {
            // With one column, a delimiter is part of the text.
            [_, more @ ..]
                if width == 1
                    && header.is_some()
                    && more.iter().any(|it| !it.trim().is_empty()) =>
            {
                table.push(&[without_line_end(record).into()], rows)
            }
            cells => {
                nulls.clear(cells, record, rows);
                table.push(cells, rows)
            }
        }
    });
    Ok(Parser { preamble, columns, width, header, totals, ..parser })
}

/// Finds the words that databases and R write for a missing text.
struct Nulls {
    dialect: Dialect,
    /// The columns of text, and whether the texts of each are all in quotes.
    columns: Vec<(usize, bool)>,
}

impl Nulls {
    const WORDS: [&str; 3] = ["\\N", "NA", "NULL"];

    fn new<'a>(
        columns: &[usize],
        sample: impl Iterator<Item = &'a [u8]> + Clone,
        dialect: Dialect,
    ) -> Self {
        let is_quoted = |at: usize| {
            let is_text =
                |cell: &&[u8]| !cell.is_empty() && !Self::WORDS.map(str::as_bytes).contains(cell);
            let cells = sample.clone().filter_map(|row| dialect.spellings(row).nth(at));
            let mut texts = cells.filter(is_text).peekable();
            texts.peek().is_some() && texts.all(|cell| dialect.encloses(cell))
        };
        Self { dialect, columns: columns.iter().map(|&at| (at, is_quoted(at))).collect() }
    }

    /// Empties those of the `cells` of `record` that are surely null.
    fn clear(&self, cells: &mut [Cow<str>], record: &str, rows: &mut Rows) {
        for &(at, is_quoted) in &self.columns {
            let Some(cell) = cells.get_mut(at).filter(|it| Self::WORDS.contains(&&***it)) else {
                continue;
            };
            if self.dialect.spellings(record.as_bytes()).nth(at) != Some(cell.as_bytes()) {
                continue;
            }
            if is_quoted || cell == "\\N" {
                (*cell, rows.has_nulls) = ("".into(), true);
            } else {
                rows.has_null_words |= self.columns.len() == 1;
            }
        }
    }
}

/// The frame and the width of the header, in a table that has no other row.
pub(super) fn lone_header(
    file: &Batch,
    dialect: Dialect,
    options: &ReadOptions,
) -> Result<(Option<usize>, usize), String> {
    let header = (0..file.frames.len()).find(|&frame| !dialect.is_blank(file.frame(frame)));
    let row = String::from_utf8_lossy(header.map_or(&[][..], |frame| file.frame(frame)));
    let names = dialect.cells(&row).unwrap_or_default();
    if let Some(mark) = &options.mark {
        fields::check_unused(mark, names.iter().map(|name| &**name))?;
    }
    Ok((header, names.len()))
}

/// Whether a table's only row is a header. If it is a table by guess, the row must have a name that
/// the user gave, or it may be a plain line.
pub(super) fn is_header(
    row: &[u8],
    dialect: Dialect,
    is_guess: bool,
    options: &ReadOptions,
) -> bool {
    let Ok(Ok(cells)) = str::from_utf8(row).map(|row| dialect.cells(row)) else { return false };
    let row = Row { frame: 0, cells };
    match options.header {
        Some(line) => line == 1,
        None if is_guess && options.field.as_ref().is_some_and(|name| !row.names(name)) => false,
        None => header::find(&[row], options) == Ok((0, true)),
    }
}
