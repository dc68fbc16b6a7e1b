//! CSV, TSV and their kin.

use super::collector::Collector;
use super::fields;
use super::header::{self, Row};
use super::parser::Parser;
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
    let parser = Parser::new(shape, move |record, rows| {
        if is_open && Dialect::may_be_rows(record.as_bytes(), width) {
            let cause =
                "a quotation spans lines that could each be a row; give --quoting yes or no";
            return rows.refuse(cause.into());
        }
        match &dialect.cells(record)?[..] {
            // With one column, a delimiter is part of the text.
            [_, more @ ..]
                if width == 1
                    && header.is_some()
                    && more.iter().any(|it| !it.trim().is_empty()) =>
            {
                table.push(&[without_line_end(record).into()], rows)
            }
            cells => table.push(cells, rows),
        }
    });
    Ok(Parser { preamble, columns, width, header, totals, ..parser })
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
