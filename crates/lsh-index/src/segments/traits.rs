//! What a caller supplies: the structure in a segment, and how to build one.

use lsh_core::Result;
use lsh_core::store::{Reader, Writer};

use super::IdError;
use crate::file::FileError;

/// What a segment is searched by. Its rows are numbered from 0 as they are added.
pub trait Structure: Sized + Sync {
    /// The number of rows.
    fn rows(&self) -> usize;

    /// Whether a new build would serve much better.
    fn is_outgrown(&self) -> bool;

    /// Writes it. It may leave out what it shares with the structure of the `first` segment, which is
    /// given unless this is it.
    ///
    /// # Errors
    ///
    /// As for [`Store::write`](lsh_core::store::Store::write).
    fn write<'a>(&'a self, writer: &mut Writer<'a>, first: Option<&Self>) -> Result<()>;

    /// Reads it back.
    ///
    /// # Errors
    ///
    /// As for [`Store::read`](lsh_core::store::Store::read).
    fn read(reader: &mut Reader<'_>, first: Option<&Self>) -> Result<Self>;
}

/// Makes structures whose distances agree with those of the `first` segment.
pub trait Builder<S> {
    /// A batch of records.
    type Records;
    /// Why a change failed.
    type Error: From<IdError> + From<lsh_core::Error> + From<FileError>;

    /// Copies of some rows of each of one or more structures, in order.
    ///
    /// # Errors
    ///
    /// Stored data is damaged.
    fn export(&self, parts: &[(&S, Vec<u32>)]) -> Result<Self::Records, Self::Error>;

    /// A structure for records that were exported. With `is_first` it takes the place of `first`.
    ///
    /// # Errors
    ///
    /// The build fails or is cancelled.
    fn rebuild(&self, first: &S, records: Self::Records, is_first: bool) -> Result<S, Self::Error>;

    /// A structure for new records.
    ///
    /// # Errors
    ///
    /// `first` would refuse one of them, or the build fails or is cancelled.
    fn build(&self, first: &S, records: &Self::Records) -> Result<S, Self::Error>;

    /// Appends rows to a structure whose stored blocks have been checked.
    ///
    /// # Errors
    ///
    /// A record is refused, or the work is cancelled. The structure must then be unchanged.
    fn extend(&self, structure: &mut S, records: &Self::Records) -> Result<(), Self::Error>;
}
