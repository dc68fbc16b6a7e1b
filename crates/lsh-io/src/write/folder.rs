//! A new folder that takes its name only once it is complete.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::pending::{is_temporary, temporary_names};
use crate::error::AtPath;
use crate::location::Location;
use crate::{Error, Result};

/// Whether an output's path names a folder.
pub(super) fn is_folder(path: &Path) -> bool {
    let last = path.as_os_str().as_encoded_bytes().last();
    last.is_some_and(|&byte| std::path::is_separator(byte.into())) || path.is_dir()
}

/// Refuses a folder that holds anything: old shards would pass for new ones.
pub(super) fn check_empty(path: &Path) -> Result<()> {
    let target = Location::of(path).path;
    let is_empty = |entries: fs::ReadDir| entries.flatten().all(|it| is_temporary(&it.file_name()));
    if !target.exists() || fs::read_dir(target).is_ok_and(is_empty) {
        return Ok(());
    }
    Err(Error::Usage(format!(
        "the kept files of a folder go into a new or empty folder, which {} is not",
        path.display()
    )))
}

pub(super) struct PendingFolder<'a> {
    name: &'a Path,
    target: PathBuf,
    staging: TempDir,
}

impl<'a> PendingFolder<'a> {
    /// A folder that exists is filled, not replaced: it may be a mount, and keeps its owner.
    pub(super) fn create(name: &'a Path) -> Result<Self> {
        let target = Location::of(name).path;
        let nearest = target.ancestors().find(|folder| folder.exists()).unwrap_or(&target);
        let staging = temporary_names().tempdir_in(nearest).at(name)?;
        Ok(Self { name, target, staging })
    }

    /// Where the file at the relative path `inside` lies until the folder is complete.
    pub(super) fn staged(&self, inside: &Path) -> PathBuf {
        self.staging.path().join(inside)
    }

    /// Where to write the file that `input` gives at the relative path `inside`.
    pub(super) fn place(&self, inside: &Path, input: &Path) -> Result<PathBuf> {
        let path = self.staged(inside);
        if path.exists() {
            return Err(Error::file(input, "another input would have the same path in the output"));
        }
        path.parent().map_or(Ok(()), fs::create_dir_all).at(self.name)?;
        Ok(path)
    }

    pub(super) fn commit(self) -> Result<()> {
        let (staging, target) = (self.staging.path(), &self.target);
        if staging.parent() == Some(target) {
            return move_entries(staging, target).at(self.name);
        }
        target.parent().map_or(Ok(()), fs::create_dir_all).at(self.name)?;
        fs::rename(staging, target).at(self.name)?;
        let _renamed = self.staging.keep();
        Ok(())
    }
}

/// Moves all, or else moves back what it has.
fn move_entries(from: &Path, to: &Path) -> io::Result<()> {
    let names = fs::read_dir(from)?.map(|entry| Ok(entry?.file_name()));
    let names = names.collect::<io::Result<Vec<_>>>()?;
    for (moved, name) in names.iter().enumerate() {
        if let Err(error) = fs::rename(from.join(name), to.join(name)) {
            names[..moved].iter().for_each(|name| drop(fs::rename(to.join(name), from.join(name))));
            return Err(error);
        }
    }
    Ok(())
}
