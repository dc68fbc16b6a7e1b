//! Writing a stored file atomically, under a lock.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use lsh_core::store::{Store, Writer};

use super::FileError;
use super::header::{BLOCK, Header};

/// Replaces the file at `path` with `structure`. Whatever happens, the path holds the old file or
/// the new one, whole.
///
/// # Errors
///
/// Writing fails, or `structure` holds damaged blocks.
pub fn save(structure: &impl Store, path: impl AsRef<Path>) -> Result<(), FileError> {
    Lock::acquire(path)?.commit(structure)
}

/// Writes the bytes that [`save`] would put in a file.
///
/// # Errors
///
/// Writing fails, or `structure` holds damaged blocks.
pub fn write_to(structure: &impl Store, mut output: impl Write) -> Result<(), FileError> {
    let mut writer = Writer::default();
    structure.write(&mut writer)?;
    let mut tail = block_checksums(writer.body());
    tail.extend(writer.directory());
    let body_size = writer.body().map(<[u8]>::len).sum();
    let header = Header::new(body_size, writer.directory().len(), crc32fast::hash(&tail));
    output.write_all(bytemuck::bytes_of(&header))?;
    writer.body().try_for_each(|piece| output.write_all(piece))?;
    output.write_all(&tail)?;
    Ok(output.flush()?)
}

fn block_checksums<'a>(pieces: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    let (mut checksums, mut block, mut filled) = (Vec::new(), crc32fast::Hasher::new(), 0);
    for mut piece in pieces {
        while !piece.is_empty() {
            let part;
            (part, piece) = piece.split_at(piece.len().min(BLOCK - filled));
            block.update(part);
            filled = (filled + part.len()) % BLOCK;
            if filled == 0 {
                checksums.extend(std::mem::take(&mut block).finalize().to_le_bytes());
            }
        }
    }
    if filled > 0 {
        checksums.extend(block.finalize().to_le_bytes());
    }
    checksums
}

/// The sole right to replace one file. Take it before reading a file that will be written back, so
/// that no other writer's update is lost. Readers never wait.
///
/// The lock is held on `.NAME.new` beside the file, which also receives the new contents. If a
/// killed process leaves it behind, the next writer takes it over.
#[derive(Debug)]
pub struct Lock {
    target: PathBuf,
    staging: PathBuf,
    file: File,
    committed: bool,
}

impl Lock {
    /// Waits until no other writer holds `path`.
    ///
    /// # Errors
    ///
    /// The lock file cannot be made or locked.
    pub fn acquire(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let (target, staging) = (resolve(path.as_ref())?, Self::staging_path(path)?);
        refuse_special(&target)?;
        loop {
            refuse_special(&staging)?;
            let file = File::options().write(true).create(true).truncate(false).open(&staging)?;
            file.lock()?;
            // The writer that we waited for has renamed or removed the file that it held.
            if is_named(&file, &staging)? {
                return Ok(Self { target, staging, file, committed: false });
            }
        }
    }

    /// The file that a writer of `path` overwrites and then renames.
    ///
    /// # Errors
    ///
    /// If `path` is empty, or the current folder is gone.
    pub fn staging_path(path: impl AsRef<Path>) -> Result<PathBuf, FileError> {
        let target = resolve(path.as_ref())?;
        let mut name = OsString::from(".");
        name.push(target.file_name().unwrap_or_default());
        name.push(".new");
        Ok(target.with_file_name(name))
    }

    /// Writes and syncs `structure`, renames it over the file, and releases the lock.
    ///
    /// # Errors
    ///
    /// Only while the old file is still in place, so a change that failed can be made again.
    pub fn commit(self, structure: &impl Store) -> Result<(), FileError> {
        self.commit_with(structure, |folder| File::open(folder)?.sync_all())
    }

    fn commit_with(
        mut self,
        structure: &impl Store,
        sync_folder: impl FnOnce(&Path) -> io::Result<()>,
    ) -> Result<(), FileError> {
        self.file.set_len(0)?;
        write_to(structure, BufWriter::new(&self.file))?;
        if let Ok(old) = fs::metadata(&self.target) {
            self.file.set_permissions(old.permissions())?;
        }
        self.file.sync_all()?;
        fs::rename(&self.staging, &self.target)?;
        self.committed = true;
        if let Some(folder) = self.target.parent().filter(|_| cfg!(unix)) {
            // Readers already see the change, so an error would have the caller make it twice.
            // Some file systems cannot sync a folder, and nor can a user who may not list it.
            let _ = sync_folder(folder);
        }
        Ok(())
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        if !self.committed {
            // A file that cannot be removed is harmless: the next writer takes it over.
            let _ = fs::remove_file(&self.staging);
        }
    }
}

/// Following links makes every name of a file share one lock, and keeps the links.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    fs::canonicalize(path).or_else(|_| std::path::absolute(path))
}

fn refuse_special(path: &Path) -> io::Result<()> {
    if fs::symlink_metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
        let message = format!("{} is not a regular file", path.display());
        return Err(io::Error::new(ErrorKind::InvalidInput, message));
    }
    Ok(())
}

fn is_named(file: &File, path: &Path) -> io::Result<bool> {
    match same_file::Handle::from_path(path) {
        Ok(named) => Ok(named == same_file::Handle::from_file(file.try_clone()?)?),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        Err(error) => Err(error),
    }
}

#[cfg(all(test, unix))]
mod tests {
    use lsh_core::{Points, Strings};

    use super::*;
    use crate::file::StoredFile;

    #[test]
    fn a_commit_succeeds_when_only_the_folder_cannot_be_synced() {
        let folder = tempfile::tempdir().unwrap();
        let (path, mut was_tried) = (folder.path().join("index"), false);
        save(&Strings::from_iter(["old"]), &path).unwrap();
        let failing = |_: &Path| {
            was_tried = true;
            Err(ErrorKind::PermissionDenied.into())
        };
        Lock::acquire(&path).unwrap().commit_with(&Strings::from_iter(["new"]), failing).unwrap();
        let stored: Strings = StoredFile::open(&path).unwrap().read().unwrap();
        assert!(was_tried);
        assert_eq!(stored.point(0).unwrap(), "new");
    }
}
