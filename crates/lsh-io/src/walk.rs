//! Everything under a folder.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use crate::Result;
use crate::error::AtPath;

/// What a walk meets.
#[derive(Debug)]
pub(crate) enum Entry {
    /// The canonical path of a folder that is about to be listed.
    Folder(PathBuf),
    /// A symbolic link to anything but a folder, or to nothing.
    Link(PathBuf),
    /// A file of any kind.
    File(PathBuf),
}

/// Visits `root` and all under it. Links are followed, but no folder is entered twice, which ends
/// loops.
pub(crate) fn walk(root: &Path, visit: &mut dyn FnMut(Entry) -> Result<()>) -> Result<()> {
    let (mut folders, mut linked, mut entered) = (vec![root.to_owned()], vec![], HashSet::new());
    // Links come last, so that a file goes by its own path if it has one.
    while let Some(folder) = folders.pop().or_else(|| linked.pop()) {
        let canonical = folder.canonicalize().at(&folder)?;
        if !entered.insert(canonical.clone()) {
            continue;
        }
        visit(Entry::Folder(canonical))?;
        let entries = fs::read_dir(&folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let mut entries = entries.at(&folder)?;
        entries.sort_by_cached_key(|entry| std::cmp::Reverse(entry.file_name()));
        for entry in entries {
            let path = entry.path();
            match entry.file_type().at(&path)? {
                kind if kind.is_dir() => folders.push(path),
                kind if !kind.is_symlink() => visit(Entry::File(path))?,
                _ if path.is_dir() => linked.push(path),
                _ => visit(Entry::Link(path))?,
            }
        }
    }
    Ok(())
}
