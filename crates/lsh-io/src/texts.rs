//! Texts that stay on disk.

use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use crate::Error;
use crate::stream::{Blob, Source, Spool, unescape, without_line_end};

/// The bytes read at once, unless one text is longer. They fit the second-level cache.
const PIECE_BYTES: u64 = 256 << 10;

/// Texts that are read when needed. Clones share them.
#[derive(Debug, Clone)]
pub struct Texts(Arc<Stored>);

#[derive(Debug)]
struct Stored {
    /// Where each text would start if all were laid end to end, and where the last would end.
    bounds: Vec<u64>,
    segments: Vec<Segment>,
    spool: Blob,
}

/// Consecutive texts that lie end to end in one file.
#[derive(Debug)]
struct Segment {
    first_row: usize,
    offset: u64,
    /// `None` for the spool.
    file: Option<Arc<HeldFile>>,
}

/// A user's own file, in which texts are read where they are.
#[derive(Debug)]
pub(crate) struct HeldFile {
    pub(crate) path: PathBuf,
    pub(crate) opening: Opening,
    pub(crate) syntax: Syntax,
}

#[derive(Debug)]
pub(crate) enum Opening {
    Once(Blob),
    EachTime(Source),
}

impl HeldFile {
    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        match &self.opening {
            Opening::Once(blob) => blob.read_exact_at(buffer, offset),
            Opening::EachTime(source) => match source.blob() {
                Ok(blob) => blob.read_exact_at(buffer, offset),
                Err(Error::Io { cause, .. }) => Err(cause),
                Err(_) => Err(io::ErrorKind::UnexpectedEof.into()),
            },
        }
    }
}

/// What lies between two bounds in such a file.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Syntax {
    /// A text and its line end.
    Lines,
    /// A JSON string or null, and then anything.
    Json,
}

impl Texts {
    /// The number of texts.
    #[must_use]
    pub fn records(&self) -> usize {
        self.0.bounds.len() - 1
    }

    /// About how many bytes these texts hold.
    #[must_use]
    pub fn bytes(&self, records: Range<usize>) -> u64 {
        let bound = |row: usize| self.0.bounds[row.min(self.records())];
        bound(records.end).saturating_sub(bound(records.start))
    }

    /// A copy of one text.
    ///
    /// # Errors
    ///
    /// There is no such row, or the file that holds the texts cannot be read or has changed.
    pub fn get(&self, row: usize) -> io::Result<String> {
        let mut copy = String::new();
        self.read(row..row.saturating_add(1), &mut Vec::new(), &mut |text| copy.push_str(text))?;
        Ok(copy)
    }

    /// Calls `visit` with each of these texts in order. `buffer` is scratch space to reuse.
    ///
    /// # Errors
    ///
    /// There is no such row, or the file that holds the texts cannot be read or has changed.
    pub fn read(
        &self,
        records: Range<usize>,
        buffer: &mut Vec<u8>,
        visit: &mut dyn FnMut(&str),
    ) -> io::Result<()> {
        let Stored { bounds, segments, spool } = &*self.0;
        if records.end > self.records() {
            return Err(io::Error::other(format!("there is no record {}", records.end - 1)));
        }
        let (mut row, mut decoded) = (records.start, Vec::new());
        while row < records.end {
            let next = segments.partition_point(|segment| segment.first_row <= row);
            let segment = &segments[next - 1];
            let stop = segments.get(next).map_or(records.end, |s| s.first_row.min(records.end));
            let start = bounds[row];
            let fitting = bounds[row + 1..=stop].partition_point(|&end| end - start <= PIECE_BYTES);
            let piece = &bounds[row..=row + fitting.max(1)];
            let len = (piece[piece.len() - 1] - start) as usize;
            if buffer.len() < len {
                buffer.resize(len, 0);
            }
            let offset = segment.offset + (start - bounds[segment.first_row]);
            match &segment.file {
                Some(file) => file.read_exact_at(&mut buffer[..len], offset),
                None => spool.read_exact_at(&mut buffer[..len], offset),
            }
            .map_err(|error| segment.name(error))?;
            let ranges =
                piece.windows(2).map(|it| (it[0] - start) as usize..(it[1] - start) as usize);
            let syntax = segment.file.as_ref().map(|file| file.syntax);
            visit_all(&buffer[..len], ranges, syntax, &mut decoded, visit)
                .ok_or_else(|| segment.name(io::ErrorKind::UnexpectedEof.into()))?;
            row += piece.len() - 1;
        }
        Ok(())
    }
}

/// Gives `None` if the bytes are not what they were when the file was first read.
fn visit_all(
    bytes: &[u8],
    mut ranges: impl Iterator<Item = Range<usize>>,
    syntax: Option<Syntax>,
    decoded: &mut Vec<u8>,
    visit: &mut dyn FnMut(&str),
) -> Option<()> {
    if let Some(Syntax::Json) = syntax {
        return ranges.try_for_each(|range| {
            decoded.clear();
            decoded.reserve(range.len());
            unescape(&bytes[range], decoded)?;
            simdutf8::basic::from_utf8(decoded).ok().map(&mut *visit)
        });
    }
    let all = simdutf8::basic::from_utf8(bytes).ok()?;
    let bare = |text| if syntax.is_some() { without_line_end(text) } else { text };
    ranges.try_for_each(|range| all.get(range).map(bare).map(&mut *visit))
}

impl Segment {
    fn name(&self, error: io::Error) -> io::Error {
        let Some(file) = &self.file else { return error };
        let cause = match error.kind() {
            io::ErrorKind::UnexpectedEof => crate::stream::CHANGED.to_owned(),
            _ => error.to_string(),
        };
        io::Error::new(error.kind(), format!("{}: {cause}", file.path.display()))
    }
}

/// Builds [`Texts`] input by input.
pub(crate) struct TextWriter {
    bounds: Vec<u64>,
    segments: Vec<Segment>,
    spool: Spool,
}

impl TextWriter {
    pub(crate) fn new() -> Self {
        Self { bounds: vec![0], segments: Vec::new(), spool: Spool::default() }
    }

    fn end(&self) -> u64 {
        self.bounds[self.bounds.len() - 1]
    }

    /// Copies texts, given end to end, into the spool.
    pub(crate) fn append(&mut self, bytes: &[u8], ends: &[usize]) -> io::Result<()> {
        if self.segments.last().is_none_or(|segment| segment.file.is_some()) {
            let first_row = self.bounds.len() - 1;
            self.segments.push(Segment { first_row, offset: self.spool.len(), file: None });
        }
        let base = self.end();
        self.bounds.extend(ends.iter().map(|&end| base + end as u64));
        self.spool.append(bytes)
    }

    /// Takes texts of a file where they are. `bounds` are their offsets in it.
    pub(crate) fn append_held(&mut self, file: &Arc<HeldFile>, mut bounds: Vec<u64>) {
        let (first_row, offset, base) = (self.bounds.len() - 1, bounds[0], self.end());
        self.segments.push(Segment { first_row, offset, file: Some(file.clone()) });
        bounds.iter_mut().for_each(|bound| *bound = *bound - offset + base);
        if first_row == 0 {
            self.bounds = bounds;
        } else {
            self.bounds.extend(&bounds[1..]);
        }
    }

    pub(crate) fn finish(self) -> io::Result<Texts> {
        let Self { mut bounds, segments, spool } = self;
        bounds.shrink_to_fit();
        Ok(Texts(Arc::new(Stored { bounds, segments, spool: spool.finish()? })))
    }
}
