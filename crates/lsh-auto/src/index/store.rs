//! An index as a file.

use std::path::Path;

use lsh_core::store::{Reader, Store, Writer};
use lsh_index::file::{self, Lock, StoredFile};
use lsh_index::segments::Segments;

use super::Index;
use super::settings::Settings;
use crate::{Error, Result};

/// Stands where format version 1 has the number of its metric.
const SEGMENTED: u32 = u32::MAX;

impl Index {
    /// Writes the index to one file, atomically. If it was opened from that file, only what has changed
    /// is written, unless that is most of it. To change a file again and again, use
    /// [`update`](Self::update), which also works on Windows: that replaces no file that is open.
    ///
    /// # Errors
    ///
    /// Writing fails, or the index is damaged.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Ok(file::save(self, path)?)
    }

    /// Maps a stored index. Each block is checked when first read; [`StoredFile`] can check all.
    ///
    /// # Errors
    ///
    /// The file cannot be read, is damaged, or is not an index that this release can read.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(StoredFile::open(path)?.read()?)
    }

    /// Opens a stored index, changes it and saves it, while other writers wait. If `change` fails,
    /// the file is untouched.
    ///
    /// # Errors
    ///
    /// Those of [`open`](Self::open), `change` and [`save`](Self::save).
    pub fn update<T, E: From<Error>>(
        path: impl AsRef<Path>,
        change: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        let lock = Lock::acquire(&path).map_err(Error::from)?;
        let mut index = Self::open(&path)?;
        let outcome = change(&mut index)?;
        lock.commit_and_close(index).map_err(Error::from)?;
        Ok(outcome)
    }

    /// The bytes of a new file that holds the index.
    ///
    /// # Errors
    ///
    /// The index is damaged.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        file::write_to(self, &mut bytes)?;
        Ok(bytes)
    }

    /// Opens the bytes of an index file.
    ///
    /// # Errors
    ///
    /// They are damaged, or are not an index that this release can read.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Ok(StoredFile::from_bytes(bytes)?.read()?)
    }
}

impl Store for Index {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> lsh_core::Result<()> {
        writer.value(&SEGMENTED)?;
        writer.segment(self.stored_settings.as_deref(), |writer| {
            self.settings.write_segment(writer)
        })?;
        self.segments.write(writer)
    }

    fn read(reader: &mut Reader<'_>) -> lsh_core::Result<Self> {
        let stored_settings = reader.accept(&SEGMENTED).then(|| reader.segment()).transpose()?;
        let (settings, segments) = match &stored_settings {
            Some(stored) => {
                (Reader::whole(stored, Settings::read_segment)?, Segments::read(reader)?)
            }
            None => (Settings::read(reader)?, Segments::read_version_1(reader)?),
        };
        let mut index = Self { settings, stored_settings, segments };
        index.settings.family = index.segments.first().family();
        Ok(index)
    }
}
