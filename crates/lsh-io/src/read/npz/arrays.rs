//! The arrays in a `.npz` file.

use std::path::Path;

use crate::error::{AtPath, excerpt};
use crate::progress::Tracker;
use crate::read::Element;
use crate::read::npy::Header;
use crate::stream::{Archive, Blob, Member, Source, Stream};
use crate::{Error, Result};

/// One array, whose values are not read yet.
pub(crate) struct Entry {
    /// Without `.npy`.
    pub(crate) name: String,
    pub(crate) header: Header,
    pub(crate) member: Member,
    /// The bytes of the values.
    pub(super) held: u64,
}

pub(crate) struct Arrays {
    archive: Archive,
    pub(crate) entries: Vec<Entry>,
}

impl Arrays {
    pub(crate) fn open(stream: Stream, tracker: &Tracker) -> Result<Self> {
        let path = stream.path.clone();
        let archive = Archive::open(&path, stream.into_blob(tracker)?)?;
        let entry = |member: &Member| {
            let Some(name) = member.name.strip_suffix(".npy") else {
                let cause = format!("its member {} is no array; unpack it", excerpt(&member.name));
                return Err(Error::file(&path, cause));
            };
            let (header, len) = Header::read(&mut archive.stream(member)?)?;
            Ok(Entry { name: name.into(), header, member: member.clone(), held: member.len - len })
        };
        let entries = archive.members.iter().map(entry).collect::<Result<_>>()?;
        Ok(Self { archive, entries })
    }

    pub(super) fn path(&self) -> &Path {
        &self.archive.path
    }

    pub(crate) fn named(&self, name: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.name == name)
    }

    pub(crate) fn refuse(&self, entry: &Entry, cause: impl std::fmt::Display) -> Error {
        Error::file(self.path(), format_args!("the array {}: {cause}", excerpt(&entry.name)))
    }

    /// The type of an array, which must have as many bytes as its header claims.
    pub(crate) fn element(&self, entry: &Entry) -> Result<Element> {
        let element = entry.header.element().map_err(|cause| self.refuse(entry, cause))?;
        let sizes = entry.header.shape.iter().map(|&size| size as u64);
        match sizes.fold(element.size as u64, u64::saturating_mul) {
            claimed if claimed == entry.held => Ok(element),
            claimed => {
                let cause = format!("its header claims {claimed} bytes, but it has {}", entry.held);
                Err(self.refuse(entry, cause))
            }
        }
    }

    /// An array as a `.npy` file.
    pub(crate) fn file(&self, entry: &Entry) -> Result<Stream> {
        self.archive.stream(&entry.member)
    }

    pub(super) fn values(&self, entry: &Entry) -> Result<Stream> {
        let mut stream = self.file(entry)?;
        Header::read(&mut stream).map(|_| stream)
    }

    /// The values of an array with one for each of `rows` records, to be read in any order.
    pub(super) fn column(&self, entry: &Entry, rows: usize, tracker: &Tracker) -> Result<Column> {
        let element = self.element(entry)?;
        if entry.header.shape.first() != Some(&rows) || entry.header.width() != 1 {
            return Err(
                self.refuse(entry, format_args!("it lacks one value for each of {rows} rows"))
            );
        }
        let blob = Source::copy(self.path(), &mut self.values(entry)?.reader, tracker)?.blob()?;
        Ok(Column { element, blob })
    }
}

pub(super) struct Column {
    pub(super) element: Element,
    blob: Blob,
}

impl Column {
    pub(super) fn get(&self, row: usize) -> Result<String, String> {
        let mut item = vec![0; self.element.size];
        let read = self.blob.read_exact_at(&mut item, row as u64 * self.element.size as u64);
        read.at_temporary_folder().map_err(|error| error.to_string())?;
        self.element.scalar(&item).map(Into::into)
    }
}
