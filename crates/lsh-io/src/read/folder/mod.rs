//! Folders: of documents, where each file is one text, or of the shards of a data set.

pub(super) mod documents;
mod head;
mod judge;
mod logs;
mod names;
mod select;

use std::fs;
use std::path::Path;

use self::names::Name;
use super::collector::Collector;
use crate::stream::Source;
use crate::walk::{Entry, walk};
use crate::{Error, Format, Result};

/// The files of a folder that are to be read, in order.
pub(super) enum Folder {
    Documents(Vec<Source>),
    Shards {
        files: Vec<Source>,
        /// The option to offer if they cannot be read together.
        advice: Option<&'static str>,
    },
}

pub(super) fn open(root: &Path, collector: &mut Collector) -> Result<Folder> {
    let (files, options) = (list(root, collector)?, collector.options);
    let is_told = options.needs_fields() || options.format.is_some();
    if options.format == Some(Format::Files)
        || !is_told && !judge::are_shards(root, &files, collector)?
    {
        return Ok(Folder::Documents(files));
    }
    let mut files = select::shards(root, files, collector)?;
    files.sort_by_cached_key(|file| names::natural_key(&file.path));
    if !is_told {
        let (root, count) = (root.display(), files.len());
        collector.note(format!("{root}: shards read as one data set: {count} ({AS_DOCUMENTS})"));
    }
    let format = |file: &Source| Name::of(root, file).format().map(names::family);
    let advice = match files.iter().any(|file| format(file) != format(&files[0])) {
        true if options.format.is_none() => Some("--input-format picks one format from a folder"),
        _ => (!is_told).then_some(AS_DOCUMENTS),
    };
    Ok(Folder::Shards { files, advice })
}

const AS_DOCUMENTS: &str = "--input-format files takes each file for one text";

/// The files under `root` in the order of their paths.
fn list(root: &Path, collector: &mut Collector) -> Result<Vec<Source>> {
    let mut files = Vec::new();
    walk(root, &mut |entry| {
        let (path, is_link) = match entry {
            Entry::Folder(_) => return collector.tracker.report(),
            Entry::Link(path) => (path, true),
            Entry::File(path) => (path, false),
        };
        match fs::metadata(&path) {
            Ok(metadata) if metadata.is_file() => files.push(Source::file(path, &metadata)),
            Err(cause) if !is_link => return Err(Error::Io { path, cause }),
            _ => collector.skipped_files += 1,
        }
        Ok(())
    })?;
    files.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(files)
}
