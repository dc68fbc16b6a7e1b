//! CSV, TSV and their kin.

use super::collector::Collector;
use super::fields::{self, Field, Kind, Value, plain_name};
use super::header::{self, Row};
use super::numbers;
use super::parser::Parser;
use super::sniff::commonest;
use crate::ReadOptions;
use crate::error::excerpt;
use crate::stream::{Batch, Dialect};

const SAMPLE_ROWS: usize = 200;

pub(super) fn parser(
    batch: &Batch,
    dialect: Dialect,
    collector: &mut Collector,
) -> Result<Parser, String> {
    let given = collector.options.header;
    let row = |frame| {
        let cells = dialect.cells(str::from_utf8(batch.frame(frame)).ok()?).ok()?;
        Some(Row { frame, cells })
    };
    let mut filled = (0..batch.frames.len())
        .filter(|&frame| !dialect.is_blank(batch.frame(frame)))
        .skip_while(|&frame| given.is_some_and(|line| batch.line(frame) < line as u64))
        .peekable();
    let first = *filled.peek().ok_or("it has no header on the line that --header gives")?;
    let rows: Vec<Row> = filled.filter_map(row).take(SAMPLE_ROWS).collect();
    if rows.first().is_none_or(|row| row.frame != first) {
        let cause = "its quotes or its encoding are broken (see --delimiter, --header, --encoding)";
        return Err(format!("line {}: {cause}", batch.line(first)));
    }
    let (start, has_header) = match given {
        Some(line) => (0, line > 0),
        None => header::find(&rows, collector.options)?,
    };
    let (top, data) = (&rows[start], &rows[start + usize::from(has_header)..]);
    if given.is_none() && !has_header {
        collector
            .note("the table has no header, so its columns are numbered (see --header)".into());
    } else if start > 0 {
        collector.note(format!("the header is on line {} (see --header)", batch.line(top.frame)));
    }
    if let Some((row, _)) = data.split_first().filter(|(row, below)| header::is_labels(row, below))
    {
        let line = batch.line(row.frame);
        collector
            .note(format!("line {line} may be a row of units or names, but is read as a record"));
    }
    let name =
        |at: usize| if has_header { top.cells[at].trim().into() } else { (at + 1).to_string() };
    let comma = has_decimal_commas(data);
    let fields: Vec<Field> = (0..top.cells.len())
        .map(|at| Field { name: name(at), kind: column_kind(data, at) })
        .collect();
    let choice = fields::choose(&fields, collector)?;
    if let Value::Numbers(columns) = &choice.value {
        check_grouping(data, columns, dialect)?;
    }
    // Spreadsheets pad rows with empty cells, and leave those at the end out.
    let width = fields.len();
    let is_used =
        |field: &Field| field.kind != Kind::Unknown || has_header && !field.name.is_empty();
    let least = fields.iter().rposition(is_used).map_or(1, |at| at + 1);
    let parser = Parser::new(choice.shape, move |record, rows| {
        let cells = dialect.cells(record)?;
        if cells.len() < least || cells.iter().skip(width).any(|cell| !cell.trim().is_empty()) {
            return Err(format!("expected {least} cells, found {}", cells.len()));
        }
        let cell = |at: usize| cells.get(at).map_or("", |cell| cell);
        if let Some(id) = choice.id {
            rows.push_name(cell(id).trim_matches([' ', '\u{A0}']));
        }
        let scalar = &|at| Ok(cell(at).into());
        choice.push_scalars(scalar, rows)?;
        match &choice.value {
            Value::Joined(all) => fields::push_joined(all, scalar, rows)?,
            Value::Text(at) => rows.push_text(cell(*at)),
            Value::Vector(at) => numbers::push_list(cell(*at), rows)?,
            Value::Numbers(columns) => {
                for &at in columns {
                    rows.push_number(numbers::require(cell(at), comma)?)?;
                }
            }
        }
        Ok(())
    });
    let columns = fields[..least].iter().map(|field| plain_name(&field.name)).collect();
    let (preamble, header) = (top.frame + usize::from(has_header), has_header.then_some(top.frame));
    Ok(Parser { preamble, columns, width, header, ..parser })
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

/// Whether a table's only row is a header.
pub(super) fn is_header(row: &[u8], dialect: Dialect, options: &ReadOptions) -> bool {
    let Ok(Ok(cells)) = str::from_utf8(row).map(|row| dialect.cells(row)) else { return false };
    match options.header {
        Some(line) => line == 1,
        None => header::find(&[Row { frame: 0, cells }], options) == Ok((0, true)),
    }
}

fn has_decimal_commas(data: &[Row]) -> bool {
    let cells = data.iter().flat_map(|row| &row.cells);
    let marks = cells.map(|cell| (numbers::parse(cell, true), numbers::parse(cell, false)));
    let telling = marks.filter(|(comma, point)| comma.is_some() != point.is_some());
    commonest(telling.map(|(comma, _)| comma.is_some())).unwrap_or(false)
}

fn column_kind(data: &[Row], at: usize) -> Kind {
    let cells = data.iter().filter_map(|row| row.cells.get(at));
    let kinds = cells.map(|cell| cell.trim()).filter(|cell| !cell.is_empty()).map(|cell| {
        // Numbers with separators or units count too. They then fail by name, where a column taken
        // for text would be left out of the vector without a word.
        let is_figure =
            |c: char| c.is_ascii_digit() || c.is_whitespace() || "+-−.,'%$€£()".contains(c);
        if numbers::parse(cell, false).is_some() || numbers::parse(cell, true).is_some() {
            Kind::Number
        } else if let Some(width) = numbers::list_len(cell) {
            Kind::Vector(width)
        } else if cell.chars().all(is_figure) && cell.contains([',', '%', '$', '€', '£']) {
            Kind::Number
        } else {
            Kind::Text
        }
    });
    commonest(kinds).unwrap_or(Kind::Unknown)
}

/// Refuses numbers such as `1,234` when nothing shows whether the comma is a decimal mark.
fn check_grouping(data: &[Row], columns: &[usize], dialect: Dialect) -> Result<(), String> {
    let cells = data.iter().flat_map(|row| columns.iter().filter_map(|&at| row.cells.get(at)));
    let mut with_commas = cells.filter(|cell| cell.contains(',')).peekable();
    let Some(&example) = with_commas.peek() else { return Ok(()) };
    let may_be_grouped = |cell: &str| {
        let parts = cell.trim().trim_start_matches('-').split_once(',');
        parts.is_some_and(|(high, low)| high.len() <= 3 && !high.starts_with('0') && low.len() == 3)
    };
    if dialect.delimiter != b';' && with_commas.all(|cell| may_be_grouped(cell)) {
        return Err(format!(
            "the comma in {} may mark decimals or thousands; save the numbers without it",
            excerpt(example)
        ));
    }
    Ok(())
}
