//! Decompresses pages into buffers that are used again. The `parquet` crate takes fresh memory for
//! each page, which on pages of long texts costs half as much as Snappy does, and it lets gzip and
//! Brotli expand without a bound.

use std::io::Read;

use bytes::{Bytes, BytesMut};
use parquet::basic::Compression;
use parquet::column::page::Page;

use crate::columnar::batch::Fault;

/// A dictionary, the page being read and the next.
const MOST_BUFFERS: usize = 3;

/// A smaller buffer comes from the heap, where all of it has to be zeroed.
const MAPPED_BYTES: usize = 128 << 10;

pub(super) struct Codec {
    compression: Compression,
    buffers: Vec<Bytes>,
    most_buffers: usize,
}

impl Codec {
    /// `None` for those that are left to the crate. Only a column of strings keeps its buffers: a
    /// table may have thousands of others.
    pub(super) fn new(compression: Compression, has_strings: bool) -> Option<Self> {
        let is_ours = match compression {
            Compression::SNAPPY => has_strings,
            other => matches!(other, Compression::GZIP(_) | Compression::BROTLI(_)),
        };
        let most_buffers = if has_strings { MOST_BUFFERS } else { 0 };
        is_ours.then(|| Self { compression, buffers: Vec::new(), most_buffers })
    }

    /// `len` is the size that the page's header gives it once it is decompressed.
    pub(super) fn decompress(&mut self, page: &mut Page, len: usize) -> Result<(), Fault> {
        let damaged = "a page has another size than its header says";
        let (bytes, plain) = match page {
            Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => (buf, 0),
            Page::DataPageV2 { is_compressed: false, .. } => return Ok(()),
            Page::DataPageV2 { buf, def_levels_byte_len, rep_levels_byte_len, .. } => {
                (buf, def_levels_byte_len.saturating_add(*rep_levels_byte_len) as usize)
            }
        };
        let (levels, compressed) = bytes.split_at_checked(plain).ok_or(damaged)?;
        let mut buffer = self.buffer(len);
        let (copy, values) = buffer[..len].split_at_mut_checked(plain).ok_or(damaged)?;
        copy.copy_from_slice(levels);
        let is_whole = match self.compression {
            // A page of nulls may have no compressed part at all.
            _ if values.is_empty() => true,
            Compression::GZIP(_) => {
                fills(flate2::bufread::MultiGzDecoder::new(compressed), values)?
            }
            Compression::BROTLI(_) => {
                fills(brotli::Decompressor::new(compressed, 1 << 16), values)?
            }
            _ => snap::raw::Decoder::new().decompress(compressed, values)? == values.len(),
        };
        is_whole.then_some(()).ok_or(damaged)?;
        let buffer = buffer.freeze();
        *bytes = buffer.slice(..len);
        self.buffers.insert(0, buffer);
        self.buffers.truncate(self.most_buffers);
        Ok(())
    }

    /// At least `len` bytes that no page still uses.
    fn buffer(&mut self, len: usize) -> BytesMut {
        let free = self.buffers.iter().position(Bytes::is_unique);
        let free = free.and_then(|at| self.buffers.remove(at).try_into_mut().ok());
        // The spare part takes no memory until a larger page needs it.
        let spare = if len < MAPPED_BYTES { 0 } else { (len / 2).min(16 << 20) };
        free.filter(|free| free.len() >= len).unwrap_or_else(|| BytesMut::zeroed(len + spare))
    }
}

fn fills(mut decoder: impl Read, buffer: &mut [u8]) -> std::io::Result<bool> {
    decoder.read_exact(buffer)?;
    Ok(decoder.read(&mut [0])? == 0)
}
