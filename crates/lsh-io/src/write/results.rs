//! Rows of two ids and a score.

use std::io::{self, Write};
use std::str::FromStr;

use crate::{Error, Id, Result};

const BUFFER_BYTES: usize = 128 << 10;

/// How results are written.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ResultFormat {
    /// One header line, and cells separated by tabs, with backslash escapes.
    #[default]
    Tsv,
    /// One header line, and cells separated by commas, quoted where needed.
    Csv,
    /// One object a line.
    JsonLines,
}

impl FromStr for ResultFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "tsv" => Ok(Self::Tsv),
            "csv" => Ok(Self::Csv),
            "jsonl" => Ok(Self::JsonLines),
            _ => Err(Error::Usage(format!("the format must be tsv, csv or jsonl, not {name:?}"))),
        }
    }
}

/// Writes rows of two ids and a score. No id can break a row or act as a spreadsheet formula.
///
/// # Example
///
/// ```
/// use lsh_io::{Id, ResultFormat, ResultWriter};
///
/// let mut writer = ResultWriter::new(Vec::new(), ResultFormat::Csv, ["a", "b", "score"])?;
/// writer.write(Id::Number(0), Id::Text("owl, barn"), 0.5)?;
/// assert_eq!(writer.finish()?, b"a,b,score\n0,\"owl, barn\",0.5\n");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct ResultWriter<W> {
    writer: W,
    encoder: Encoder,
}

impl<W: Write> ResultWriter<W> {
    /// Starts a table with these column names.
    ///
    /// # Errors
    ///
    /// The header cannot be encoded.
    pub fn new(writer: W, format: ResultFormat, columns: [&str; 3]) -> io::Result<Self> {
        Ok(Self { writer, encoder: Encoder::new(format, columns)? })
    }

    /// Writes one row.
    ///
    /// # Errors
    ///
    /// The writer fails.
    #[inline]
    pub fn write(&mut self, a: Id<'_>, b: Id<'_>, score: f64) -> io::Result<()> {
        self.encoder.row(a, b, score)?;
        if self.encoder.buffer.len() >= BUFFER_BYTES {
            self.writer.write_all(&self.encoder.buffer)?;
            self.encoder.buffer.clear();
        }
        Ok(())
    }

    /// Writes the rows that are still buffered, and returns the writer.
    ///
    /// # Errors
    ///
    /// The writer fails.
    pub fn finish(mut self) -> io::Result<W> {
        self.writer.write_all(&self.encoder.buffer)?;
        Ok(self.writer)
    }
}

#[derive(Debug)]
struct Encoder {
    format: ResultFormat,
    /// What comes before each of the three cells, and after the last.
    glue: [String; 4],
    buffer: Vec<u8>,
}

impl Encoder {
    fn new(format: ResultFormat, columns: [&str; 3]) -> io::Result<Self> {
        let mut buffer = Vec::new();
        let glue = if format == ResultFormat::JsonLines {
            let [a, b, score] = columns.map(serde_json::to_string);
            [format!("{{{}:", a?), format!(",{}:", b?), format!(",{}:", score?), "}\n".into()]
        } else {
            let between = if format == ResultFormat::Tsv { "\t" } else { "," };
            writeln!(buffer, "{}", columns.join(between))?;
            ["", between, between, "\n"].map(String::from)
        };
        Ok(Self { format, glue, buffer })
    }

    fn row(&mut self, a: Id<'_>, b: Id<'_>, score: f64) -> io::Result<()> {
        let Self { format, glue, buffer } = self;
        for (id, glue) in [a, b].into_iter().zip(&*glue) {
            buffer.extend_from_slice(glue.as_bytes());
            match (id, *format) {
                (Id::Number(id), _) => buffer.extend(itoa::Buffer::new().format(id).as_bytes()),
                (Id::Text(id), ResultFormat::Tsv) => push_tsv(id, buffer),
                (Id::Text(id), ResultFormat::Csv) => push_csv(id, buffer),
                (Id::Text(id), ResultFormat::JsonLines) => serde_json::to_writer(&mut *buffer, id)?,
            }
        }
        buffer.extend_from_slice(glue[2].as_bytes());
        if score.is_finite() || *format != ResultFormat::JsonLines {
            push_score(score, buffer);
        } else {
            buffer.extend_from_slice(b"null");
        }
        buffer.extend_from_slice(glue[3].as_bytes());
        Ok(())
    }
}

/// Whole numbers exactly, and others to the precision of a 32-bit float, which hides the rounding
/// in `1 - distance`.
fn push_score(score: f64, buffer: &mut Vec<u8>) {
    let (mut whole, mut float) = (itoa::Buffer::new(), ryu::Buffer::new());
    let digits = if f64::from(score as i32) == score {
        whole.format(score as i32)
    } else if (score as f32).is_normal() {
        float.format_finite(score as f32)
    } else {
        float.format(score)
    };
    buffer.extend_from_slice(digits.as_bytes());
}

/// Whether a spreadsheet would evaluate this cell. A signed number is harmless.
fn is_formula(text: &str) -> bool {
    let text = text.trim_start();
    text.starts_with(['=', '+', '-', '@']) && !text.parse::<f64>().is_ok_and(f64::is_finite)
}

pub(super) fn push_tsv(text: &str, buffer: &mut Vec<u8>) {
    if is_formula(text) {
        buffer.push(b'\'');
    } else if text.starts_with('"') {
        // A reader that knows quotes would run on to the next one.
        buffer.push(b'\\');
    }
    for byte in text.bytes() {
        match byte {
            b'\t' => buffer.extend(b"\\t"),
            b'\n' => buffer.extend(b"\\n"),
            b'\r' => buffer.extend(b"\\r"),
            b'\\' => buffer.extend(b"\\\\"),
            ..b' ' => buffer.extend(format!("\\x{byte:02x}").bytes()),
            _ => buffer.push(byte),
        }
    }
}

fn push_csv(text: &str, buffer: &mut Vec<u8>) {
    let guard = if is_formula(text) { "'" } else { "" };
    if text.contains([',', ';', '"', '\t', '\n', '\r']) {
        buffer.extend(format!("\"{guard}{}\"", text.replace('"', "\"\"")).bytes());
    } else {
        buffer.extend(guard.bytes().chain(text.bytes()));
    }
}
