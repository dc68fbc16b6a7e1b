//! Writing a structure as small values and large arrays, and reading it back without copying.
//!
//! The values form the *directory*, in postcard encoding. The arrays form the *body*, each padded
//! to a multiple of 64 bytes. Both are read back in the order written. `lsh-index` wraps the two in
//! a checksummed file.
//!
//! A part that seldom changes can be a *segment*, with a directory and a body of its own. A file that
//! holds it already need not write it again.

use std::any::Any;
use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::array::failed_checksum;
use crate::{Array, Error, Matrix, Ragged, Result, Source, Strings};

const ALIGNMENT: usize = 64;

const _: () = assert!(cfg!(target_endian = "little"), "stored arrays are little-endian");

/// A structure that can be stored.
pub trait Store: Sized {
    /// Writes everything that [`read`](Self::read) needs.
    ///
    /// # Errors
    ///
    /// A value cannot be serialised, or an array that is itself stored is damaged.
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()>;

    /// Reads the structure back. The input is untrusted, and large arrays are left untouched so
    /// that opening is quick.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`] if the input does not describe such a structure.
    fn read(reader: &mut Reader<'_>) -> Result<Self>;
}

/// A stored segment. As a [`Source`] it is its body.
pub trait Segment: Source + Any {
    /// Its directory.
    fn directory(&self) -> &[u8];

    /// Its whole body.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`] if any of it fails its checksum.
    fn body(&self) -> Result<&[u8]> {
        self.bytes(0..self.size()).ok_or_else(failed_checksum)
    }
}

impl fmt::Debug for dyn Segment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Segment").field("size", &self.size()).finish_non_exhaustive()
    }
}

/// A segment that a [`Writer`] was given.
#[derive(Debug)]
pub enum Part<'a> {
    /// One that has just been written.
    New(Writer<'a>),
    /// One that has not changed since it was read.
    Stored(&'a dyn Segment),
}

/// Collects a directory and a body. By default these take in the segments too.
#[derive(Debug, Default)]
pub struct Writer<'a> {
    directory: Vec<u8>,
    body: Vec<Cow<'a, [u8]>>,
    segments: Option<Vec<Part<'a>>>,
}

impl<'a> Writer<'a> {
    /// A writer that keeps the [segments](Self::segments) apart.
    #[must_use]
    pub fn segmented() -> Self {
        Self { segments: Some(Vec::new()), ..Self::default() }
    }

    /// Adds a segment: `stored` if there is one, or else what `write` writes. It is read back by
    /// [`Reader::segment`].
    ///
    /// # Errors
    ///
    /// That of `write`, or the stored segment has to be copied and is damaged.
    pub fn segment(
        &mut self,
        stored: Option<&'a dyn Segment>,
        write: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let mut new = Self::default();
        match (stored, &mut self.segments) {
            (Some(stored), Some(all)) => all.push(Part::Stored(stored)),
            (None, Some(all)) => write(&mut new).map(|()| all.push(Part::New(new)))?,
            (Some(stored), None) => {
                self.slice(stored.body()?)?;
                self.value(&stored.directory())?;
            }
            (None, None) => {
                write(&mut new)?;
                self.value(&(new.body().map(<[u8]>::len).sum::<usize>(), &new.directory))?;
                self.body.append(&mut new.body);
            }
        }
        Ok(())
    }

    /// The segments that have been kept apart.
    #[must_use]
    pub fn segments(&self) -> &[Part<'a>] {
        self.segments.as_deref().unwrap_or_default()
    }

    /// Adds a small value to the directory.
    ///
    /// # Errors
    ///
    /// The value cannot be serialised.
    pub fn value(&mut self, value: &impl Serialize) -> Result<()> {
        let bytes = postcard::to_allocvec(value)
            .map_err(|error| Error::parameter("a stored value", "serialisable", error))?;
        self.directory.extend(bytes);
        Ok(())
    }

    /// Adds an array to the body. It is read back as an [`Array`].
    ///
    /// # Errors
    ///
    /// The array's length cannot be serialised.
    pub fn slice<T: Pod>(&mut self, values: &'a [T]) -> Result<()> {
        self.array(values.len(), Cow::Borrowed(bytemuck::cast_slice(values)))
    }

    /// Adds a copy of an array that will not outlive the writer. It is read back as an [`Array`].
    ///
    /// # Errors
    ///
    /// The array's length cannot be serialised.
    pub fn copy<T: Pod>(&mut self, values: &[T]) -> Result<()> {
        self.array(values.len(), Cow::Owned(bytemuck::cast_slice(values).to_vec()))
    }

    fn array(&mut self, len: usize, bytes: Cow<'a, [u8]>) -> Result<()> {
        let padding = bytes.len().next_multiple_of(ALIGNMENT) - bytes.len();
        self.body.extend([bytes, Cow::Borrowed(&[0; ALIGNMENT][..padding])]);
        self.value(&len)
    }

    /// The directory so far.
    #[must_use]
    pub fn directory(&self) -> &[u8] {
        &self.directory
    }

    /// The body so far, in pieces.
    pub fn body(&self) -> impl Iterator<Item = &[u8]> {
        self.body.iter().map(AsRef::as_ref)
    }
}

/// Reads what a [`Writer`] collected.
pub struct Reader<'a> {
    directory: &'a [u8],
    body: Arc<dyn Source>,
    position: usize,
    segments: Option<std::vec::IntoIter<Arc<dyn Segment>>>,
}

impl<'a> Reader<'a> {
    /// Starts at the beginning of both parts.
    pub fn new(directory: &'a [u8], body: Arc<dyn Source>) -> Self {
        Self { directory, body, position: 0, segments: None }
    }

    /// Takes the segments that a [segmented](Writer::segmented) writer kept apart.
    #[must_use]
    pub fn with_segments(self, segments: Vec<Arc<dyn Segment>>) -> Self {
        Self { segments: Some(segments.into_iter()), ..self }
    }

    /// The next segment, none of which has been read.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`] if there is none.
    pub fn segment(&mut self) -> Result<Arc<dyn Segment>> {
        match &mut self.segments {
            Some(apart) => apart.next().ok_or_else(|| Error::damaged("a segment is missing")),
            None => Ok(Arc::new(Nested { body: Array::read(self)?, directory: self.value()? })),
        }
    }

    /// Reads the whole of `segment` with `read`.
    ///
    /// # Errors
    ///
    /// That of `read`, or [`Error::Damaged`] if it leaves anything.
    pub fn whole<T>(
        segment: &'a Arc<dyn Segment>,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut reader = Self::new(segment.directory(), segment.clone());
        let structure = read(&mut reader)?;
        reader.finish().map(|()| structure)
    }

    /// Takes the next value of the directory only if it is `wanted`, and says whether it was.
    pub fn accept<T: DeserializeOwned + PartialEq>(&mut self, wanted: &T) -> bool {
        let next = postcard::take_from_bytes::<T>(self.directory).ok();
        next.filter(|(value, _)| value == wanted).map(|(_, rest)| self.directory = rest).is_some()
    }

    /// The next value of the directory.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`] if the directory does not go on with a `T`.
    pub fn value<T: DeserializeOwned>(&mut self) -> Result<T> {
        let (value, rest) = postcard::take_from_bytes(self.directory)
            .map_err(|error| Error::damaged(format_args!("the directory is invalid ({error})")))?;
        self.directory = rest;
        Ok(value)
    }

    /// Refuses input that has anything left unread.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`] if anything is left.
    pub fn finish(self) -> Result<()> {
        let has_segments = self.segments.is_some_and(|left| left.len() > 0);
        if self.directory.is_empty() && self.position == self.body.size() && !has_segments {
            return Ok(());
        }
        Err(Error::damaged("data is left over after the structure"))
    }
}

impl fmt::Debug for Reader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("position", &self.position).finish_non_exhaustive()
    }
}

/// A segment that lies in the directory and the body around it.
struct Nested {
    body: Array<u8>,
    directory: Vec<u8>,
}

impl Source for Nested {
    fn size(&self) -> usize {
        self.body.len()
    }

    fn bytes(&self, range: Range<usize>) -> Option<&[u8]> {
        self.body.slice(range).ok()
    }
}

impl Segment for Nested {
    fn directory(&self) -> &[u8] {
        &self.directory
    }
}

impl<T: Pod> Store for Array<T> {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        writer.slice(self.all()?)
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (start, len) = (reader.position, reader.value::<usize>()?);
        reader.position = len
            .checked_mul(size_of::<T>())
            .and_then(|bytes| bytes.checked_next_multiple_of(ALIGNMENT)?.checked_add(start))
            .filter(|&end| end <= reader.body.size())
            .ok_or_else(|| Error::damaged("an array is longer than the file"))?;
        Ok(Self::stored(Arc::clone(&reader.body), start, len))
    }
}

impl<T: Pod> Store for Matrix<T> {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        writer.value(&self.width)?;
        self.values.write(writer)
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        Self::new(reader.value()?, Array::read(reader)?).map_err(Error::damaged)
    }
}

impl<T: Pod> Store for Ragged<T> {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        self.bounds.write(writer)?;
        self.values.write(writer)
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let rows = Self { bounds: Array::read(reader)?, values: Array::read(reader)? };
        if rows.bounds.get(rows.bounds.len().saturating_sub(1))? != rows.values.len() as u64 {
            return Err(Error::damaged("rows do not end where their values do"));
        }
        Ok(rows)
    }
}

impl Store for Strings {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        self.0.write(writer)
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        Ragged::read(reader).map(Self)
    }
}
