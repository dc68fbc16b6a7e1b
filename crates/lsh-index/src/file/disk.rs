//! Every call by which a commit changes the disk, so that tests can make each one fail.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::Path;

pub(super) trait Disk {
    fn write(&self, file: &File, offset: u64, bytes: &[u8]) -> io::Result<()>;

    fn truncate(&self, file: &File, size: u64) -> io::Result<()>;

    fn sync(&self, file: &File) -> io::Result<()>;

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;

    /// Makes the name of the file at `path` last.
    fn sync_folder(&self, path: &Path) -> io::Result<()>;
}

pub(super) struct System;

impl Disk for System {
    fn write(&self, mut file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
        file.seek(SeekFrom::Start(offset))?;
        file.write_all(bytes)
    }

    fn truncate(&self, file: &File, size: u64) -> io::Result<()> {
        file.set_len(size)
    }

    fn sync(&self, file: &File) -> io::Result<()> {
        file.sync_all()
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn sync_folder(&self, path: &Path) -> io::Result<()> {
        use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
        let Some(folder) = path.parent().filter(|_| cfg!(unix)) else { return Ok(()) };
        match File::open(folder).and_then(|folder| folder.sync_all()) {
            // Some file systems cannot sync a folder, and nor can a user who may not list it.
            Err(it) if matches!(it.kind(), InvalidInput | PermissionDenied | Unsupported) => Ok(()),
            outcome => outcome,
        }
    }
}

/// Writes on from `offset`.
pub(super) struct Cursor<'a> {
    pub(super) disk: &'a dyn Disk,
    pub(super) file: &'a File,
    pub(super) offset: u64,
}

impl Write for Cursor<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.disk.write(self.file, self.offset, bytes)?;
        self.offset += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
