//! One input, which can be read more than once.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::{Blob, Compression, Spool};
use crate::error::AtPath;
use crate::progress::Tracker;
use crate::{Error, Result};

pub(crate) const CHANGED: &str = "the file changed while it was in use";

/// Enough of a file's start to tell its format. A tar archive shows itself at byte 257.
const HEAD_BYTES: usize = 512;

/// The most that is asked for before it is known to be there.
const FIRST_READ_BYTES: u64 = 256 << 10;

/// About how many times a compressed text swells.
const USUAL_SWELLING: u64 = 3;

struct Counted<R>(R, Arc<Tracker>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.advance(count as u64))
    }
}

/// One input. Files are opened anew for each pass, since there may be millions of them.
#[derive(Debug, Clone)]
pub(crate) struct Source {
    pub(crate) path: PathBuf,
    origin: Origin,
}

#[derive(Debug, Clone)]
enum Origin {
    File { len: u64, modified: Option<SystemTime> },
    Open(Blob),
}

impl Source {
    pub(crate) fn in_memory(path: PathBuf, bytes: Vec<u8>) -> Self {
        Self { path, origin: Origin::Open(Blob::Memory(Arc::new(bytes))) }
    }

    pub(crate) fn file(path: PathBuf, metadata: &fs::Metadata) -> Self {
        let origin = Origin::File { len: metadata.len(), modified: metadata.modified().ok() };
        Self { path, origin }
    }

    /// Copies what can be read only once, such as a pipe.
    pub(crate) fn copy(path: &Path, reader: &mut dyn Read, tracker: &Tracker) -> Result<Self> {
        let (mut spool, mut buffer) = (Spool::default(), Vec::new());
        while reader.take(256 << 10).read_to_end(&mut buffer).at(path)? > 0 {
            spool.append(&buffer).at_temporary_folder()?;
            buffer.clear();
            tracker.report()?;
        }
        Ok(Self { path: path.into(), origin: Origin::Open(spool.finish().at_temporary_folder()?) })
    }

    /// Standard input, which is read in place if it is redirected from a whole file.
    pub(crate) fn standard_input(tracker: &Tracker) -> Result<Self> {
        let path = Path::new("standard input");
        match redirected_file() {
            Some(blob) => Ok(Self { path: path.into(), origin: Origin::Open(blob) }),
            None => Self::copy(path, &mut io::stdin(), tracker),
        }
    }

    pub(crate) fn len(&self) -> u64 {
        match &self.origin {
            Origin::File { len, .. } => *len,
            Origin::Open(blob) => blob.len(),
        }
    }

    pub(crate) fn blob(&self) -> Result<Blob> {
        match &self.origin {
            Origin::Open(blob) => Ok(blob.clone()),
            Origin::File { len, modified } => {
                let file = File::open(&self.path).at(&self.path)?;
                let now = file.metadata().at(&self.path)?;
                if now.len() != *len || now.modified().ok() != *modified {
                    return Err(Error::file(&self.path, CHANGED));
                }
                Ok(Blob::File(Arc::new(file), *len))
            }
        }
    }

    /// The bytes from the start, decompressed.
    pub(crate) fn stream(&self, tracker: &Arc<Tracker>) -> Result<Stream> {
        let blob = self.blob()?;
        let mut magic = Vec::new();
        blob.reader(0).take(Compression::MAGIC_BYTES).read_to_end(&mut magic).at(&self.path)?;
        let raw = Counted(blob.reader(0), tracker.clone());
        let (stream, swelling) = match Compression::from_magic(&magic) {
            None => (Stream::new(&self.path, Box::new(raw), Some(blob))?, 1),
            Some(it) => {
                (Stream::new(&self.path, it.decoder(raw).at(&self.path)?, None)?, USUAL_SWELLING)
            }
        };
        let expected = (self.len() * swelling + 1).min(FIRST_READ_BYTES) as usize;
        Ok(Stream { expected, ..stream })
    }
}

/// The file that standard input is redirected from, if none of it has been read.
#[cfg(unix)]
pub(crate) fn redirected_file() -> Option<Blob> {
    use std::io::Seek;
    use std::os::fd::AsFd;
    let mut file = File::from(io::stdin().as_fd().try_clone_to_owned().ok()?);
    let len = file.metadata().ok().filter(fs::Metadata::is_file)?.len();
    (len > 0 && file.stream_position().ok()? == 0).then(|| Blob::File(Arc::new(file), len))
}

#[cfg(not(unix))]
pub(crate) fn redirected_file() -> Option<Blob> {
    None
}

/// One pass over a [`Source`].
pub(crate) struct Stream {
    pub(crate) path: PathBuf,
    /// The first few bytes, which are still to be read.
    pub(crate) head: Vec<u8>,
    /// The same bytes at any offset, unless they are compressed.
    pub(crate) plain: Option<Blob>,
    pub(crate) reader: Box<dyn Read + Send>,
    /// The bytes to make room for at the next read.
    expected: usize,
}

impl Stream {
    pub(super) fn new(
        path: &Path,
        reader: Box<dyn Read + Send>,
        plain: Option<Blob>,
    ) -> Result<Self> {
        let mut stream = Self { path: path.into(), head: Vec::new(), plain, reader, expected: 0 };
        stream.head = stream.peek(HEAD_BYTES)?;
        Ok(stream)
    }

    /// The next `count` bytes, or all that there are, which are then still to be read.
    pub(crate) fn peek(&mut self, count: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(count);
        self.fill(&mut bytes, count)?;
        let rest = std::mem::replace(&mut self.reader, Box::new(io::empty()));
        self.reader = Box::new(io::Cursor::new(bytes.clone()).chain(rest));
        Ok(bytes)
    }

    /// All the bytes at any offset: the file itself, or a copy of what is left to decompress.
    #[cfg(any(feature = "arrow", feature = "npz", feature = "xlsx"))]
    pub(crate) fn into_blob(mut self, tracker: &Tracker) -> Result<Blob> {
        match self.plain {
            Some(blob) => Ok(blob),
            None => Source::copy(&self.path, &mut self.reader, tracker)?.blob(),
        }
    }

    /// Appends `count` bytes, and returns whether there were that many. Memory grows only with
    /// the bytes that arrive, so `count` may come from an untrusted header.
    pub(crate) fn fill(&mut self, buffer: &mut Vec<u8>, count: usize) -> Result<bool> {
        match self.read_up_to(buffer, count) {
            Ok(read) => Ok(read == count),
            Err(cause) => Err(self.failure(cause)),
        }
    }

    fn read_up_to(&mut self, buffer: &mut Vec<u8>, count: usize) -> io::Result<usize> {
        // `read_to_end` starts with small reads, which take most of the time of a small file.
        let (start, mut reader) = (buffer.len(), self.reader.by_ref().take(count as u64));
        buffer.resize(start + count.min(std::mem::take(&mut self.expected)), 0);
        let mut end = start;
        while end < buffer.len()
            && let read @ 1.. =
                reader.read(&mut buffer[end..]).inspect_err(|_| buffer.truncate(end))?
        {
            end += read;
        }
        buffer.truncate(end);
        reader.read_to_end(buffer)?;
        Ok(buffer.len() - start)
    }

    fn failure(&self, cause: io::Error) -> Error {
        if self.plain.is_none() && cause.raw_os_error().is_none() {
            return Error::file(&self.path, cause);
        }
        Error::Io { path: self.path.clone(), cause }
    }
}
