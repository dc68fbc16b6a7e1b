//! The rows and cells of delimited text.
//!
//! The usual CSV readers take an unclosed quote as the start of a cell that swallows the rest of
//! the file. This one reports it, and goes on at the next line.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr, memchr_iter, memchr3};

/// A cell with backslashes before its quotes must end within this many bytes.
const ESCAPED_BYTES: usize = 1 << 20;

/// How a table is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Dialect {
    pub(crate) delimiter: u8,
    /// Whether quotes enclose cells. Many tab-separated files treat them as plain text.
    pub(crate) quoting: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Quotes {
    None,
    Enclosing,
    /// They enclose the cell, and those within it follow a backslash, as Spark and R write them.
    Escaped,
    /// The cell starts with a quoted phrase and goes on.
    Literal,
    Broken,
}

impl Quotes {
    fn enclose(self) -> bool {
        matches!(self, Self::Enclosing | Self::Escaped)
    }
}

struct Cell {
    text: Range<usize>,
    quotes: Quotes,
    /// The position of the delimiter or line end after it.
    end: usize,
}

impl Dialect {
    /// The cell at `start`, or `None` if that depends on bytes still to come.
    fn cell(self, data: &[u8], start: usize, complete: bool) -> Option<Cell> {
        let skip_spaces = |at: usize| {
            let is_padding = |&&byte: &&u8| byte == b' ' && self.delimiter != b' ';
            at + data[at..].iter().take_while(is_padding).count()
        };
        let next_break = |data: &[u8]| memchr3(self.delimiter, b'\n', b'\r', data);
        let open = skip_spaces(start);
        let mut quotes = Quotes::None;
        if self.quoting && data.get(open) == Some(&b'"') {
            quotes = Quotes::Broken;
            let first = memchr(b'"', &data[open + 1..]).map(|len| open + 1 + len);
            if let Some(first) = first.filter(|&first| data[first - 1] == b'\\')
                && let Some(cell) = self.escaped_cell(data, open, first, complete)?
            {
                return Some(cell);
            }
            let close = first.and_then(|first| closing_quote(data, first));
            match close.map(|close| (close, skip_spaces(close + 1))) {
                None if !complete => return None,
                None => {}
                Some((_, end)) if end == data.len() && !complete => return None,
                Some((close, end)) => {
                    if end == data.len() || [self.delimiter, b'\n', b'\r'].contains(&data[end]) {
                        return Some(Cell {
                            text: open + 1..close,
                            quotes: Quotes::Enclosing,
                            end,
                        });
                    }
                    if next_break(&data[open..close]).is_none() {
                        quotes = Quotes::Literal;
                    }
                }
            }
        }
        let end = next_break(&data[open..]).map(|len| open + len);
        let end = end.or(complete.then_some(data.len()))?;
        Some(Cell { text: start..end, quotes, end })
    }

    /// The cell that opens at `open` and has a backslash before its `first` inner quote, if only
    /// escapes make sense of it. The outer `None` is for when that depends on bytes to come.
    #[cold]
    fn escaped_cell(
        self,
        data: &[u8],
        open: usize,
        first: usize,
        complete: bool,
    ) -> Option<Option<Cell>> {
        let complete = complete || data.len() > open + ESCAPED_BYTES;
        let is_near = |at: &usize| *at < open + ESCAPED_BYTES;
        let near = &data[..data.len().min(open + ESCAPED_BYTES)];
        let known = |at: Option<usize>| (at.is_some() || complete).then_some(at);
        let is_break = |byte: &u8| [self.delimiter, b'\n', b'\r'].contains(byte);
        let ends_cell = |close: usize| {
            let is_filled = |&at: &usize| data[at] != b' ' || self.delimiter == b' ';
            let next = known((close + 1..near.len()).find(is_filled))?;
            Some(next.is_none_or(|at| is_break(&data[at])))
        };
        if !is_near(&first) {
            return Some(None);
        }
        if let Some(close) = known(closing_quote(near, first))?
            && ends_cell(close)?
        {
            // As in `"C:\temp\"`, unless the line's next quote cannot open a cell.
            let rest = &near[close + 1..];
            let next = known(memchr3(b'"', b'\n', b'\r', rest))?.filter(|&at| rest[at] == b'"');
            let opens = |at: usize| {
                let mut before = rest[..at].iter().rev();
                before.find(|&&it| it != b' ' || it == self.delimiter) == Some(&self.delimiter)
            };
            if close > first || next.is_none_or(opens) {
                return Some(None);
            }
        }
        let mut at = open + 1;
        while near.get(at).is_some_and(|&byte| byte != b'"') {
            at += if near[at] == b'\\' { 2 } else { 1 };
        }
        let Some(close) = known(Some(at).filter(|&at| at < near.len()))? else { return Some(None) };
        let end = close + 1;
        let is_closed = known(Some(end).filter(|&end| end < data.len()))?
            .is_none_or(|end| is_break(&data[end]));
        Some(is_closed.then_some(Cell { text: open + 1..close, quotes: Quotes::Escaped, end }))
    }

    /// The length of the first row with its line end, or `None` if that depends on bytes to come.
    pub(crate) fn row_len(self, data: &[u8], complete: bool) -> Option<usize> {
        let mut end = memchr3(b'"', b'\n', b'\r', data).unwrap_or(data.len());
        if data.get(end) == Some(&b'"') {
            end = self.cell(data, 0, complete)?.end;
            while data.get(end) == Some(&self.delimiter) {
                end = self.cell(data, end + 1, complete)?.end;
            }
        }
        match data[end..] {
            [] | [b'\r'] => complete.then_some(data.len()),
            [b'\r', b'\n', ..] => Some(end + 2),
            _ => Some(end + 1),
        }
    }

    fn raw_cells(self, row: &[u8]) -> impl Iterator<Item = Cell> {
        std::iter::successors(self.cell(row, 0, true), move |cell| {
            let more = row.get(cell.end) == Some(&self.delimiter);
            more.then(|| self.cell(row, cell.end + 1, true))?
        })
    }

    /// The cells of one row, unquoted.
    pub(crate) fn cells(self, row: &str) -> Result<Vec<Cow<'_, str>>, String> {
        let mut cells = Vec::new();
        for cell in self.raw_cells(row.as_bytes()) {
            let text = &row[cell.text];
            cells.push(match cell.quotes {
                Quotes::Enclosing if text.contains('"') => text.replace("\"\"", "\"").into(),
                Quotes::Escaped => {
                    let pieces = text.split("\\\\").map(|piece| piece.replace("\\\"", "\""));
                    Vec::from_iter(pieces).join("\\").into()
                }
                Quotes::Broken if self.delimiter != b'\t' => {
                    return Err("a quote is not closed, or one inside a cell is not doubled".into());
                }
                _ => text.into(),
            });
            if cells.len() > 2 * crate::limits::DIMENSIONS {
                return Err(format!("a row has over {} cells", 2 * crate::limits::DIMENSIONS));
            }
        }
        Ok(cells)
    }

    /// The cells of one row as they are written, with their quotes.
    pub(crate) fn spellings(self, row: &[u8]) -> impl Iterator<Item = &[u8]> {
        let mut start = 0;
        self.raw_cells(row)
            .map(move |cell| &row[std::mem::replace(&mut start, cell.end + 1)..cell.end])
    }

    /// Whether one of those is enclosed in quotes.
    pub(crate) fn encloses(self, cell: &[u8]) -> bool {
        self.raw_cells(cell).next().is_some_and(|cell| cell.quotes.enclose())
    }

    /// How many cells a row has, up to `most`, and where the last of those ends.
    pub(crate) fn first_cells(self, row: &[u8], most: usize) -> (usize, usize) {
        self.raw_cells(row).take(most).fold((0, 0), |(count, _), cell| (count + 1, cell.end))
    }

    /// Whether a row has a quote at the start of a cell that does not enclose it.
    pub(crate) fn has_stray_quotes(self, row: &[u8]) -> bool {
        self.raw_cells(row).any(|cell| matches!(cell.quotes, Quotes::Literal | Quotes::Broken))
    }

    /// Whether the lines of a tab-separated row could each be a row of `width` cells.
    pub(crate) fn may_be_rows(row: &[u8], width: usize) -> bool {
        let row = row.strip_suffix(b"\n").unwrap_or(row);
        let is_row =
            |line: &[u8]| !line.starts_with(b"\t") && memchr_iter(b'\t', line).count() + 1 == width;
        width > 1 && memchr(b'\n', row).is_some() && row.split(|&byte| byte == b'\n').all(is_row)
    }

    /// Whether a row shows that its writer quotes cells.
    pub(crate) fn needs_quotes(self, row: &[u8], width: usize) -> bool {
        let is_needed = |cell: Cell| {
            cell.quotes.enclose() && memchr3(b'"', self.delimiter, b'\n', &row[cell.text]).is_some()
        };
        self.raw_cells(row).any(is_needed) && !Self::may_be_rows(row, width)
    }

    /// Whether a row holds nothing. A lone `""` is how a single empty text is written.
    pub(crate) fn is_blank(self, row: &[u8]) -> bool {
        row.trim_ascii() != b"\"\""
            && self.raw_cells(row).all(|cell| row[cell.text].trim_ascii().is_empty())
    }
}

fn closing_quote(data: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr(b'"', &data[at..])?;
        if data.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}
