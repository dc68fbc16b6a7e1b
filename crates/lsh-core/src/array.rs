//! Flat arrays that live in memory or in a stored file.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;

use crate::{Error, Result};

/// Stored bytes that are verified when first read, such as a memory-mapped index file.
pub trait Source: Send + Sync {
    /// The number of bytes.
    fn size(&self) -> usize;

    /// The bytes in `range`, or `None` if they are out of bounds or fail their checksum. Byte 0 is
    /// aligned to 64.
    fn bytes(&self, range: Range<usize>) -> Option<&[u8]>;
}

/// A flat array, owned or read on demand from a [`Source`].
///
/// Stored values can be damaged, so every read can fail. A structure reports that as
/// [`Error::Damaged`], and trusts no offset or id that it reads.
#[derive(Clone)]
pub struct Array<T>(Repr<T>);

#[derive(Clone)]
enum Repr<T> {
    Owned(Vec<T>),
    Stored { source: Arc<dyn Source>, start: usize, len: usize },
}

impl<T: Pod> Array<T> {
    #[cfg(feature = "serde")]
    pub(crate) fn stored(source: Arc<dyn Source>, start: usize, len: usize) -> Self {
        Self(Repr::Stored { source, start, len })
    }

    /// Stands for `len` elements that could not be read: every read of one fails.
    #[must_use]
    pub fn damaged(len: usize) -> Self {
        Self(Repr::Stored { source: Arc::new(Shared(Vec::<u8>::new())), start: 0, len })
    }

    /// The same elements, which clones share as they do stored ones.
    pub(crate) fn shared(self) -> Self
    where
        T: Send + Sync,
    {
        match self.0 {
            Repr::Owned(values) => {
                Self(Repr::Stored { start: 0, len: values.len(), source: Arc::new(Shared(values)) })
            }
            stored => Self(stored),
        }
    }

    /// The number of elements.
    #[inline]
    #[must_use]
    pub fn len(&self) -> usize {
        match &self.0 {
            Repr::Owned(values) => values.len(),
            Repr::Stored { len, .. } => *len,
        }
    }

    /// Whether there are no elements.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The elements in `range`. Only they are verified.
    ///
    /// # Errors
    ///
    /// `range` is out of bounds, or stored data is damaged.
    #[inline]
    pub fn slice(&self, range: Range<usize>) -> Result<&[T]> {
        match &self.0 {
            Repr::Owned(values) => values.get(range).ok_or_else(out_of_bounds),
            Repr::Stored { source, start, len } => {
                if range.start > range.end || range.end > *len {
                    return Err(out_of_bounds());
                }
                let size = size_of::<T>();
                source
                    .bytes(start + range.start * size..start + range.end * size)
                    .and_then(|bytes| bytemuck::try_cast_slice(bytes).ok())
                    .ok_or_else(failed_checksum)
            }
        }
    }

    /// The element at `index`.
    ///
    /// # Errors
    ///
    /// `index` is out of bounds, or stored data is damaged.
    #[inline]
    pub fn get(&self, index: usize) -> Result<T> {
        Ok(self.slice(index..index.wrapping_add(1))?[0])
    }

    /// All the elements, which verifies the whole of a stored array.
    ///
    /// # Errors
    ///
    /// Stored data is damaged.
    #[inline]
    pub fn all(&self) -> Result<&[T]> {
        self.slice(0..self.len())
    }

    /// The elements for changing, copied into memory first if they are stored.
    ///
    /// # Errors
    ///
    /// Stored data is damaged.
    pub fn to_mut(&mut self) -> Result<&mut Vec<T>> {
        if matches!(self.0, Repr::Stored { .. }) {
            self.0 = Repr::Owned(self.all()?.to_vec());
        }
        match &mut self.0 {
            Repr::Owned(values) => Ok(values),
            Repr::Stored { .. } => unreachable!("replaced above"),
        }
    }
}

/// Only an array of `T` reads it, so the alignment of `T` is enough.
struct Shared<T>(Vec<T>);

impl<T: Pod + Send + Sync> Source for Shared<T> {
    fn size(&self) -> usize {
        size_of_val(&self.0[..])
    }

    fn bytes(&self, range: Range<usize>) -> Option<&[u8]> {
        bytemuck::cast_slice(&self.0).get(range)
    }
}

#[cold]
pub(crate) fn out_of_bounds() -> Error {
    Error::damaged("a position is out of bounds")
}

#[cold]
pub(crate) fn failed_checksum() -> Error {
    Error::damaged("a block fails its checksum")
}

impl<T> Default for Array<T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<T> From<Vec<T>> for Array<T> {
    fn from(values: Vec<T>) -> Self {
        Self(Repr::Owned(values))
    }
}

impl<T: Pod> fmt::Debug for Array<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Array").field("len", &self.len()).finish_non_exhaustive()
    }
}
