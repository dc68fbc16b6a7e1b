//! One input, which can be read more than once.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::{Blob, Spool};
use crate::error::AtPath;
use crate::progress::Tracker;
use crate::{Error, Result};

pub(crate) const CHANGED: &str = "the file changed while it was in use";

/// How a file is compressed.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Compression {
    Gzip,
    Zstd,
}

impl Compression {
    pub(crate) fn from_path(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "gz" | "gzip" => Some(Self::Gzip),
            "zst" | "zstd" => Some(Self::Zstd),
            _ => None,
        }
    }

    fn from_magic(head: &[u8]) -> Option<Self> {
        match head {
            [0x1F, 0x8B, 8, ..] => Some(Self::Gzip),
            // Parallel compressors start with a skippable frame.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }
}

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
        blob.reader(0).take(4).read_to_end(&mut magic).at(&self.path)?;
        let compression = Compression::from_magic(&magic);
        let raw = Counted(blob.reader(0), tracker.clone());
        let mut reader: Box<dyn Read + Send> = match compression {
            None => Box::new(raw),
            Some(Compression::Gzip) => Box::new(flate2::read::MultiGzDecoder::new(raw)),
            Some(Compression::Zstd) => {
                let mut decoder = zstd::Decoder::new(raw).at(&self.path)?;
                // Public text dumps are compressed with `--long=31`.
                decoder.window_log_max(if usize::BITS > 32 { 31 } else { 30 }).at(&self.path)?;
                Box::new(decoder)
            }
        };
        let mut head = Vec::new();
        let first = reader.by_ref().take(8).read_to_end(&mut head);
        let reader = Box::new(io::Cursor::new(head.clone()).chain(reader));
        let plain = compression.is_none().then_some(blob);
        let stream = Stream { path: self.path.clone(), head, plain, reader };
        first.map_err(|cause| stream.failure(cause))?;
        Ok(stream)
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
}

impl Stream {
    /// Appends `count` bytes, and returns whether there were that many. Memory grows only with
    /// the bytes that arrive, so `count` may come from an untrusted header.
    pub(crate) fn fill(&mut self, buffer: &mut Vec<u8>, count: usize) -> Result<bool> {
        match self.reader.by_ref().take(count as u64).read_to_end(buffer) {
            Ok(read) => Ok(read == count),
            Err(cause) => Err(self.failure(cause)),
        }
    }

    fn failure(&self, cause: io::Error) -> Error {
        if self.plain.is_none() && cause.raw_os_error().is_none() {
            return Error::file(
                &self.path,
                format_args!("the compressed data is cut short or damaged ({cause})"),
            );
        }
        Error::Io { path: self.path.clone(), cause }
    }
}
