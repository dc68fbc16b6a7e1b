//! Copies or lists the kept files of folders.

use std::fs;
use std::path::{Path, PathBuf};

use super::Output;
use super::folder::PendingFolder;
use super::results::push_tsv;
use super::selection::Selection;
use crate::Result;
use crate::error::AtPath;
use crate::layout::{Layout, Part};

/// Copies them into the folder `output`, or lists them on standard output.
pub(super) fn write(parts: &[&Part], selection: Selection, output: Option<&Path>) -> Result<()> {
    match output {
        Some(output) => copy(parts, selection, output),
        None => list(parts, selection, Output::create(None)?),
    }
}

fn list(parts: &[&Part], mut selection: Selection, mut output: Output) -> Result<()> {
    let mut line = Vec::new();
    for part in parts.iter().filter(|part| selection.of(part) == [true]) {
        line.clear();
        push_tsv(&part.source.path.to_string_lossy(), &mut line);
        line.push(b'\n');
        output.put(&line)?;
    }
    output.commit()
}

/// The components of a file's path that name its folder, and the rest.
fn split(part: &Part) -> (PathBuf, PathBuf) {
    let path = &part.source.path;
    let depth = if let Layout::Document { depth } = part.layout { depth } else { 1 };
    let outer = path.components().count() - depth;
    (path.components().take(outer).collect(), path.components().skip(outer).collect())
}

/// The files of one folder keep their paths within it. With several, each gets a subfolder.
fn copy(parts: &[&Part], mut selection: Selection, output: &Path) -> Result<()> {
    let folder = PendingFolder::create(output)?;
    let mut roots: Vec<PathBuf> = parts.iter().map(|part| split(part).0).collect();
    roots.dedup();
    for part in parts.iter().filter(|part| selection.of(part) == [true]) {
        let ((root, mut inside), input) = (split(part), &part.source.path);
        if roots.len() > 1 {
            let whole = Path::new(".").join(&root).canonicalize().at(&root)?;
            inside = Path::new(whole.file_name().unwrap_or_default()).join(inside);
        }
        fs::copy(input, folder.place(&inside, input)?).at(input)?;
    }
    folder.commit()
}
