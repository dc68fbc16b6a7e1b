//! From a path to whole records of UTF-8: bytes, decompression, decoding and framing.

#[cfg(any(feature = "npz", feature = "xlsx"))]
mod archive;
mod blob;
mod charset;
mod compression;
mod dialect;
mod escapes;
mod fastx;
mod frames;
mod json;
mod source;
mod wrapper;

#[cfg(any(feature = "npz", feature = "xlsx"))]
pub(crate) use archive::Archive;
#[cfg(feature = "npz")]
pub(crate) use archive::Member;
#[cfg(feature = "xlsx")]
pub(crate) use blob::BlobReader;
pub(crate) use blob::{Blob, Spool};
pub(crate) use charset::{Charset, Decoder};
pub(crate) use compression::{Compression, Encoder};
pub(crate) use dialect::Dialect;
pub(crate) use escapes::unescape;
pub(crate) use frames::{Batch, Frames, Framing, without_line_end};
pub(crate) use json::{nests_too_deeply, without_non_finite};
pub(crate) use source::{CHANGED, Source, Stream, redirected_file};
pub(crate) use wrapper::{Wrapped, members, value_end};
