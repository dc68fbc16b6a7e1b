//! Rows of cells, from a delimited file or a sheet, as records.

use std::borrow::Cow;
use std::collections::HashSet;

use super::collector::Collector;
use super::fields::{self, Choice, Field, Kind, Value, plain_name};
use super::figures::{self, Style, is_figure};
use super::header::{self, Row, column};
use super::printed::Notation;
use super::rows::{Parsed, Rows, Shape};
use super::vote::{commonest, most};
use super::{numbers, totals};
use crate::error::excerpt;
use crate::{ReadOptions, Want};

/// Where a table's cells come from.
#[derive(Debug, Clone, Copy)]
pub(super) enum Origin {
    /// Delimited text. R puts the first cell of every row in quotes.
    Text { delimiter: u8, quotes_first_cells: bool },
    /// A sheet, whose numbers have been written with a decimal point.
    #[cfg_attr(not(feature = "xlsx"), allow(dead_code))]
    Sheet,
}

/// How the rows of one table become records.
pub(super) struct Table {
    pub(super) shape: Shape,
    /// The frames before the first record.
    pub(super) preamble: usize,
    pub(super) header: Option<usize>,
    /// The plain names of the columns in use.
    pub(super) columns: Vec<String>,
    pub(super) width: usize,
    choice: Choice,
    style: Style,
    /// An outer column that is not compared, where a row of totals has its title.
    title: Option<usize>,
    /// The columns that are empty in the sample, if a value in one could overturn the choice.
    empty: Vec<(usize, String)>,
}

impl Table {
    /// Judges a table by its first rows, of which there is one at least. `line` gives that of a frame.
    pub(super) fn new(
        rows: &[Row],
        origin: Origin,
        line: &dyn Fn(usize) -> u64,
        collector: &mut Collector,
    ) -> Result<Self, String> {
        let options = collector.options;
        let (start, has_header) = match options.header {
            Some(line) => (0, line > 0),
            None => header::find(rows, options)?,
        };
        let (top, mut data) = (&rows[start], &rows[start + usize::from(has_header)..]);
        if options.header.is_none() && !has_header {
            collector
                .note("the table has no header, so its columns are numbered (see --header)".into());
        }
        if options.header.is_none()
            && (start > 0 || has_header && top.cells.iter().any(|it| is_figure(it)))
        {
            let what = if has_header { "the header is" } else { "the records start" };
            collector.note(format!("{what} on line {} (see --header)", line(top.frame)));
        }
        if let Some((row, _)) =
            data.split_first().filter(|(row, below)| header::is_labels(row, below))
        {
            let line = line(row.frame);
            collector.warn(format!(
                "line {line} may be a row of units or names, but is read as a record"
            ));
        }
        let names = if has_header { names(top, data, origin) } else { numbered(&rows[start..]) };
        let whole: Vec<Row>;
        if let (Origin::Text { delimiter, .. }, 1, true) = (origin, names.len(), has_header) {
            let join = |row: &Row| row.cells.join(&char::from(delimiter).to_string()).into();
            let merge = |row: &Row| match row.cells[1..].iter().all(|it| it.trim().is_empty()) {
                true => Row { frame: row.frame, cells: vec![row.cells[0].to_string().into()] },
                false => Row { frame: row.frame, cells: vec![join(row)] },
            };
            whole = data.iter().map(merge).collect();
            data = &whole;
        }
        let describe = |(at, name)| describe(name, column(data, at), options.wanted());
        let fields: Vec<Field> = names.into_iter().enumerate().map(describe).collect();
        let choice = fields::choose(&fields, collector)?;
        let style = style(&fields, &choice, data, origin, options)?;
        // Spreadsheets pad rows with empty cells, and leave those at the end out.
        let is_used =
            |field: &Field| field.kind != Kind::Unknown || has_header && !field.name.is_empty();
        let least = fields.iter().rposition(is_used).map_or(1, |at| at + 1);
        let is_empty = |&at: &usize| {
            choice.is_provisional
                && fields[at].kind == Kind::Unknown
                && !choice.is_label(at)
                && !choice.value.positions().contains(&at)
        };
        Ok(Self {
            shape: choice.shape,
            preamble: top.frame + usize::from(has_header),
            header: has_header.then_some(top.frame),
            columns: fields[..least].iter().map(|field| plain_name(&field.name)).collect(),
            width: fields.len(),
            style,
            title: [0, 1, least - 1].into_iter().find(|at| !choice.value.positions().contains(at)),
            empty: (0..fields.len())
                .filter(is_empty)
                .map(|at| (at, fields[at].name.clone()))
                .collect(),
            choice,
        })
    }

    /// The columns that are compared as text.
    pub(super) fn texts(&self) -> &[usize] {
        match self.choice.value {
            Value::Text(_) | Value::Joined(_) => self.choice.value.positions(),
            _ => &[],
        }
    }

    /// The sums to keep, if the records are rows of numbers.
    pub(super) fn totals(&self) -> Option<totals::Totals> {
        match (&self.choice.value, self.shape) {
            (Value::Numbers(_), Shape::Dense(width)) => Some(totals::Totals::new(width)),
            _ => None,
        }
    }

    pub(super) fn push(&self, cells: &[Cow<str>], rows: &mut Rows) -> Parsed {
        let (least, choice) = (self.columns.len(), &self.choice);
        if cells.len() < least || cells.iter().skip(self.width).any(|cell| !cell.trim().is_empty())
        {
            let only =
                if let [only] = cells { format!(": {}", excerpt(only)) } else { String::new() };
            return Err(format!("expected {least} cells, found {}{only}", cells.len()));
        }
        let cell = |at: usize| cells.get(at).map_or("", |cell| cell);
        self.empty.iter().try_for_each(|(at, name)| choice.check_late(name, cell(*at), rows))?;
        if let Some(id) = choice.id {
            rows.push_name(cell(id).trim_matches([' ', '\u{A0}']));
        }
        let scalar = &|at| Ok(cell(at).into());
        choice.push_scalars(scalar, rows)?;
        match choice.value {
            Value::Joined(ref all) => fields::push_joined(all, scalar, rows),
            Value::Text(at) | Value::Messages(at) => {
                rows.push_text(cell(at));
                Ok(())
            }
            Value::Vector(at) => Notation::Vector.push(cell(at), rows),
            Value::Tokens(at) => Notation::Tokens.push(cell(at), rows),
            Value::Printed(at, notation) => notation.push(cell(at), rows),
            Value::Numbers(ref all) => {
                rows.has_totals_title = self.title.is_some_and(|at| totals::is_title(cell(at)));
                all.iter().try_for_each(|&at| {
                    let number = self.style.require(cell(at));
                    rows.push_number(number.map_err(|cause| self.explain(cause, at, cells))?)
                })
            }
        }
    }

    #[cold]
    fn explain(&self, cause: String, at: usize, cells: &[Cow<str>]) -> String {
        let is_totals = cells.iter().any(|cell| totals::is_title(cell));
        let has_numbers = cells.iter().any(|cell| is_figure(cell));
        let hint = match (is_totals, has_numbers) {
            (true, _) => "; the row seems to hold totals",
            (false, false) => "; the row may hold units or names",
            (false, true) => "",
        };
        let name = self.columns.get(at).map_or("", |name| name);
        format!("in the column {}, {cause}{hint}", excerpt(name))
    }
}

fn numbered(rows: &[Row]) -> Vec<String> {
    let width = commonest(rows.iter().map(|row| row.cells.len())).unwrap_or(1);
    (1..=width).map(|number| number.to_string()).collect()
}

fn names(header: &Row, data: &[Row], origin: Origin) -> Vec<String> {
    let mut names: Vec<String> = header.cells.iter().map(|cell| cell.trim().into()).collect();
    // NumPy writes its header as a comment.
    if let Some(name) = names[0].strip_prefix("# ").filter(|_| data.iter().all(is_all_figures)) {
        names[0] = name.trim_start().into();
    }
    // R gives the column of row names no cell in the header.
    let width = names.len() + 1;
    if let Origin::Text { quotes_first_cells, .. } = origin
        && !data.is_empty()
        && data.iter().all(|row| row.cells.len() == width)
        && column(data, width - 1).next().is_some()
        && column(data, 0).collect::<HashSet<_>>().len() == data.len()
    {
        let is_numeric = |at| header::is_numeric_column(data, at) == Some(true);
        let counts = column(data, 0).zip(1..).all(|(name, row)| name.parse() == Ok(row));
        let has_names = !is_numeric(0) && (1..width).all(is_numeric);
        if quotes_first_cells || width > 2 && (has_names || counts && is_numeric(width - 1)) {
            names.insert(0, String::new());
        }
    }
    names
}

fn is_all_figures(row: &Row) -> bool {
    row.cells.iter().all(|cell| is_figure(cell))
}

fn describe<'a>(name: String, cells: impl Iterator<Item = &'a str> + Clone, want: Want) -> Field {
    // Digits in groups may as well be a telephone number.
    let is_number = |cell: &str| {
        is_figure(cell)
            && (want == Want::Vectors
                || !cell.bytes().all(|it| it == b' ' || it.is_ascii_digit())
                || !cell.contains(' '))
    };
    let values = cells.clone().filter(|cell| !numbers::is_missing(cell));
    match commonest(values.clone().map(is_number)) {
        Some(true) => Field::of_figures(name, values),
        Some(false) => Field::of_strings(name, values),
        None => Field::new(name, Kind::Unknown),
    }
}

/// Whether a cell is a number with a unit, or with separators in the wrong places.
fn is_quantity(cell: &str) -> bool {
    let number = cell.trim_start_matches(['<', '>', '~', '≈', '\'', '=', '"', ' ']);
    let number = number.trim_end_matches(|it: char| !it.is_ascii_digit());
    let is_part = |it: char| it.is_ascii_digit() || ".,'".contains(it);
    let is_dotted = number.matches('.').count() > 1;
    let is_file = cell.split_once(number).is_some_and(|(_, rest)| rest.starts_with(['.', '_']));
    !is_file
        && cell.len() - number.len() <= 6
        && (is_figure(number) || !number.is_empty() && number.chars().all(is_part) && !is_dotted)
}

/// How the numbers that are compared are written.
fn style(
    fields: &[Field],
    choice: &Choice,
    data: &[Row],
    origin: Origin,
    options: &ReadOptions,
) -> Result<Style, String> {
    let Value::Numbers(chosen) = &choice.value else { return Ok(Style::of_sheet(None)) };
    for (at, field) in fields.iter().enumerate().filter(|_| options.field.is_none()) {
        let cells = || column(data, at).filter(|cell| !numbers::is_missing(cell));
        if field.kind == Kind::Text
            && !(choice.is_label(at) || chosen.contains(&at) || fields::is_id(&field.name))
            && !plain_name(&field.name).ends_with("name")
            && (most(cells().map(is_quantity))
                || 4 * cells().filter(|it| is_figure(it)).count() >= cells().count())
            && let Some(cell) = cells().find(|cell| !is_figure(cell)).or(cells().next())
        {
            return Err(format!(
                "the column {} has numbers, but {} is not one; mend it, or list the columns to \
                 compare with --field",
                excerpt(&field.name),
                excerpt(cell)
            ));
        }
    }
    let columns: Vec<Vec<&str>> = chosen.iter().map(|&at| column(data, at).collect()).collect();
    columns.iter().try_for_each(|cells| figures::check_units(cells.iter().copied()))?;
    match (origin, options.decimal) {
        (Origin::Sheet, mark) => Ok(Style::of_sheet(mark)),
        (Origin::Text { .. }, Some(mark)) => Ok(Style::new(mark)),
        (Origin::Text { delimiter, .. }, None) => Style::of(&columns, delimiter == b';'),
    }
}
