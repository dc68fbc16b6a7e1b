//! A file that takes its name only once it is complete.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::location::Location;

const PREFIX: &str = ".lsh-";
const SUFFIX: &str = ".part";

#[derive(Debug)]
pub(super) struct Pending {
    target: PathBuf,
    /// `None` while the file has no name, in which case a killed process leaves nothing behind.
    temporary: Option<TempPath>,
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub(super) fn temporary_names() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(PREFIX).suffix(SUFFIX);
    builder
}

/// Whether a killed process may have left this name behind.
pub(super) fn is_temporary(name: &OsStr) -> bool {
    name.to_str().is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX))
}

/// Only root may give a file away, but anyone may give it to a group of their own.
#[cfg(unix)]
fn keep_owner(file: &File, old: &fs::Metadata) {
    use std::os::unix::fs::{MetadataExt, fchown};
    if fchown(file, Some(old.uid()), Some(old.gid())).is_err() {
        let _refused = fchown(file, None, Some(old.gid()));
    }
}

#[cfg(not(unix))]
fn keep_owner(_file: &File, _old: &fs::Metadata) {}

impl Pending {
    pub(super) fn create(path: &Path) -> io::Result<(File, Self)> {
        // A link stays a link, and the file that it points to is replaced.
        let target = Location::of(path).path;
        let folder = folder_of(&target);
        let (file, temporary) = match unnamed::create(folder) {
            Some(file) => (file, None),
            None => {
                fs::metadata(folder)?;
                let named = temporary_names().make_in(folder, |path| File::create_new(path))?;
                let (file, path) = named.into_parts();
                (file, Some(path))
            }
        };
        if let Ok(old) = fs::metadata(&target) {
            // A change of owner clears some bits of the mode, so it comes first.
            keep_owner(&file, &old);
            file.set_permissions(old.permissions())?;
        }
        Ok((file, Self { target, temporary }))
    }

    pub(super) fn commit(self, file: &File) -> io::Result<()> {
        // The old file may be the only copy of the input, so its successor must be on disk first.
        if self.target.exists() {
            file.sync_all()?;
        }
        let folder = folder_of(&self.target);
        let temporary = match self.temporary {
            Some(path) => path,
            None => temporary_names()
                .make_in(folder, |path| unnamed::link(file, path))?
                .into_temp_path(),
        };
        Ok(temporary.persist(&self.target)?)
    }
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, io};

    fn alias(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    pub(super) fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from(0o666)).ok()?);
        Path::new(&alias(&file)).exists().then_some(file)
    }

    pub(super) fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, alias(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::{File, Path, io};

    pub(super) fn create(_folder: &Path) -> Option<File> {
        None
    }

    pub(super) fn link(_file: &File, _path: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
