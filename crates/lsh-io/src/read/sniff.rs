//! Judges a text file's format and dialect from its start.

use std::path::Path;

use serde::de::IgnoredAny;

use super::header::{self, Row};
use super::vote::{commonest, most};
use super::{json, lines, numbers};
use crate::format::inner_extension;
use crate::stream::{Dialect, Frames, Framing, value_end, without_non_finite};
use crate::{Format, ReadOptions, Want};

/// In order of preference: where a semicolon and a comma both fit, the commas are decimal. The
/// last is Hive's.
const DELIMITERS: &[u8] = b"\t;,|\x01";

const SAMPLE_ROWS: usize = 200;

pub(super) const BINARY: &str =
    "it is not text; name its format with --input-format, or its encoding with --encoding";

fn filled_lines(frames: &Frames) -> impl Iterator<Item = &[u8]> {
    let lines = frames.head().0.split(|&byte| byte == frames.line_end);
    lines.map(<[u8]>::trim_ascii).filter(|line| !line.is_empty())
}

/// Whether lines are to be read as numbers.
fn wants_vectors(frames: &Frames, options: &ReadOptions) -> bool {
    if options.want != Want::TextsOrVectors || options.format.is_some() {
        return options.want == Want::Vectors;
    }
    let width = |line: &[u8]| {
        let cells = str::from_utf8(line).ok()?.split([' ', '\t', ',', ';', ':', '[', ']']);
        let mut cells = cells.filter(|cell| !cell.is_empty());
        let count = cells.try_fold(0, |count, it| it.parse::<f64>().ok().map(|_| count + 1))?;
        // Sparse rows differ in length.
        Some(if line.contains(&b':') { 0 } else { count }).filter(|_| count > 1)
    };
    let mut widths = Vec::from_iter(filled_lines(frames).filter(|line| line[0] != b'#').map(width));
    if !frames.head().1 {
        // The last line may be cut short.
        widths.pop();
    }
    widths.first().is_some_and(|first| first.is_some() && widths.iter().all(|it| it == first))
}

/// The format of a file whose name does not give it.
pub(super) fn format(path: &Path, frames: &Frames, options: &ReadOptions) -> Format {
    let has_fields = options.names().next().is_some();
    let is_table = has_fields || options.delimiter.is_some() || options.header.is_some();
    let is_txt = inner_extension(path).is_some_and(|name| name.eq_ignore_ascii_case("txt"));
    let may_be_json = !is_txt || has_fields || wants_vectors(frames, options);
    let first_row = filled_lines(frames).find(|line| line[0] != b'#').unwrap_or_default();
    let has_broken_start = || matches!(first_row, [b'{' | b'[', ..]) && has_json_lines(frames);
    if may_be_json && (starts_like_json(frames) || has_broken_start()) {
        Format::Json
    } else if is_table {
        Format::Csv
    } else if !wants_vectors(frames, options) || has_printed_vectors(frames) {
        Format::Lines
    } else if first_row.contains(&b':') {
        Format::Svmlight
    } else if first_row.iter().any(|byte| b",;".contains(byte)) || blank_delimiter(frames).is_some()
    {
        Format::Csv
    } else {
        Format::Lines
    }
}

fn has_printed_vectors(frames: &Frames) -> bool {
    let first = filled_lines(frames).next().and_then(|line| str::from_utf8(line).ok());
    first.is_some_and(lines::opens_vector)
}

fn is_value(line: &[u8]) -> bool {
    let is_valid = |line: &[u8]| serde_json::from_slice::<IgnoredAny>(line).is_ok();
    is_valid(line)
        || without_non_finite(&String::from_utf8_lossy(line))
            .is_some_and(|it| is_valid(it.as_bytes()))
}

/// Whether most of the lines after a first one, which may be broken, are JSON objects.
fn has_json_lines(frames: &Frames) -> bool {
    let lines = frames.head().0.split(|&byte| byte == frames.line_end);
    let lines = lines.filter(|line| !line.trim_ascii().is_empty()).skip(1).take(5);
    most(lines.map(|line| line.starts_with(b"{\"") && is_value(line)))
}

/// Whether the text opens with whole JSON objects or arrays, as far as it is known.
fn starts_like_json(frames: &Frames) -> bool {
    let (head, is_whole) = frames.head();
    let mended = without_non_finite(&String::from_utf8_lossy(head));
    let head = mended.as_ref().map_or(head, String::as_bytes);
    let mut values = serde_json::Deserializer::from_slice(head).into_iter::<IgnoredAny>();
    matches!(head.trim_ascii_start(), [b'{' | b'[', ..])
        && match values.next() {
            Some(Ok(_)) => {
                matches!(head[values.byte_offset()..].trim_ascii_start(), [] | [b'{' | b'[', ..])
            }
            Some(Err(error)) => error.is_eof() && !is_whole,
            None => false,
        }
}

pub(super) fn framing(format: Format, frames: &Frames, options: &ReadOptions) -> Framing {
    match format {
        Format::Csv | Format::Tsv => Framing::Table(dialect(format, frames, options)),
        Format::Json | Format::JsonLines => json_framing(format, frames, options),
        Format::Svmlight => Framing::NumberLines,
        // NumPy wraps a long vector over several lines.
        _ if wants_vectors(frames, options) && has_printed_vectors(frames) => Framing::JsonValues,
        _ if wants_vectors(frames, options) => Framing::NumberLines,
        _ if options.wanted() == Want::Codes => Framing::SymbolLines,
        _ => Framing::Lines,
    }
}

/// People give arrays and JSON Lines each other's extensions, so the content decides.
fn json_framing(format: Format, frames: &Frames, options: &ReadOptions) -> Framing {
    let is_line = format == Format::JsonLines;
    if options.format != Some(Format::JsonLines)
        && json::is_wrapper(frames.head().0, is_line, options)
    {
        return Framing::JsonArray;
    }
    let mut lines = filled_lines(frames);
    let (first, second) = (lines.next().unwrap_or_default(), lines.next());
    if let Some(framing) = chat_framing(frames, is_line) {
        return framing;
    }
    let is_list = |line: &[u8]| {
        line.starts_with(b"[") && !line[1..].trim_ascii_start().starts_with(b"{") && is_value(line)
    };
    let is_broken = || first != b"[" && !first.starts_with(b"[{") && has_json_lines(frames);
    match first {
        [b'[' | b'{', ..] if (first == b"{" || !is_value(first)) && is_broken() => {
            Framing::JsonLines
        }
        // An empty list is of the kind that the next one is.
        b"[]" => match filled_lines(frames).find(|&line| line != b"[]") {
            Some(next) if is_list(next) => Framing::JsonLines,
            _ => Framing::JsonArray,
        },
        [b'[', inside @ ..] => {
            let is_record = match inside.trim_ascii_start() {
                [b'-' | b'0'..=b'9', ..] if second.is_none() && has_hashes(first, options) => false,
                [b'-' | b'0'..=b'9', ..] => is_line || is_value(first),
                // Arrays of objects, one after another, are the pages of one list.
                [] | [b'{' | b']', ..] => false,
                [b'[', ..] => second.is_some() && is_value(first),
                _ => second.is_some_and(|second| is_value(first) || is_list(second)),
            };
            if is_record { Framing::JsonLines } else { Framing::JsonArray }
        }
        [b'{'] => Framing::JsonValues,
        _ if is_line || is_value(first) || second.is_some_and(is_value) => Framing::JsonLines,
        _ => Framing::JsonValues,
    }
}

/// The framing of lists of messages, one after another, each of which is a record.
fn chat_framing(frames: &Frames, is_line: bool) -> Option<Framing> {
    let mut head = frames.head().0.trim_ascii_start();
    while let Some(rest) = head.strip_prefix(b"[]") {
        head = rest.trim_ascii_start();
    }
    let end = head.starts_with(b"[").then(|| value_end(head, 0))??;
    let (first, rest) = head.split_at_checked(end)?;
    let is_one_line = !first.trim_ascii().contains(&frames.line_end);
    let is_record = rest.trim_ascii_start().starts_with(b"[") || is_line && is_one_line;
    let framing = if is_one_line { Framing::JsonLines } else { Framing::JsonValues };
    (is_record && json::is_chat(first.trim_ascii())).then_some(framing)
}

/// Whether a list has numbers too large to be the bytes of one code.
fn has_hashes(list: &[u8], options: &ReadOptions) -> bool {
    let mut numbers = list.split(|byte| !byte.is_ascii_digit());
    options.want == Want::Codes && numbers.any(|digits| digits.len() > 3)
}

/// The delimiter of rows of numbers under a header, if it is a tab or a single space.
fn blank_delimiter(frames: &Frames) -> Option<u8> {
    let mut lines = filled_lines(frames).map(String::from_utf8_lossy);
    let (names, row) = (lines.next()?, lines.next()?);
    let delimiter = if names.contains('\t') { '\t' } else { ' ' };
    let is_number = |cell: &str| numbers::parse(cell, false).is_some();
    let width = names.split(delimiter).count();
    let is_header = width > 1
        && !names.starts_with('#')
        && !names.contains([',', ';', '|'])
        && !names.split(delimiter).any(is_number);
    // R gives the column of row names no cell in the header.
    let fits = (width..=width + 1).contains(&row.split(delimiter).count())
        && row.split(delimiter).filter(|cell| is_number(cell)).count() > 1;
    (is_header && fits).then_some(delimiter as u8)
}

fn all_rows(frames: &Frames, dialect: Dialect) -> impl Iterator<Item = &[u8]> {
    let (mut rest, is_whole) = frames.head();
    std::iter::from_fn(move || {
        let len = dialect.row_len(rest, is_whole).filter(|&len| len > 0)?;
        rest.split_off(..len)
    })
}

fn rows(frames: &Frames, dialect: Dialect) -> impl Iterator<Item = &[u8]> {
    all_rows(frames, dialect).filter(move |row| !dialect.is_blank(row))
}

fn dialect(format: Format, frames: &Frames, options: &ReadOptions) -> Dialect {
    let with = |delimiter| {
        let quoting =
            options.quoting.unwrap_or_else(|| delimiter != b'\t' || !has_plain_quotes(frames));
        Dialect { delimiter, quoting }
    };
    // Excel writes and obeys a first line of the form `sep=;`.
    let declared = match filled_lines(frames).next() {
        Some(&[b's', b'e', b'p', b'=', delimiter]) if delimiter.is_ascii() => Some(delimiter),
        _ => None,
    };
    let blank = || blank_delimiter(frames).filter(|_| options.want == Want::Vectors);
    if let Some(delimiter) = options.delimiter.map(|given| given.0).or(declared).or_else(blank) {
        return with(delimiter);
    }
    let usual = if format == Format::Tsv { b'\t' } else { b',' };
    let mut best = (with(usual), 0.0);
    let occurs = |&&delimiter: &&u8| memchr::memchr(delimiter, frames.head().0).is_some();
    for dialect in DELIMITERS.iter().filter(occurs).map(|&delimiter| with(delimiter)) {
        let share = regularity(frames, dialect);
        // One column of sentences has commas in many rows, but not equally many in all.
        let needed = match (dialect.delimiter == usual, format) {
            (true, _) => 0.0,
            (false, Format::Tsv) => 1.0,
            (false, _) => 0.5,
        };
        if share >= needed && share > best.1 {
            best = (dialect, share);
        }
    }
    let is_other = best.0.delimiter != usual;
    if is_other && header::is_one_column(&sample(frames, best.0), options) {
        with(usual)
    } else {
        best.0
    }
}

fn sample(frames: &Frames, dialect: Dialect) -> Vec<Row<'_>> {
    let row =
        |(frame, row)| Some(Row { frame, cells: dialect.cells(str::from_utf8(row).ok()?).ok()? });
    let filled = all_rows(frames, dialect).enumerate().filter(|(_, row)| !dialect.is_blank(row));
    filled.take(SAMPLE_ROWS).filter_map(row).collect()
}

/// Whether the quotes of a tab-separated file are part of its text.
fn has_plain_quotes(frames: &Frames) -> bool {
    let (head, quoted) = (frames.head().0, Dialect { delimiter: b'\t', quoting: true });
    if memchr::memchr(b'"', head).is_none() {
        return false;
    }
    let rows = || rows(frames, quoted);
    let widths = rows().take(SAMPLE_ROWS).map(|row| quoted.first_cells(row, usize::MAX).0);
    let width = commonest(widths).unwrap_or(1);
    rows().any(|row| quoted.has_stray_quotes(row))
        || rows().any(|row| Dialect::may_be_rows(row, width))
            && !rows().any(|row| quoted.needs_quotes(row, width))
}

/// The share of rows that have the commonest number of cells, of the numbers above one.
fn regularity(frames: &Frames, dialect: Dialect) -> f64 {
    let widths: Vec<usize> = (rows(frames, dialect).take(SAMPLE_ROWS))
        .map(|row| dialect.cells(&String::from_utf8_lossy(row)).map_or(0, |cells| cells.len()))
        .collect();
    let Some(width) = commonest(widths.iter().copied().filter(|&width| width > 1)) else {
        return 0.0;
    };
    widths.iter().filter(|&&other| other == width).count() as f64 / widths.len() as f64
}
