//! The members of a zip archive, several of which can be read at once.

// calamine reads the members of a workbook itself, and needs only the list.
#![cfg_attr(not(feature = "npz"), allow(dead_code))]

use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use flate2::CrcReader;
use zip::result::{ZipError, ZipResult};
use zip::{CompressionMethod, ZipArchive};

use super::compression::damaged;
use super::{Blob, Stream};
use crate::{Error, Result, limits};

/// One file in an [`Archive`].
#[derive(Debug, Clone)]
pub(crate) struct Member {
    pub(crate) name: String,
    pub(crate) packed: u64,
    /// The length that the archive gives. No more than that is ever read.
    pub(crate) len: u64,
    pub(crate) checksum: u32,
    pub(crate) is_deflated: bool,
    start: u64,
}

#[derive(Debug)]
pub(crate) struct Archive {
    pub(crate) path: PathBuf,
    pub(crate) blob: Blob,
    pub(crate) members: Vec<Member>,
}

impl Archive {
    /// Lists the members, and refuses them if together they pass the limit on expansion.
    pub(crate) fn open(path: &Path, blob: Blob) -> Result<Self> {
        let members = list(&blob).map_err(|cause| {
            Error::file(path, format_args!("it cannot be read as a zip archive ({cause})"))
        })?;
        let len = members.iter().fold(0u64, |len, member| len.saturating_add(member.len));
        limits::check_expansion(blob.len(), len).map_err(|cause| Error::file(path, cause))?;
        Ok(Self { path: path.into(), blob, members })
    }

    pub(crate) fn stream(&self, member: &Member) -> Result<Stream> {
        let raw = self.blob.reader(member.start).take(member.packed);
        let reader: Box<dyn Read + Send> = match member.is_deflated {
            true => Box::new(flate2::read::DeflateDecoder::new(raw)),
            false => Box::new(raw),
        };
        let reader = CrcReader::new(reader.take(member.len));
        Stream::new(&self.path, Box::new(Checked { reader, checksum: member.checksum }), None)
    }
}

fn list(blob: &Blob) -> ZipResult<Vec<Member>> {
    let mut archive = ZipArchive::new(BufReader::new(blob.reader(0)))?;
    let count = archive.len();
    let member = |index| {
        let file = archive.by_index_raw(index)?;
        let is_deflated = match file.compression() {
            _ if file.encrypted() => return Err(ZipError::UnsupportedArchive("it is encrypted")),
            CompressionMethod::Stored => false,
            CompressionMethod::Deflated => true,
            _ => return Err(ZipError::UnsupportedArchive("only deflate is decompressed")),
        };
        Ok(Member {
            name: String::from_utf8_lossy(file.name_raw()).into(),
            packed: file.compressed_size().min(blob.len()),
            len: file.size(),
            checksum: file.crc32(),
            is_deflated,
            start: file.data_start().ok_or(ZipError::FileNotFound)?,
        })
    };
    (0..count).map(member).collect()
}

/// Compares the checksum as soon as the last byte is read, since few readers ask for more.
struct Checked {
    reader: CrcReader<io::Take<Box<dyn Read + Send>>>,
    checksum: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer).map_err(damaged)?;
        let has_ended = self.reader.get_ref().limit() == 0 || count == 0 && !buffer.is_empty();
        if has_ended && self.reader.crc().sum() != self.checksum {
            return Err(damaged(io::Error::other("a checksum does not match")));
        }
        Ok(count)
    }
}
