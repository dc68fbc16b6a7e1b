//! Finds the files that the user's paths stand for.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use super::collector::Collector;
use super::folder::{self, Folder};
use crate::error::AtPath;
use crate::stream::Source;
use crate::{Error, Format, Result};

pub(super) enum Input {
    Shards(Vec<Shard>),
    /// Files that are one text each, and the folder that holds them.
    Documents(PathBuf, Vec<Source>),
}

/// A file of records.
pub(super) struct Shard {
    pub(super) source: Source,
    /// See [`Part`](crate::layout::Part).
    pub(super) inside: Option<PathBuf>,
    pub(super) is_in_folder: bool,
    /// The option to offer if it cannot be read.
    pub(super) advice: Option<&'static str>,
}

impl Input {
    /// What is neither a file nor a folder, such as a pipe.
    pub(super) fn stream(source: Source, collector: &Collector) -> Self {
        Self::file(source, None, collector)
    }

    fn file(source: Source, inside: Option<PathBuf>, collector: &Collector) -> Self {
        if collector.options.format == Some(Format::Files) {
            return Self::Documents(
                source.path.parent().unwrap_or("".as_ref()).into(),
                vec![source],
            );
        }
        Self::Shards(vec![Shard { source, inside, is_in_folder: false, advice: None }])
    }

    pub(super) fn bytes(&self) -> u64 {
        match self {
            Self::Shards(shards) => shards.iter().map(|shard| shard.source.len()).sum(),
            Self::Documents(_, files) => files.iter().map(Source::len).sum(),
        }
    }
}

/// Every path is looked at before any is read, so that a misspelt one fails before the long work.
pub(super) fn find(paths: &[&Path], collector: &mut Collector) -> Result<Vec<Input>> {
    if paths.iter().filter(|path| path.as_os_str() == "-").count() > 1 {
        return Err(Error::Usage("standard input can be read only once".into()));
    }
    let inputs = paths.iter().zip(folders_inside(paths));
    inputs.map(|(path, folder)| find_one(path, folder, collector)).collect()
}

fn find_one(path: &Path, folder: Option<PathBuf>, collector: &mut Collector) -> Result<Input> {
    if path.as_os_str() == "-" {
        return Ok(Input::stream(Source::standard_input(&collector.tracker)?, collector));
    }
    let metadata = fs::metadata(path).at(path)?;
    let inside = |rest: Option<&Path>| Some(folder.as_ref()?.join(rest?));
    if metadata.is_dir() {
        return Ok(match folder::open(path, collector)? {
            Folder::Documents(files) => Input::Documents(path.into(), files),
            Folder::Shards { files, advice } => {
                let shard = |source: Source| Shard {
                    inside: inside(source.path.strip_prefix(path).ok()),
                    source,
                    is_in_folder: true,
                    advice,
                };
                Input::Shards(files.into_iter().map(shard).collect())
            }
        });
    }
    // The files of `/proc` claim to be empty.
    let source = match metadata.is_file() && metadata.len() > 0 {
        true => Source::file(path.into(), &metadata),
        false => Source::copy(path, &mut File::open(path).at(path)?, &collector.tracker)?,
    };
    Ok(Input::file(source, inside(path.file_name().map(Path::new)), collector))
}

/// For each folder, and for the folder of each file, its path within the lowest that holds them all.
fn folders_inside(paths: &[&Path]) -> Vec<Option<PathBuf>> {
    let folder = |path: &&Path| {
        let metadata = fs::metadata(path).ok().filter(|_| path.as_os_str() != "-")?;
        let whole = std::path::absolute(path).ok()?;
        let folder = if metadata.is_file() { whole.parent()? } else { &whole };
        // A link goes by its own name, unless it takes the disk to resolve the path.
        match folder.iter().any(|name| name == "..") {
            _ if !metadata.is_file() && !metadata.is_dir() => None,
            true => folder.canonicalize().ok(),
            false => Some(folder.to_owned()),
        }
    };
    let folders: Vec<Option<PathBuf>> = paths.iter().map(folder).collect();
    let mut all = folders.iter().flatten();
    let first: Vec<_> = all.next().into_iter().flatten().collect();
    let shared = |other: &PathBuf| first.iter().zip(other).take_while(|(a, b)| *a == b).count();
    let depth = all.map(shared).min().unwrap_or(first.len());
    let below = |folder: &PathBuf| {
        let names = folder.components().skip(depth);
        names.filter(|name| matches!(name, std::path::Component::Normal(_))).collect()
    };
    folders.iter().map(|folder| folder.as_ref().map(below)).collect()
}
