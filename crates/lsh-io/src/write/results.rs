//! Rows of two ids and a score.

use std::io::{self, Write};
use std::path::Path;
use std::str::FromStr;

use super::name;
use crate::{Error, Format, Id, Result};

const BUFFER_BYTES: usize = 128 << 10;

const NAMES: &str = "tsv, csv, jsonl or json";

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
    /// One array of objects.
    Json,
}

impl ResultFormat {
    /// The format for a file at `path`: the one that is `given`, else that of its extension, else TSV.
    ///
    /// # Errors
    ///
    /// The extension is that of a format in which results cannot be written, or that of a binary
    /// one other than `given`.
    pub fn for_file(path: &Path, given: Option<Self>) -> Result<Self> {
        name::check(path)?;
        let Some(format) = name::format(path).filter(|&format| format != Format::Lines) else {
            return Ok(given.unwrap_or_default());
        };
        let cause = match (given, format.to_string().parse().ok()) {
            (Some(given), named) if named == Some(given) || !format.is_binary() => {
                return Ok(given);
            }
            (None, Some(named)) => return Ok(named),
            (_, Some(_)) => "which --format contradicts".into(),
            (_, None) => format!("but results are written as {NAMES}"),
        };
        let path = path.display();
        Err(Error::Usage(format!("{path} has the extension of {format}, {cause}")))
    }
}

impl FromStr for ResultFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "tsv" => Ok(Self::Tsv),
            "csv" => Ok(Self::Csv),
            "jsonl" => Ok(Self::JsonLines),
            "json" => Ok(Self::Json),
            _ => Err(Error::Usage(format!("the format must be {NAMES}, not {name:?}"))),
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
        if self.encoder.format == ResultFormat::Json {
            self.encoder.buffer.extend(b"\n]\n");
        }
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
        let is_array = format == ResultFormat::Json;
        let glue = if is_array || format == ResultFormat::JsonLines {
            let [a, b, score] = columns.map(serde_json::to_string);
            let (start, end) = if is_array { ("\n{", "}") } else { ("{", "}\n") };
            buffer.extend(is_array.then_some(b'['));
            [format!("{start}{}:", a?), format!(",{}:", b?), format!(",{}:", score?), end.into()]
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
                (Id::Text(id), _) => serde_json::to_writer(&mut *buffer, id)?,
            }
        }
        buffer.extend_from_slice(glue[2].as_bytes());
        if score.is_finite() || matches!(format, ResultFormat::Tsv | ResultFormat::Csv) {
            push_score(score, buffer);
        } else {
            buffer.extend_from_slice(b"null");
        }
        buffer.extend_from_slice(glue[3].as_bytes());
        if *format == ResultFormat::Json && !glue[0].starts_with(',') {
            glue[0].insert(0, ',');
        }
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

impl Id<'_> {
    /// The names that results could have `printed` so: itself first, and then without the guard
    /// against formulas and the escapes of TSV.
    #[must_use]
    pub fn spellings(printed: &str) -> Vec<String> {
        let mut names = Vec::new();
        for name in [Some(printed.to_owned()), unescape_tsv(printed)].into_iter().flatten() {
            let bare = name.strip_prefix('\'').filter(|rest| is_formula(rest)).map(String::from);
            for name in [name].into_iter().chain(bare) {
                if !names.contains(&name) {
                    names.push(name);
                }
            }
        }
        names
    }
}

/// `None` if [`push_tsv`] writes no such escape.
fn unescape_tsv(mut text: &str) -> Option<String> {
    let mut name = String::new();
    while let Some((plain, rest)) = text.split_once('\\') {
        let (character, len) = match rest.bytes().next()? {
            b't' => ('\t', 1),
            b'n' => ('\n', 1),
            b'r' => ('\r', 1),
            byte @ (b'\\' | b'"') => (byte.into(), 1),
            b'x' => (u8::from_str_radix(rest.get(1..3)?, 16).ok()?.into(), 3),
            _ => return None,
        };
        name.extend(plain.chars().chain([character]));
        text = &rest[len..];
    }
    Some(name + text)
}
