//! Decompresses Snappy pages into buffers that are used again. The `parquet` crate takes fresh memory
//! for each page, which on pages of long texts costs half as much as decompressing them.

use bytes::{Bytes, BytesMut};
use parquet::column::page::Page;
use parquet::errors::ParquetError;

/// A dictionary, the page being read and the next.
const MOST_BUFFERS: usize = 3;

/// No Snappy data grows by more.
const GREATEST_RATIO: usize = 22;

#[derive(Default)]
pub(super) struct Snappy {
    buffers: Vec<Bytes>,
}

impl Snappy {
    /// Refuses a page that claims over `largest` bytes.
    pub(super) fn decompress(&mut self, page: &mut Page, largest: u64) -> Result<(), ParquetError> {
        let damaged = || ParquetError::General("a page has an impossible size".into());
        let (bytes, plain) = match page {
            Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => (buf, 0),
            Page::DataPageV2 { is_compressed: false, .. } => return Ok(()),
            Page::DataPageV2 { buf, def_levels_byte_len, rep_levels_byte_len, .. } => {
                (buf, def_levels_byte_len.saturating_add(*rep_levels_byte_len) as usize)
            }
        };
        let (levels, compressed) = bytes.split_at_checked(plain).ok_or_else(damaged)?;
        let values = snap::raw::decompress_len(compressed)?;
        if values as u64 > largest || values / GREATEST_RATIO > compressed.len() {
            return Err(damaged());
        }
        let mut buffer = self.buffer(plain + values);
        buffer[..plain].copy_from_slice(levels);
        // A page of nulls may have no compressed part at all.
        if values > 0 {
            snap::raw::Decoder::new().decompress(compressed, &mut buffer[plain..][..values])?;
        }
        let buffer = buffer.freeze();
        *bytes = buffer.slice(..plain + values);
        self.buffers.insert(0, buffer);
        self.buffers.truncate(MOST_BUFFERS);
        Ok(())
    }

    /// At least `len` bytes that no page still uses.
    fn buffer(&mut self, len: usize) -> BytesMut {
        let free = self.buffers.iter().position(Bytes::is_unique);
        let free = free.and_then(|at| self.buffers.remove(at).try_into_mut().ok());
        // The spare half takes no memory until a larger page needs it.
        free.filter(|free| free.len() >= len).unwrap_or_else(|| BytesMut::zeroed(len + len / 2))
    }
}
