//! Cuts decoded text into records. Reading and rewriting share it, so they agree on every record.

use std::ops::Range;

use memchr::{memchr, memchr_iter};

use super::json::find_outside;
use super::wrapper::Wrapped;
use super::{Decoder, Dialect, fastx};
use crate::{Error, Result, limits};

/// The bytes from which a file's format is judged.
const HEAD_BYTES: usize = 256 << 10;

const BATCH_BYTES: usize = 1 << 20;

/// A batch of long records stops growing here, even with fewer records than were asked for.
const LARGE_BATCH_BYTES: usize = 16 << 20;

/// What ends a record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Framing {
    /// A line end, and every line is a record.
    Lines,
    /// A line end; a blank line is no string of symbols.
    SymbolLines,
    /// A line end; blank lines are not records.
    JsonLines,
    /// A line end; blank lines and comments are not records.
    NumberLines,
    /// A line end outside quotes.
    Table(Dialect),
    /// A comma or bracket of the outer array.
    JsonArray,
    /// A line end outside any JSON value.
    JsonValues,
    /// The next line that starts with `>`.
    #[cfg_attr(not(feature = "sequences"), allow(dead_code))]
    Fasta,
    /// The last line of qualities.
    #[cfg_attr(not(feature = "sequences"), allow(dead_code))]
    Fastq,
}

impl Framing {
    pub(crate) fn is_record(self, frame: &[u8]) -> bool {
        match self {
            Self::Lines => true,
            Self::NumberLines => !matches!(frame.trim_ascii_start(), [] | [b'#', ..]),
            Self::Table(dialect) => !dialect.is_blank(frame),
            Self::Fasta | Self::Fastq => fastx::is_record(frame),
            _ => !frame.trim_ascii_start().is_empty(),
        }
    }
}

pub(crate) fn without_line_end(line: &str) -> &str {
    let line = line.strip_suffix('\n').unwrap_or(line);
    line.strip_suffix('\r').unwrap_or(line)
}

/// Whole frames: records, headers and blank lines, each with its line end.
pub(crate) struct Batch {
    pub(crate) bytes: Vec<u8>,
    pub(crate) frames: Vec<Range<usize>>,
    /// Where these same bytes are in a large file, if they were neither decompressed nor decoded.
    pub(crate) offset: Option<u64>,
    first_line: u64,
    line_end: u8,
}

impl Batch {
    pub(crate) fn frame(&self, index: usize) -> &[u8] {
        &self.bytes[self.frames[index].clone()]
    }

    /// The line on which a frame's text starts.
    pub(crate) fn line(&self, index: usize) -> u64 {
        let frame = self.frame(index);
        let text = frame.iter().position(|byte| !byte.is_ascii_whitespace()).unwrap_or(0);
        let before = &self.bytes[..self.frames[index].start + text];
        self.first_line + memchr_iter(self.line_end, before).count() as u64
    }
}

/// Reads a text in batches of whole frames.
pub(crate) struct Frames {
    pub(crate) decoder: Decoder,
    /// A carriage return in a file that has no line feeds; otherwise a line feed.
    pub(crate) line_end: u8,
    /// Whether texts may stay in the file even if it is one batch.
    pub(crate) stays: bool,
    pending: Vec<u8>,
    more: bool,
    line: u64,
    /// The bytes of the batches so far.
    done: u64,
    in_array: bool,
    /// What stands before and after the elements of an array that an object wraps, as far as it has
    /// been read.
    pub(crate) wrapper: Option<[Vec<u8>; 2]>,
}

impl Frames {
    pub(crate) fn new(mut decoder: Decoder) -> Result<Self> {
        let mut pending = Vec::new();
        let mut more = decoder.fill(&mut pending, HEAD_BYTES)?;
        // The first line end tells which kind the file has, and the first line its format.
        while more && pending.len() < LARGE_BATCH_BYTES && memchr(b'\n', &pending).is_none() {
            let count = pending.len().max(HEAD_BYTES);
            more = decoder.fill(&mut pending, count)?;
        }
        let head = pending.strip_suffix(b"\n").filter(|head| !head.ends_with(b"\r"));
        let head = head.unwrap_or(&pending);
        let only_returns = memchr(b'\n', head).is_none() && memchr(b'\r', head).is_some();
        let line_end = if only_returns { b'\r' } else { b'\n' };
        Ok(Self {
            decoder,
            line_end,
            stays: false,
            pending,
            more,
            line: 1,
            done: 0,
            in_array: false,
            wrapper: None,
        })
    }

    /// The start of the text, before any batch is read, and whether that is all of it.
    pub(crate) fn head(&self) -> (&[u8], bool) {
        (&self.pending, !self.more)
    }

    /// The next batch, of at least `least` frames unless they are very long or the last.
    pub(crate) fn next(&mut self, framing: Framing, least: usize) -> Result<Option<Batch>> {
        let (mut frames, mut used) = (Vec::new(), 0);
        loop {
            if self.more {
                // Doubling keeps the rescans of a long record linear in its length.
                let unfinished = self.pending.len() - used;
                let room = limits::RECORD_BYTES.saturating_sub(unfinished) + BATCH_BYTES;
                let count = unfinished.clamp(BATCH_BYTES, room);
                self.pending.try_reserve_exact(count).map_err(|why| self.refuse(used, why))?;
                self.more = self.decoder.fill(&mut self.pending, count)?;
            }
            while let Some(frame) = self.cut(framing, &mut used)? {
                if frame.len() > limits::RECORD_BYTES {
                    return Err(self.refuse(frame.start, limits::record_too_long()));
                }
                frames.push(frame);
            }
            if self.pending.len() - used > limits::RECORD_BYTES {
                return Err(self.refuse(used, limits::record_too_long()));
            }
            if !self.more || frames.len() >= least || used >= LARGE_BATCH_BYTES {
                break;
            }
        }
        let rest = self.pending.split_off(used);
        let bytes = std::mem::replace(&mut self.pending, rest);
        let first_line = self.line;
        self.line += memchr_iter(self.line_end, &bytes).count() as u64;
        let (charset, is_whole) = (self.decoder.charset(), self.done == 0 && !self.more);
        let is_plain =
            self.decoder.stream.plain.is_some() && charset.encoding == encoding_rs::UTF_8;
        let offset = (is_plain && (self.stays || !is_whole))
            .then_some(self.done + 3 * u64::from(charset.marked));
        self.done += bytes.len() as u64;
        let batch = Batch { bytes, frames, offset, first_line, line_end: self.line_end };
        Ok((self.more || !batch.frames.is_empty()).then_some(batch))
    }

    /// The frame at `used`, which moves past it, if the whole frame has arrived.
    fn cut(&mut self, framing: Framing, used: &mut usize) -> Result<Option<Range<usize>>> {
        let (start, rest) = (*used, &self.pending[*used..]);
        let through = |end: Option<usize>| end.map(|end| end + 1);
        let len = match framing {
            Framing::JsonArray => return self.cut_element(used),
            _ if rest.is_empty() => return Ok(None),
            Framing::Table(dialect) => dialect.row_len(rest, !self.more),
            Framing::JsonValues => through(find_outside(rest, &[self.line_end]).0),
            Framing::Fasta => fastx::fasta_len(rest, self.line_end),
            Framing::Fastq => fastx::fastq_len(rest, self.line_end),
            _ => through(memchr(self.line_end, rest)),
        };
        Ok(len.or((!self.more).then_some(rest.len())).map(|len| {
            *used += len;
            start..*used
        }))
    }

    fn cut_element(&mut self, used: &mut usize) -> Result<Option<Range<usize>>> {
        if !self.in_array {
            if self.wrapper.is_some() {
                return self.close_wrapper(used).map(|()| None);
            }
            *used = self.pending.len() - self.pending[*used..].trim_ascii_start().len();
            match self.pending.get(*used) {
                None => return Ok(None),
                Some(b'[') => *used += 1,
                Some(_) => {
                    let list = Wrapped::find(&self.pending).filter(|_| self.done == 0);
                    let outside = || self.refuse(*used, "there is text outside the JSON array");
                    *used = list.ok_or_else(outside)?.start + 1;
                    self.wrapper = Some([self.pending[..*used].into(), Vec::new()]);
                }
            }
            self.in_array = true;
        }
        let start = *used;
        match find_outside(&self.pending[start..], b",]").0 {
            Some(len) => {
                self.in_array = self.pending[start + len] == b',';
                *used += len + 1;
                Ok(Some(start..start + len))
            }
            None if self.more => Ok(None),
            None => {
                let text = self.pending.len() - self.pending[start..].trim_ascii_start().len();
                Err(self.refuse(text, "the JSON array, or a value that starts here, never ends"))
            }
        }
    }

    /// Takes the rest of the text, once all of it has arrived.
    fn close_wrapper(&mut self, used: &mut usize) -> Result<()> {
        let Some([prefix, suffix]) = &mut self.wrapper else { return Ok(()) };
        if self.more || !suffix.is_empty() {
            return Ok(());
        }
        *suffix = [b"]", &self.pending[*used..]].concat();
        Wrapped::check(prefix, suffix).map_err(|cause| self.refuse(*used, cause))?;
        *used = self.pending.len();
        Ok(())
    }

    /// The key of the array that holds the records, if an object wraps it.
    pub(crate) fn wrapper_key(&self) -> Option<String> {
        let key = self.wrapper.as_ref()?[0].rsplit(|&byte| byte == b'"').nth(1)?;
        Some(String::from_utf8_lossy(key).into())
    }

    fn refuse(&self, position: usize, cause: impl std::fmt::Display) -> Error {
        let line = self.line + memchr_iter(self.line_end, &self.pending[..position]).count() as u64;
        Error::file(&self.decoder.stream.path, format_args!("line {line}: {cause}"))
    }
}
