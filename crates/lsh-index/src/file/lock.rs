//! Changing a stored file atomically, under a lock.

use std::borrow::Borrow;
use std::ffi::OsString;
use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, ErrorKind};
use std::path::{Path, PathBuf};

use lsh_core::store::Store;

use super::FileError;
use super::append::append;
use super::disk::{Cursor, Disk, System};
use super::write::{collect, write_whole};

/// Stores `structure` at `path`. Whatever happens, the path holds the old contents or the new, whole.
///
/// If most of the structure is in segments that were read from that file, the rest is appended to it.
/// Otherwise a new file replaces it.
///
/// # Errors
///
/// Writing fails, or `structure` holds damaged blocks that have to be copied.
pub fn save(structure: &impl Store, path: impl AsRef<Path>) -> Result<(), FileError> {
    Lock::acquire(path)?.commit(structure)
}

/// The sole right to change one file. Take it before reading a file that will be written back, so
/// that no other writer's update is lost. Readers never wait.
///
/// The lock is held on `.NAME.new` beside the file, which also receives a new file. If a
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

    /// Stores `structure` as [`save`] does, and releases the lock.
    ///
    /// # Errors
    ///
    /// But for [`FileError::Uncertain`], only while the file holds the old contents, so a change that
    /// failed can be made again.
    pub fn commit<S: Store>(self, structure: &S) -> Result<(), FileError> {
        self.commit_on::<S>(&System, structure)
    }

    /// Like [`commit`](Self::commit), but drops `structure` before a new file replaces the old one.
    /// Windows does not replace a file that is mapped.
    ///
    /// # Errors
    ///
    /// As for [`commit`](Self::commit).
    pub fn commit_and_close<S: Store>(self, structure: S) -> Result<(), FileError> {
        self.commit_on::<S>(&System, structure)
    }

    pub(super) fn commit_on<S: Store>(
        mut self,
        disk: &dyn Disk,
        structure: impl Borrow<S>,
    ) -> Result<(), FileError> {
        let writer = collect(structure.borrow())?;
        if append(&writer, &self.target, disk)? {
            return Ok(());
        }
        disk.truncate(&self.file, 0)?;
        write_whole(&writer, BufWriter::new(Cursor { disk, file: &self.file, offset: 0 }))?;
        drop(writer);
        drop(structure);
        if let Ok(old) = fs::metadata(&self.target) {
            inherit(&self.file, &old)?;
        }
        disk.sync(&self.file)?;
        disk.rename(&self.staging, &self.target)?;
        self.committed = true;
        disk.sync_folder(&self.target).map_err(FileError::Uncertain)
    }
}

/// Gives `file` the mode of the one that it replaces, and its owner and group as far as the user may.
fn inherit(file: &File, old: &Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let group = Some(old.gid());
        let _ = fchown(file, Some(old.uid()), group).or_else(|_| fchown(file, None, group));
    }
    file.set_permissions(old.permissions())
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
