//! Adds a cell to a row or a member to a JSON object, and leaves every other byte as it is.

use super::marker::{Mark, Marker};
use crate::Result;
use crate::layout::TextLayout;
use crate::stream::{Dialect, Framing, without_line_end};

/// A table's header with the name of the new column.
pub(in crate::write) fn header(frame: &[u8], layout: &TextLayout, marker: &Marker) -> Vec<u8> {
    match layout.framing {
        // R leaves out the header's cell above the row names.
        Framing::Table(dialect) => {
            with_cell(frame, dialect, dialect.first_cells(frame, layout.width).0, marker.column)
        }
        _ => frame.into(),
    }
}

/// The next record with its mark. `first` is the layout whose header the output has.
pub(in crate::write) fn record(
    frame: &[u8],
    first: &TextLayout,
    marker: &mut Marker,
) -> Result<Vec<u8>> {
    let mark = marker.next()?;
    if let Framing::Table(dialect) = first.framing {
        let whole = as_one_cell(frame, dialect).filter(|_| first.width == 1);
        let frame = whole.as_deref().unwrap_or(frame);
        return Ok(with_cell(frame, dialect, first.width, mark.text().unwrap_or_default()));
    }
    let quoted = |text: &str| serde_json::Value::from(text).to_string();
    let value = match mark {
        Mark::Text(text) => quoted(&text),
        Mark::Literal(json) => json,
        Mark::Null => "null".into(),
    };
    let members = frame[..memchr::memrchr(b'}', frame).unwrap_or(0)].trim_ascii_end();
    let comma = if members.ends_with(b"{") { "" } else { "," };
    let member = format!("{comma}{}:{value}", quoted(marker.column));
    Ok([members, member.as_bytes(), &frame[members.len()..]].concat())
}

/// A row of a table with one column in quotes, if its text holds the delimiter without them.
fn as_one_cell(row: &[u8], dialect: Dialect) -> Option<Vec<u8>> {
    let row = str::from_utf8(row).ok()?;
    let text = without_line_end(row);
    let has_more = dialect.cells(row).ok()?.iter().skip(1).any(|cell| !cell.trim().is_empty());
    has_more.then(|| format!("\"{}\"{}", text.replace('"', "\"\""), &row[text.len()..]).into())
}

/// `row` with a cell after its first `width`. Spreadsheets leave empty cells out, or add more.
fn with_cell(row: &[u8], dialect: Dialect, width: usize, text: &str) -> Vec<u8> {
    let (cells, end) = dialect.first_cells(row, width);
    let delimiter = char::from(dialect.delimiter);
    let cell = match text.contains([delimiter, '"', '\n', '\r']) {
        true if dialect.quoting => format!("\"{}\"", text.replace('"', "\"\"")),
        true => text.replace([delimiter, '\n', '\r'], " "),
        false => text.into(),
    };
    [&row[..end], &vec![dialect.delimiter; width + 1 - cells], cell.as_bytes(), &row[end..]]
        .concat()
}
