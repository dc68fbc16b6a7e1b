//! Finds a table's header among titles and data.

use std::borrow::Cow;

use super::fields::{is_content, is_id, is_reference, plain_name, split_names};
use super::figures::is_figure;
use super::vote::{commonest, most};
use super::{numbers, printed};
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
    fn filled(&self) -> impl Iterator<Item = &str> + Clone {
        self.cells.iter().map(|cell| cell.trim()).filter(|cell| !cell.is_empty())
    }

    pub(super) fn names(&self, name: &str) -> bool {
        let has = |name: &str| {
            let name = plain_name(name);
            self.cells.iter().any(|cell| plain_name(cell) == name)
        };
        split_names(name, &has).into_iter().all(has)
    }
}

/// The cells of a column that are not empty.
pub(super) fn column<'a>(rows: &'a [Row], at: usize) -> impl Iterator<Item = &'a str> + Clone {
    let cells = rows.iter().filter_map(move |row| row.cells.get(at));
    cells.map(|cell| cell.trim()).filter(|cell| !cell.is_empty())
}

fn has_words(cell: &str, count: usize) -> bool {
    cell.split_whitespace().nth(count - 1).is_some()
}

/// Where the table starts: the position of its first row, and whether that is a header.
pub(super) fn find(rows: &[Row], options: &ReadOptions) -> Result<(usize, bool), String> {
    if is_one_column(rows, options) {
        return Ok((0, true));
    }
    let top = &rows[..rows.len().min(MOST_TITLES + 1)];
    let is_narrow = rows.iter().all(|row| row.cells[1..].iter().all(|cell| cell.trim().is_empty()));
    let widths = rows.iter().rev().map(|row| row.cells.len());
    let width = commonest(widths).filter(|_| !is_narrow).unwrap_or(1);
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
    match is_header(&rows[first], &rows[first + 1..], options) {
        Ok(true) => Ok((first, true)),
        // Short rows of numbers above the data are malformed records, not titles.
        Ok(false) => {
            let is_words = |row: &Row| !row.filled().all(is_figure);
            Ok((rows[..first].iter().rposition(is_words).map_or(0, |at| at + 1), false))
        }
        Err(doubt) => Err(format!(
            "{doubt}; give the header's line with --header, or --header 0 if there is none"
        )),
    }
}

/// Whether the first row names the only column, whose texts hold delimiters without quotes. A
/// title above a header looks much the same.
pub(super) fn is_one_column(rows: &[Row], options: &ReadOptions) -> bool {
    let [first, second, below @ ..] = rows else { return false };
    let [name] = &first.cells[..] else { return false };
    if options.names().next().is_some() {
        return options.names().all(|it| first.names(it) && !second.names(it));
    }
    let is_name = |cell: &str| !has_words(cell, 3) && (is_content(cell) || is_id(cell));
    let has_prose = second.filled().any(|cell| has_words(cell, 6));
    second.frame == first.frame + 1
        && !has_words(name, 3)
        && !name.starts_with(['#', '`'])
        && !name.starts_with("sep=")
        && (is_content(name) || has_prose)
        && !second.filled().any(is_name)
        && !(0..second.cells.len()).any(|at| is_numeric_column(below, at) == Some(true))
}

fn is_title(rows: &[Row], at: usize, width: usize) -> bool {
    let row = &rows[at];
    let Some(next) = rows.get(at + 1) else { return false };
    let stands_apart = next.frame > row.frame + 1;
    if width == 1 {
        // A file with a blank line after every row has no title.
        let rest_is_together = rows.get(at + 2).is_some_and(|third| third.frame == next.frame + 1);
        let is_remark =
            |row: &Row| row.cells[0].starts_with(['#', '`']) || row.filled().next().is_none();
        // Only a name that is surely one ends the remarks above it.
        let mut below = rows[at + 1..].iter().take(MOST_TITLES).skip_while(|row| is_remark(row));
        let is_name = |row: &Row| !has_words(&row.cells[0], 2) && is_content(&row.cells[0]);
        let is_above_name = (is_remark(row) || is_remark(next) && !is_name(row))
            && below.next().is_some_and(is_name);
        return row.cells[0].starts_with("sep=")
            || is_above_name
            || at == 0 && stands_apart && rest_is_together;
    }
    let filled = row.filled().count();
    let only_first_cell = filled == 1 && !row.cells[0].trim().is_empty();
    let is_short = row.cells.len() < width || filled * 2 <= width;
    // NumPy writes its header as a comment.
    let is_comment = row.cells[0].starts_with('#') && row.cells.len() != width;
    // Names of groups of columns, from merged cells, stand above the real header.
    let has_merged = row.cells[1..].iter().any(|cell| cell.trim().is_empty())
        || row.cells.windows(2).any(|pair| pair[0] == pair[1]);
    let is_grouping =
        has_merged && next.filled().count() == width && is_labels(next, &rows[at + 2..]);
    only_first_cell
        || is_comment
        || is_grouping
        || is_short && (stands_apart || row.cells.len() + 1 < width)
}

fn is_numeric(cell: &str) -> bool {
    is_figure(cell) || printed::list_len(cell).or_else(|| printed::bare_len(cell)).is_some()
}

/// Whether most values of a column are numeric, if it has any.
pub(super) fn is_numeric_column(rows: &[Row], at: usize) -> Option<bool> {
    let values = column(rows, at).filter(|cell| !numbers::is_missing(cell));
    commonest(values.take(MOST_TITLES).map(is_numeric))
}

/// Whether a row has no numbers, and words above a column of them.
pub(super) fn is_labels(row: &Row, below: &[Row]) -> bool {
    let mut filled = row.cells.iter().enumerate().filter(|(_, cell)| !cell.trim().is_empty());
    !row.cells.iter().any(|cell| is_numeric(cell))
        && filled.any(|(at, _)| is_numeric_column(below, at) == Some(true))
}

/// Whether a first row is unlike those below it, or the reason for doubt.
fn is_header(first: &Row, below: &[Row], options: &ReadOptions) -> Result<bool, String> {
    let cell = |at: usize| first.cells[at].trim();
    let columns = 0..first.cells.len();
    // A digest above digests, or a URL above URLs, is no name.
    let is_like_below = |at: usize| {
        let is_code = |it: &str| options.hex && printed::is_hex(it) && it.len() == cell(at).len();
        let is_value = |it: &str| is_reference(it) || is_code(it) && it.len() > 1;
        is_value(cell(at)) && most(column(below, at).map(is_value))
    };
    if columns.clone().any(is_like_below) {
        return Ok(false);
    }
    let is_numeric_below =
        |&at: &usize| is_numeric_column(below, at).unwrap_or(is_numeric(cell(at)));
    let (numbers, words): (Vec<usize>, Vec<usize>) =
        columns.filter(is_numeric_below).partition(|&at| is_numeric(cell(at)));
    if numbers.is_empty() {
        let has_prose = most(below.iter().map(|row| row.filled().any(|it| has_words(it, 4))));
        let is_text = |cell: &&str| {
            let is_sentence = has_words(cell, 8)
                && has_prose
                && words.is_empty()
                && !cell.ends_with(['?', ':', ')']);
            cell.chars().count() > LONGEST_NAME || is_sentence
        };
        let doubt = |cell| Err(format!("{} does not look like a column's name", excerpt(cell)));
        return first.filled().find(is_text).map_or(Ok(true), doubt);
    }
    let names: Vec<&str> = numbers.iter().map(|&at| cell(at)).collect();
    let doubt =
        || Err(format!("the row that has {} may be a header or a record", excerpt(names[0])));
    let run = names.iter().map(|name| name.parse::<u32>().ok()).collect::<Option<Vec<_>>>();
    let start = run.filter(|run| run.windows(2).all(|it| it[0] < it[1] && it[0] + 1 == it[1]));
    let start = start.map(|run| run[0]);
    if is_id(cell(0)) && (start.is_some() || !cell(0).is_empty() && !cell(0).contains(['-', ' '])) {
        return Ok(true);
    }
    // Wavelengths and the like name columns in order.
    let rises = names.iter().map(|name| numbers::parse(name, false)).is_sorted_by(|a, b| a < b)
        && !cell(0).contains(|it: char| it.is_ascii_digit());
    match words.iter().find(|&&at| !numbers::is_missing(cell(at))) {
        Some(_) if start.is_some() || words.len() > numbers.len() || words == [0] && rises => {
            return Ok(true);
        }
        Some(_) => return doubt(),
        None => {}
    }
    // pandas names unnamed columns 0, 1, 2 and so on; others number them from 1, or by years.
    let is_fraction = |cell: &str| cell.contains(['.', ',']);
    let has_fractions = numbers.iter().any(|&at| column(below, at).any(is_fraction));
    let are_fractions = numbers.iter().all(|&at| most(column(below, at).map(is_fraction)));
    let goes_on = column(below, numbers[0]).next() == Some(&names.len().to_string());
    match (start, names.len()) {
        (Some(0), 2..) if has_fractions => Ok(true),
        (Some(0), 2..) if below.is_empty() || goes_on => Ok(false),
        (Some(0), 8..) => Ok(true),
        (Some(0), 2..) | (Some(1900..2100), 2..) => doubt(),
        (Some(0), _) | (Some(1), 3..) if are_fractions => doubt(),
        (Some(0), 1) if column(below, numbers[0]).next().is_some_and(|it| it.len() > 16) => doubt(),
        _ => Ok(false),
    }
}
