//! Rows of two ids and a score.

mod cells;
mod format;

use std::io::{self, Write};

use self::cells::push_csv;
pub(super) use self::cells::push_tsv;
pub use self::format::ResultFormat;
#[cfg(feature = "arrow")]
use super::columnar::ResultTable;
use crate::{Format, Id};

const BUFFER_BYTES: usize = 128 << 10;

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
pub struct ResultWriter<W>(Sink<W>);

#[derive(Debug)]
enum Sink<W> {
    Text(W, Encoder),
    #[cfg(feature = "arrow")]
    Table(Box<ResultTable<W>>),
}

impl<W: Write> ResultWriter<W> {
    /// Starts a table with these column names. In Parquet and Arrow, its ids are strings.
    ///
    /// # Errors
    ///
    /// The header cannot be encoded, or this build lacks the format.
    pub fn new(writer: W, format: ResultFormat, columns: [&str; 3]) -> io::Result<Self> {
        Self::with_names(writer, format, columns, [true; 2])
    }

    /// The same, where `names` says of each column of ids whether any is an [`Id::Text`]. In Parquet
    /// and Arrow, a column with none holds 64-bit integers.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn with_names(
        writer: W,
        format: ResultFormat,
        columns: [&str; 3],
        #[cfg_attr(not(feature = "arrow"), allow(unused_variables))] names: [bool; 2],
    ) -> io::Result<Self> {
        let format = match format {
            ResultFormat::Parquet => Format::Parquet,
            ResultFormat::Arrow => Format::Arrow,
            text => return Ok(Self(Sink::Text(writer, Encoder::new(text, columns)?))),
        };
        #[cfg(feature = "arrow")]
        return Ok(Self(Sink::Table(ResultTable::new(writer, format, columns, names)?.into())));
        #[cfg(not(feature = "arrow"))]
        Err(io::Error::other(format!("this build does not write {format}")))
    }

    /// Writes one row.
    ///
    /// # Errors
    ///
    /// The writer fails, or a column of integers is given a text.
    #[inline]
    pub fn write(&mut self, a: Id<'_>, b: Id<'_>, score: f64) -> io::Result<()> {
        match &mut self.0 {
            Sink::Text(writer, encoder) => {
                encoder.row(a, b, score)?;
                if encoder.buffer.len() >= BUFFER_BYTES {
                    writer.write_all(&encoder.buffer)?;
                    encoder.buffer.clear();
                }
                Ok(())
            }
            #[cfg(feature = "arrow")]
            Sink::Table(table) => {
                table.write(a, b, with_digits(score, |digits| digits.parse().unwrap_or(score)))
            }
        }
    }

    /// Writes the rows that are still buffered, and returns the writer.
    ///
    /// # Errors
    ///
    /// The writer fails.
    pub fn finish(self) -> io::Result<W> {
        match self.0 {
            Sink::Text(mut writer, mut encoder) => {
                if encoder.format == ResultFormat::Json {
                    encoder.buffer.extend(b"\n]\n");
                }
                writer.write_all(&encoder.buffer).map(|()| writer)
            }
            #[cfg(feature = "arrow")]
            Sink::Table(table) => table.finish(),
        }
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
            with_digits(score, |digits| buffer.extend_from_slice(digits.as_bytes()));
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
fn with_digits<T>(score: f64, take: impl FnOnce(&str) -> T) -> T {
    let (mut whole, mut float) = (itoa::Buffer::new(), ryu::Buffer::new());
    let digits = if f64::from(score as i32) == score {
        whole.format(score as i32)
    } else if (score as f32).is_normal() {
        float.format_finite(score as f32)
    } else {
        float.format(score)
    };
    take(digits)
}
