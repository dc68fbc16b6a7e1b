//! FASTA and FASTQ. They are cut into records like any text, so that those can be parsed side by
//! side, skipped, and copied byte for byte.

use std::borrow::Cow;

use needletail::errors::ParseErrorKind;
use needletail::parser::{FastaReader, FastqReader, FastxReader};

use super::detect::is_residue;
use crate::layout::Layout;
use crate::read::collector::Collector;
use crate::read::parser::Parser;
use crate::read::rows::{Parsed, Rows, Shape};
use crate::read::{Reader, named};
use crate::stream::{Framing, Stream};
use crate::{Error, Format, Result, Want};

pub(crate) struct SequenceReader;

impl Reader for SequenceReader {
    fn read(
        &self,
        stream: Stream,
        format: Option<Format>,
        collector: &mut Collector,
    ) -> Result<Layout> {
        if collector.options.want == Want::Vectors {
            let cause = "it holds sequences, but the metric (see --metric) takes vectors";
            return Err(Error::file(&stream.path, cause));
        }
        let (framing, parser) = match format {
            Some(Format::Fastq) => (Framing::Fastq, Parser::new(Shape::Texts, push_fastq)),
            _ => (Framing::Fasta, Parser::new(Shape::Texts, push_fasta)),
        };
        named::read(stream, framing, collector, |_| Ok(parser))
    }
}

fn lines(record: &str) -> impl Iterator<Item = &str> {
    let only_returns = !record.trim_end().contains('\n');
    record.split_terminator(if only_returns { '\r' } else { '\n' }).map(str::trim_end)
}

fn push_fasta(record: &str, rows: &mut Rows) -> Parsed {
    // needletail knows no comments and no lone carriage returns, and needs a line of sequence.
    let is_plain = record.trim_end().split_once('\n').is_some_and(|(_, rest)| !rest.contains(';'));
    let record: Cow<str> = match is_plain {
        true => record.into(),
        false => (lines(record).filter(|it| !it.starts_with(';')).collect::<Vec<_>>().join("\n")
            + "\n\n")
            .into(),
    };
    push(FastaReader::with_capacity(record.as_bytes(), record.len() + 3), rows)
}

fn push_fastq(record: &str, rows: &mut Rows) -> Parsed {
    let read = |record: &str, rows: &mut Rows| {
        push(FastqReader::with_capacity(record.as_bytes(), record.len() + 3), rows)
    };
    if record.ends_with('\n') && memchr::memchr_iter(b'\n', record.as_bytes()).count() == 4 {
        return read(record, rows);
    }
    // needletail takes four lines, so wrapped ones are joined.
    let lines: Vec<&str> = lines(record).collect();
    let plus = lines.iter().skip(1).position(|line| line.starts_with('+')).ok_or(NO_QUALITIES)? + 1;
    let (sequence, qualities) = (lines[1..plus].concat(), lines[plus + 1..].concat());
    read(&format!("{}\n{sequence}\n+\n{qualities}\n", lines[0]), rows)
}

const NO_QUALITIES: &str = "no line of + and no qualities follow its sequence";

/// Pushes the first word of the title, and the sequence in capitals.
fn push(mut reader: impl FastxReader, rows: &mut Rows) -> Parsed {
    let record = reader.next().ok_or("it is cut short")?.map_err(|error| match error.kind {
        ParseErrorKind::InvalidStart => format!("it has no title ({})", error.msg),
        ParseErrorKind::InvalidSeparator => NO_QUALITIES.into(),
        ParseErrorKind::UnexpectedEnd => "it is cut short".into(),
        _ => error.msg.to_lowercase(),
    })?;
    rows.push_name(String::from_utf8_lossy(record.id()).split_whitespace().next().unwrap_or(""));
    let start = rows.bytes.len();
    for line in record.raw_seq().split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii) {
        if line.iter().fold(true, |all, &byte| all & is_residue(byte)) {
            rows.bytes.extend_from_slice(line);
            continue;
        }
        // Sequences pasted from GenBank come in numbered groups of ten.
        for letter in
            String::from_utf8_lossy(line).trim_start_matches(|c: char| c.is_ascii_digit()).chars()
        {
            match u8::try_from(letter) {
                Ok(byte) if is_residue(byte) => rows.bytes.push(byte),
                _ if letter.is_whitespace() => {}
                _ => {
                    return Err(format!(
                        "its sequence holds {letter:?}, which is no base or residue"
                    ));
                }
            }
        }
    }
    rows.bytes[start..].make_ascii_uppercase();
    Ok(())
}
