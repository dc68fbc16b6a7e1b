//! Finds a table's header among titles and data.

use std::borrow::Cow;

use super::fields::{plain_name, split_names};
use super::numbers;
use super::sniff::commonest;
use crate::ReadOptions;
use crate::error::excerpt;

/// Titles and notes take at most this many rows.
const MOST_TITLES: usize = 20;

/// A cell with more characters than this is more likely a text than a column's name.
const LONGEST_NAME: usize = 80;

/// A row that is not blank.
pub(super) struct Row<'a> {
    pub(super) frame: usize,
    pub(super) cells: Vec<Cow<'a, str>>,
}

impl Row<'_> {
    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.trim().is_empty()).count()
    }

    fn names(&self, name: &str) -> bool {
        let has = |name: &str| {
            let name = plain_name(name);
            self.cells.iter().any(|cell| plain_name(cell) == name)
        };
        split_names(name, &has).into_iter().all(has)
    }
}

/// Where the table starts: the position of its first row, and whether that is a header.
pub(super) fn find(rows: &[Row], options: &ReadOptions) -> Result<(usize, bool), String> {
    let top = &rows[..rows.len().min(MOST_TITLES + 1)];
    let width = commonest(rows.iter().rev().map(|row| row.cells.len())).unwrap_or(1);
    let first = (0..top.len()).find(|&at| !is_title(rows, at, width)).unwrap_or(0);
    // A number names a column of a table without a header, so it says nothing here.
    let names: Vec<_> =
        options.names().filter(|name| !name.starts_with(|c: char| c.is_ascii_digit())).collect();
    let has_names = |row: &Row| !names.is_empty() && names.iter().all(|name| row.names(name));
    if has_names(&rows[first]) {
        return Ok((first, true));
    }
    if let Some(at) = top.iter().position(has_names) {
        return Ok((at, true));
    }
    if is_data(&rows[first], &rows[first + 1..]) {
        return Ok((first, false));
    }
    match rows[first].cells.iter().find(|cell| cell.trim().chars().count() > LONGEST_NAME) {
        Some(cell) => Err(format!(
            "{} does not look like a column's name; give the header's line with --header, or \
             --header 0 if there is none",
            excerpt(cell)
        )),
        None => Ok((first, true)),
    }
}

fn is_title(rows: &[Row], at: usize, width: usize) -> bool {
    let row = &rows[at];
    let Some(next) = rows.get(at + 1) else { return false };
    let stands_apart = next.frame > row.frame + 1;
    if width == 1 {
        // A file with a blank line after every row has no title.
        let rest_is_together = rows.get(at + 2).is_some_and(|third| third.frame == next.frame + 1);
        return row.cells[0].starts_with("sep=") || at == 0 && stands_apart && rest_is_together;
    }
    let only_first_cell = row.filled() == 1 && !row.cells[0].trim().is_empty();
    let is_short = row.cells.len() < width || row.filled() * 2 <= width;
    let is_comment = row.cells[0].starts_with('#') && row.cells.len() != width;
    // Names of groups of columns, from merged cells, stand above the real header.
    let has_merged = row.cells[1..].iter().any(|cell| cell.trim().is_empty())
        || row.cells.windows(2).any(|pair| pair[0] == pair[1]);
    let is_grouping = has_merged && next.filled() == width && is_labels(next, &rows[at + 2..]);
    only_first_cell
        || is_comment
        || is_grouping
        || is_short && (stands_apart || row.cells.len() + 1 < width)
}

fn is_numeric(cell: &str) -> bool {
    numbers::parse(&cell.replace(',', "."), false).is_some() || numbers::list_len(cell).is_some()
}

/// Whether most filled cells of a column are numeric, if it has any.
fn is_numeric_column(rows: &[Row], at: usize) -> Option<bool> {
    let cells = rows.iter().filter_map(|row| row.cells.get(at));
    commonest(cells.filter(|cell| !cell.trim().is_empty()).map(|cell| is_numeric(cell)))
}

/// Whether a row has no numbers, and words above a column of them.
pub(super) fn is_labels(row: &Row, below: &[Row]) -> bool {
    let mut filled = row.cells.iter().enumerate().filter(|(_, cell)| !cell.trim().is_empty());
    !row.cells.iter().any(|cell| is_numeric(cell))
        && filled.any(|(at, _)| is_numeric_column(below, at) == Some(true))
}

/// Whether a first row has numbers or vectors wherever the rows below it do.
fn is_data(first: &Row, below: &[Row]) -> bool {
    let numeric_below =
        |&at: &usize| is_numeric_column(below, at).unwrap_or(is_numeric(&first.cells[at]));
    let mut numeric = (0..first.cells.len()).filter(numeric_below).peekable();
    numeric.peek().is_some()
        && numeric.all(|at| is_numeric(&first.cells[at]))
        && !is_counting(first, below)
}

/// pandas names unnamed columns 0, 1, 2 and so on. Above fractions, such a row is a header.
fn is_counting(first: &Row, below: &[Row]) -> bool {
    let numbers = first.cells.iter().filter_map(|cell| numbers::parse(cell, false).map(|_| cell));
    let has_fractions = |row: &Row| row.cells.iter().any(|cell| cell.contains(['.', ',']));
    numbers.clone().count() > 1
        && numbers.enumerate().all(|(at, cell)| cell.trim() == at.to_string())
        && below.iter().any(has_fractions)
}
