//! gzip, zstd, xz and bzip2, in and out.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::limits;

const BUFFER_BYTES: usize = 32 << 10;

/// How a file is compressed.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Compression {
    /// The most bytes that [`Self::from_magic`] looks at.
    pub(crate) const MAGIC_BYTES: u64 = 10;

    pub(crate) fn from_path(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "gz" | "gzip" | "bgz" => Some(Self::Gzip),
            "zst" | "zstd" => Some(Self::Zstd),
            "xz" => Some(Self::Xz),
            "bz2" | "bzip2" => Some(Self::Bzip2),
            _ => None,
        }
    }

    pub(crate) fn from_magic(head: &[u8]) -> Option<Self> {
        match head {
            [0x1F, 0x8B, 8, ..] => Some(Self::Gzip),
            // Parallel compressors start with a skippable frame.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // A text could start like this, but not go on with a block or the end of a stream.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
                if rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P\x90") =>
            {
                Some(Self::Bzip2)
            }
            _ => None,
        }
    }

    /// Decompresses all the streams in `raw`, up to the limit on expansion.
    pub(super) fn decoder(
        self,
        raw: impl Read + Send + 'static,
    ) -> io::Result<Box<dyn Read + Send>> {
        let packed = Arc::new(AtomicU64::new(0));
        let raw = BufReader::with_capacity(BUFFER_BYTES, Metered(raw, packed.clone()));
        let decoder: Box<dyn Read + Send> = match self {
            Self::Gzip => {
                use flate2::bufread::GzDecoder;
                Box::new(Members::new(raw, GzDecoder::new, GzDecoder::into_inner))
            }
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(raw)?;
                decoder.window_log_max(limits::WINDOW_BYTES.ilog2().min(usize::BITS - 2))?;
                Box::new(decoder)
            }
            #[cfg(feature = "xz")]
            Self::Xz => {
                use liblzma::stream::{CONCATENATED, Stream};
                // The decoder's own state comes on top of the dictionary.
                let memory = limits::WINDOW_BYTES + (1 << 20);
                let stream = Stream::new_stream_decoder(memory, CONCATENATED)?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(raw, stream))
            }
            #[cfg(feature = "bzip2")]
            Self::Bzip2 => {
                use bzip2::bufread::BzDecoder;
                Box::new(Members::new(raw, BzDecoder::new, BzDecoder::into_inner))
            }
            #[allow(unreachable_patterns, reason = "reached only without a feature")]
            _ => return Err(self.not_built()),
        };
        Ok(Box::new(Limited { decoder, packed, unpacked: 0 }))
    }

    /// Compresses at the level that the format's own tool would take.
    pub(crate) fn encoder(self, file: File) -> io::Result<Box<dyn Encoder>> {
        Ok(match self {
            Self::Gzip => Box::new(flate2::write::GzEncoder::new(file, Default::default())),
            Self::Zstd => {
                let mut encoder = zstd::Encoder::new(file, 0)?;
                encoder.include_checksum(true)?;
                Box::new(encoder)
            }
            #[cfg(feature = "xz")]
            Self::Xz => {
                use liblzma::stream::{Check, PRESET_DEFAULT, Stream};
                let stream = Stream::new_easy_encoder(PRESET_DEFAULT, Check::Crc64)?;
                Box::new(liblzma::write::XzEncoder::new_stream(file, stream))
            }
            #[cfg(feature = "bzip2")]
            Self::Bzip2 => Box::new(bzip2::write::BzEncoder::new(file, bzip2::Compression::best())),
            #[allow(unreachable_patterns, reason = "reached only without a feature")]
            _ => return Err(self.not_built()),
        })
    }

    fn not_built(self) -> io::Error {
        io::Error::other(format!("this build has no {self:?} compression"))
    }
}

/// A compressor that writes to a file.
pub(crate) trait Encoder: Write + Send + Sync {
    /// Ends the stream, and gives the file back.
    fn finish(self: Box<Self>) -> io::Result<File>;
}

macro_rules! encoder {
    ($type:ty) => {
        impl Encoder for $type {
            fn finish(self: Box<Self>) -> io::Result<File> {
                (*self).finish()
            }
        }
    };
}

encoder!(flate2::write::GzEncoder<File>);
encoder!(zstd::Encoder<'static, File>);
#[cfg(feature = "xz")]
encoder!(liblzma::write::XzEncoder<File>);
#[cfg(feature = "bzip2")]
encoder!(bzip2::write::BzEncoder<File>);

/// One stream after another. Tapes and block devices pad them with zeros, which are passed over.
struct Members<R, D> {
    decoder: Option<D>,
    open: fn(R) -> D,
    close: fn(D) -> R,
}

impl<R, D> Members<R, D> {
    fn new(raw: R, open: fn(R) -> D, close: fn(D) -> R) -> Self {
        Self { decoder: Some(open(raw)), open, close }
    }
}

impl<R: BufRead, D: Read> Read for Members<R, D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            let count = decoder.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            if let Some(mut raw) = self.decoder.take().map(self.close)
                && skip_zeros(&mut raw)?
            {
                self.decoder = Some((self.open)(raw));
            }
        }
        Ok(0)
    }
}

/// Returns whether anything follows the zeros.
fn skip_zeros(raw: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = raw.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => raw.consume(zeros),
        }
    }
}

/// Counts the compressed bytes, so that a long file earns its allowance only as it is read.
struct Metered<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.fetch_add(count as u64, Relaxed);
        Ok(count)
    }
}

/// Stops a decoder at the limit on expansion, and puts its errors into a user's words.
struct Limited {
    decoder: Box<dyn Read + Send>,
    packed: Arc<AtomicU64>,
    unpacked: u64,
}

impl Read for Limited {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer).map_err(damaged)?;
        self.unpacked += count as u64;
        limits::check_expansion(self.packed.load(Relaxed), self.unpacked).map_err(|cause| {
            io::Error::other(format!("{cause}; if it is sound, decompress it first"))
        })?;
        Ok(count)
    }
}

/// What to say of an error that came through a decompressor.
pub(super) fn damaged(cause: io::Error) -> io::Error {
    if cause.raw_os_error().is_some() {
        return cause;
    }
    // Neither zstd nor xz gives this fault a kind of its own.
    let text = cause.to_string();
    io::Error::other(if text.contains("too much memory") || text.contains("memory limit") {
        format!("its compression window is above the limit of {} GiB", limits::WINDOW_BYTES >> 30)
    } else {
        format!("the compressed data is cut short or damaged ({text})")
    })
}
