//! Fits text records to the one file that they go into: to its delimiter, its order of columns or
//! its kind of JSON, and with the columns that their folders' names held. No value is respelt.

use std::borrow::Cow;
use std::collections::HashMap;

use serde::de::IgnoredAny;
use serde_json::Value;

use super::writer::PartitionColumn;
use crate::Format;
use crate::layout::{Part, TextLayout};
use crate::progress::Tracker;
use crate::read::plain_name;
use crate::stream::{Decoder, Dialect, Frames, Framing};

const SAMPLE_LINES: usize = 200;

fn is_json(framing: Framing) -> bool {
    matches!(framing, Framing::JsonLines | Framing::JsonArray | Framing::JsonValues)
}

/// How `part` is framed in a file whose name gives `format`, or `None` if it cannot be of that format.
pub(super) fn framing(part: &Part, layout: &TextLayout, format: Option<Format>) -> Option<Framing> {
    // Under the extension that it came with, it stays as it is.
    let named = Format::from_path(&part.source.path);
    let Some(format) = format.filter(|&it| Some(it) != named) else { return Some(layout.framing) };
    let table = |delimiter| Framing::Table(Dialect { delimiter, quoting: true });
    match (layout.framing, format) {
        (Framing::Table(Dialect { delimiter: b'\t', .. }), Format::Csv) => Some(table(b',')),
        (same @ Framing::Table(Dialect { delimiter: b'\t', .. }), Format::Tsv) => Some(same),
        (Framing::Table(_), Format::Tsv) => Some(table(b'\t')),
        (same @ Framing::Table(_), Format::Csv) => Some(same),
        (json, Format::JsonLines) if is_json(json) => Some(Framing::JsonLines),
        (Framing::JsonLines, Format::Json) => Some(Framing::JsonArray),
        (json, Format::Json) if is_json(json) => Some(json),
        (same, Format::Lines) => Some(same),
        (Framing::Fasta, Format::Fasta) | (Framing::Fastq, Format::Fastq) => Some(layout.framing),
        (Framing::Fasta | Framing::Fastq, _) => None,
        (other, _) if is_json(other) || matches!(other, Framing::Table(_)) => None,
        (lines, _) => lines_are(format, part, layout).then_some(lines),
    }
}

/// Whether lines that were compared whole are records of `format`, as those of a piped table are.
fn lines_are(format: Format, part: &Part, layout: &TextLayout) -> bool {
    let open = |stream| Frames::new(Decoder::new(stream, Some(layout.charset.encoding)));
    let Ok(frames) = part.source.stream(&Tracker::new(None)).and_then(open) else { return false };
    let (head, is_whole) = frames.head();
    let mut lines: Vec<_> = head.split(|&byte| byte == frames.line_end).collect();
    lines.truncate(lines.len().saturating_sub(usize::from(!is_whole)).min(SAMPLE_LINES));
    let mut lines = lines.into_iter().filter(|line| !line.trim_ascii().is_empty());
    match format {
        Format::Json | Format::JsonLines => {
            lines.all(|line| serde_json::from_slice::<IgnoredAny>(line).is_ok())
        }
        Format::Csv | Format::Tsv => {
            let delimiter = if format == Format::Csv { b',' } else { b'\t' };
            let width = |line| Dialect { delimiter, quoting: true }.spellings(line).count();
            let first = lines.next().map(width);
            lines.all(|line| Some(width(line)) == first)
        }
        Format::Svmlight => layout.framing == Framing::NumberLines,
        other => !other.is_binary() && (part.format.is_none() || part.format == Some(other)),
    }
}

/// Whether the records of `other` can follow those of `first` in one file.
pub(super) fn can_follow(first: &TextLayout, other: &TextLayout) -> bool {
    match (first.framing, other.framing) {
        (Framing::Table(a), Framing::Table(b)) => {
            (a.quoting || a.delimiter == b.delimiter)
                && (first.columns == other.columns || order(first, other).is_some())
        }
        (a, b) => a == b || is_json(a) && is_json(b),
    }
}

/// Where each column of `first` is in `other`, if both have the same names, once each.
fn order(first: &TextLayout, other: &TextLayout) -> Option<Vec<usize>> {
    let mut positions: HashMap<&String, usize> = other.columns.iter().zip(0..).collect();
    let order: Option<_> = first.columns.iter().map(|name| positions.remove(name)).collect();
    order.filter(|_| first.columns.len() == other.columns.len())
}

/// What a frame is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Header,
    Record,
    /// A title or a blank line.
    Other,
}

/// The changes to the frames of one part.
pub(super) struct Reshape<'a> {
    from: Framing,
    to: Framing,
    /// The cells of the output's rows, without those that are added.
    width: usize,
    own_width: usize,
    order: Option<Vec<usize>>,
    added: Vec<(&'a PartitionColumn, Option<&'a str>)>,
}

impl<'a> Reshape<'a> {
    /// For the part at `position`, which has the layout `own`, in a file framed as `to`.
    pub(super) fn new(
        (first, own): (&TextLayout, &TextLayout),
        to: Framing,
        partitions: &'a [PartitionColumn],
        position: usize,
    ) -> Self {
        let added = partitions.iter().filter(|it| !first.columns.contains(&plain_name(&it.name)));
        Self {
            from: own.framing,
            to,
            width: first.width,
            own_width: own.width,
            order: order(first, own).filter(|_| first.columns != own.columns),
            added: added.map(|column| (column, column.values[position].as_deref())).collect(),
        }
    }

    /// The cells of the output's rows.
    pub(super) fn width(&self) -> usize {
        self.width + self.added.len()
    }

    /// The frame as it is written, if it is.
    #[inline]
    pub(super) fn frame<'b>(&self, frame: &'b [u8], role: Role) -> Option<Cow<'b, [u8]>> {
        let is_same = match (self.from, self.to) {
            (Framing::Table(from), Framing::Table(to)) => from.delimiter == to.delimiter,
            (from, to) => from == to,
        };
        match (self.from, self.to) {
            _ if is_same && self.order.is_none() && self.added.is_empty() => Some(frame.into()),
            _ if role == Role::Other && !is_same && frame.starts_with(b"sep=") => None,
            _ if role == Role::Other && (is_same || self.from.is_record(frame)) => {
                Some(frame.into())
            }
            _ if role == Role::Other => None,
            (Framing::Table(from), Framing::Table(to)) => {
                Some(self.row(frame, role, from, to).into())
            }
            (json, _) if is_json(json) => Some(self.json(frame).into()),
            _ => Some(frame.into()),
        }
    }

    fn row(&self, frame: &[u8], role: Role, from: Dialect, to: Dialect) -> Vec<u8> {
        let mut cells: Vec<&[u8]> = from.spellings(frame).collect();
        let (line, line_end) =
            frame.split_at(cells.iter().map(|it| it.len() + 1).sum::<usize>() - 1);
        // With one column, a delimiter is part of the text.
        let is_one_cell = self.width == 1 && !from.is_blank(&line[cells[0].len()..]);
        if is_one_cell {
            cells = vec![line];
        } else if role == Role::Header && cells.len() + 1 == self.own_width {
            // R leaves out the header's cell above the row names.
            cells.insert(0, b"");
        }
        let mut row = Vec::with_capacity(frame.len() + 32);
        for at in 0..self.width {
            let at = self.order.as_ref().and_then(|order| order.get(at)).unwrap_or(&at);
            match cells.get(*at).copied().unwrap_or_default() {
                cell if is_one_cell => push_cell(cell, to, &mut row),
                cell if from.delimiter == to.delimiter || from.encloses(cell) => row.extend(cell),
                cell => push_cell(cell, to, &mut row),
            }
            row.push(to.delimiter);
        }
        for (column, value) in &self.added {
            let text = if role == Role::Header { &column.name } else { value.unwrap_or("") };
            push_cell(text.as_bytes(), to, &mut row);
            row.push(to.delimiter);
        }
        row.pop();
        row.extend(line_end);
        row
    }

    fn json(&self, frame: &[u8]) -> Vec<u8> {
        let mut record = match self.to {
            to if to == self.from => frame.to_vec(),
            // No string holds a line end as it is, so all of them are white space.
            to => {
                let lines = frame.split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii);
                let line = lines.collect::<Vec<_>>().concat();
                let line = line.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&line);
                [if to == Framing::JsonArray { &b"\n"[..] } else { b"" }, line, b"\n"].concat()
            }
        };
        for (column, value) in &self.added {
            let key = Value::from(&*column.name).to_string();
            let members = serde_json::from_slice::<HashMap<String, IgnoredAny>>;
            let may_have = memchr::memmem::find(&record, key.as_bytes()).is_some();
            if may_have && members(&record).is_ok_and(|all| all.contains_key(&column.name)) {
                continue;
            }
            let value = match value {
                Some(number) if column.is_integer => (*number).to_owned(),
                other => Value::from(*other).to_string(),
            };
            let end = record[..memchr::memrchr(b'}', &record).unwrap_or(0)].trim_ascii_end().len();
            let comma = if record[..end].ends_with(b"{") { "" } else { "," };
            record.splice(end..end, format!("{comma}{key}:{value}").into_bytes());
        }
        record
    }
}

fn push_cell(text: &[u8], dialect: Dialect, row: &mut Vec<u8>) {
    let breaks = |byte: &u8| [dialect.delimiter, b'\n', b'\r'].contains(byte);
    if !text.iter().any(|byte| breaks(byte) || dialect.quoting && *byte == b'"') {
        return row.extend(text);
    }
    row.push(b'"');
    for &byte in text {
        row.extend(std::iter::repeat_n(byte, if byte == b'"' { 2 } else { 1 }));
    }
    row.push(b'"');
}
