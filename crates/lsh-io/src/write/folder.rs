//! Copies or lists the kept files of folders.

use std::fs;
use std::path::{Path, PathBuf};

use super::Output;
use super::pending::{folder_of, temporary_names};
use super::results::push_tsv;
use super::selection::Selection;
use crate::error::AtPath;
use crate::layout::{Layout, Part};
use crate::{Error, Result};

pub(super) fn check(output: &Path) -> Result<()> {
    if !output.exists() || fs::read_dir(output).is_ok_and(|mut entries| entries.next().is_none()) {
        return Ok(());
    }
    Err(Error::Usage(format!(
        "the kept files of a folder go into a new or empty folder, which {} is not",
        output.display()
    )))
}

pub(super) fn list(parts: &[&Part], mut selection: Selection, output: &mut Output) -> Result<()> {
    let mut line = Vec::new();
    for part in parts.iter().filter(|part| selection.of(part) == [true]) {
        line.clear();
        push_tsv(&part.source.path.to_string_lossy(), &mut line);
        line.push(b'\n');
        output.put(&line)?;
    }
    Ok(())
}

/// The components of a file's path that name its folder, and the rest.
fn split(part: &Part) -> (PathBuf, PathBuf) {
    let path = &part.source.path;
    let depth = if let Layout::Document { depth } = part.layout { depth } else { 1 };
    let outer = path.components().count() - depth;
    (path.components().take(outer).collect(), path.components().skip(outer).collect())
}

/// The files of one folder keep their paths within it. With several, each gets a subfolder.
pub(super) fn copy(parts: &[&Part], mut selection: Selection, output: &Path) -> Result<()> {
    let target = output.canonicalize().unwrap_or_else(|_| output.into());
    let staging = temporary_names().tempdir_in(folder_of(&target)).at(output)?;
    let mut roots: Vec<PathBuf> = parts.iter().map(|part| split(part).0).collect();
    roots.dedup();
    for part in parts.iter().filter(|part| selection.of(part) == [true]) {
        let (root, inside) = split(part);
        let mut copy = staging.path().to_owned();
        if roots.len() > 1 {
            copy.push(root.canonicalize().at(&root)?.file_name().unwrap_or_default());
        }
        copy.push(&inside);
        if copy.exists() {
            let cause = "a file of another input folder would have the same path in the output";
            return Err(Error::file(&part.source.path, cause));
        }
        fs::create_dir_all(folder_of(&copy)).at(output)?;
        fs::copy(&part.source.path, &copy).at(&part.source.path)?;
    }
    fs::rename(staging.path(), &target).at(output)?;
    let _renamed = staging.keep();
    Ok(())
}
