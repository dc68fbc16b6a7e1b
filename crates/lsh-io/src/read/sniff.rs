//! Judges a text file's format and dialect from its start.

use std::collections::BTreeMap;
use std::path::Path;

use serde::de::IgnoredAny;

use crate::format::inner_extension;
use crate::stream::{Dialect, Frames, Framing, without_non_finite};
use crate::{Format, ReadOptions, Want};

/// In order of preference: where a semicolon and a comma both fit, the commas are decimal.
const DELIMITERS: &[u8] = b"\t;,|";

const SAMPLE_ROWS: usize = 200;

pub(super) fn describe_binary(head: &[u8]) -> &'static str {
    match head {
        [b'P', b'K', 3, 4, ..] => {
            "it is a zip archive, such as .xlsx or .npz; unpack it, or save it as CSV or .npy"
        }
        [0xFD, b'7', b'z', b'X', b'Z', ..] | [b'B', b'Z', b'h', ..] => {
            "only gzip and zstd are decompressed; pipe the file through xz -dc or bzip2 -dc"
        }
        _ => "it is not text; name its format with --input-format, or its encoding with --encoding",
    }
}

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
    if may_be_json && starts_like_json(frames) {
        Format::Json
    } else if is_table {
        Format::Csv
    } else if !wants_vectors(frames, options) {
        Format::Lines
    } else if first_row.contains(&b':') {
        Format::Svmlight
    } else if first_row.iter().any(|byte| b",;".contains(byte)) {
        Format::Csv
    } else {
        Format::Lines
    }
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
        Format::Json | Format::JsonLines => json_framing(format, frames),
        Format::Svmlight => Framing::NumberLines,
        _ if wants_vectors(frames, options) => Framing::NumberLines,
        _ if options.want == Want::Codes => Framing::SymbolLines,
        _ => Framing::Lines,
    }
}

/// People give arrays and JSON Lines each other's extensions, so the content decides.
fn json_framing(format: Format, frames: &Frames) -> Framing {
    let is_value = |line: &[u8]| serde_json::from_slice::<IgnoredAny>(line).is_ok();
    let mut lines = filled_lines(frames);
    let (first, second) = (lines.next().unwrap_or_default(), lines.next());
    match first {
        [b'[', inside @ ..] => {
            let is_record = match inside.trim_ascii_start() {
                [b'-' | b'0'..=b'9', ..] => format == Format::JsonLines || is_value(first),
                // Arrays of objects, one after another, are the pages of one list.
                [] | [b'{' | b']', ..] => false,
                _ => second.is_some() && is_value(first),
            };
            if is_record { Framing::JsonLines } else { Framing::JsonArray }
        }
        [b'{'] => Framing::JsonValues,
        _ if format == Format::JsonLines || is_value(first) || second.is_some_and(is_value) => {
            Framing::JsonLines
        }
        _ => Framing::JsonValues,
    }
}

fn rows(frames: &Frames, dialect: Dialect) -> impl Iterator<Item = &[u8]> {
    let (mut rest, is_whole) = frames.head();
    let rows = std::iter::from_fn(move || {
        let len = dialect.row_len(rest, is_whole).filter(|&len| len > 0)?;
        rest.split_off(..len)
    });
    rows.filter(move |row| !dialect.is_blank(row))
}

fn dialect(format: Format, frames: &Frames, options: &ReadOptions) -> Dialect {
    let with = |delimiter| {
        let quoted = Dialect { delimiter, quoting: true };
        let plain = delimiter == b'\t' && rows(frames, quoted).any(|r| quoted.has_stray_quotes(r));
        Dialect { delimiter, quoting: !plain }
    };
    // Excel writes and obeys a first line of the form `sep=;`.
    let declared = match filled_lines(frames).next() {
        Some(&[b's', b'e', b'p', b'=', delimiter]) if delimiter.is_ascii() => Some(delimiter),
        _ => None,
    };
    if let Some(delimiter) = options.delimiter.map(|given| given.0).or(declared) {
        return with(delimiter);
    }
    let usual = if format == Format::Tsv { b'\t' } else { b',' };
    let mut best = (with(usual), 0.0);
    for dialect in DELIMITERS.iter().map(|&delimiter| with(delimiter)) {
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
    best.0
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

/// The commonest value, and the earliest of those that are equally common.
pub(super) fn commonest<T: Ord>(values: impl Iterator<Item = T>) -> Option<T> {
    let mut counts = BTreeMap::new();
    for (position, value) in values.enumerate() {
        counts.entry(value).or_insert((0usize, std::cmp::Reverse(position))).0 += 1;
    }
    counts.into_iter().max_by_key(|&(_, rank)| rank).map(|(value, _)| value)
}
