//! The rows of a sheet as CSV or TSV.

use super::sink::Sink;
use crate::Result;
use crate::read::xlsx::Cell;
use crate::write::Output;

pub(super) struct Delimited<'a> {
    pub(super) output: &'a mut Output,
    pub(super) delimiter: char,
    pub(super) width: usize,
}

impl Sink for Delimited<'_> {
    fn row(&mut self, _: usize, cells: &[Cell]) -> Result<()> {
        let mut line = String::new();
        for at in 0..self.width.max(cells.len()) {
            line.extend((at > 0).then_some(self.delimiter));
            let text = match cells.get(at) {
                Some(Cell { value: calamine::DataRef::Error(error), .. }) => {
                    error.to_string().into()
                }
                other => other.map(Cell::text).unwrap_or_default(),
            };
            let guard = if would_run(&text) { "'" } else { "" };
            if text.contains([self.delimiter, '"', '\n', '\r']) {
                line.extend(["\"", guard, &text.replace('"', "\"\""), "\""]);
            } else {
                line.extend([guard, &text]);
            }
        }
        line.push('\n');
        self.output.put(line.as_bytes())
    }
}

/// Whether a spreadsheet would run this text. A phone number or a dash is left as it is.
fn would_run(text: &str) -> bool {
    let calls = |pair: &[u8]| pair[0].is_ascii_alphabetic() && b"(|!".contains(&pair[1]);
    text.starts_with('=')
        || text.starts_with(['+', '-', '@']) && text.as_bytes().windows(2).any(calls)
}
