//! Where a path leads, whichever way it is spelt and whether or not anything is there yet.

use std::fmt;
use std::fs::{self, Metadata};
use std::path::{Component, Path, PathBuf};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// How one location overlaps another. It displays as a verb.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Overlap {
    /// They are one file or folder, if only through a hard link.
    Same,
    Inside,
    Around,
}

impl fmt::Display for Overlap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Same => "is",
            Self::Inside => "lies in",
            Self::Around => "holds",
        })
    }
}

#[derive(Debug)]
pub(crate) struct Location {
    /// Absolute, and free of links and `..`.
    pub(crate) path: PathBuf,
    metadata: Option<Metadata>,
}

impl Location {
    pub(crate) fn of(path: &Path) -> Self {
        let absolute = std::path::absolute(path).unwrap_or_else(|_| path.into());
        Self { path: resolve(&absolute, &mut 0), metadata: fs::metadata(path).ok() }
    }

    /// What standard input is redirected from, where the system shows it.
    pub(crate) fn standard_input() -> Self {
        Self::of("/dev/stdin".as_ref())
    }

    /// What standard output is redirected to, where the system shows it.
    pub(crate) fn standard_output() -> Self {
        Self::of("/dev/stdout".as_ref())
    }

    /// Whether it is a pipe, a terminal or the like, which holds nothing that could be lost.
    pub(crate) fn is_stream(&self) -> bool {
        self.metadata.as_ref().is_some_and(|metadata| !metadata.is_file() && !metadata.is_dir())
    }

    pub(crate) fn is_file(&self) -> bool {
        self.metadata.as_ref().is_some_and(Metadata::is_file)
    }

    pub(crate) fn is_folder(&self) -> bool {
        self.metadata.as_ref().is_some_and(Metadata::is_dir)
    }

    pub(crate) fn overlap(&self, other: &Self) -> Option<Overlap> {
        let is_linked = other.metadata.as_ref().is_some_and(|it| self.is_described_by(it));
        if is_linked || self.path == other.path {
            Some(Overlap::Same)
        } else if self.path.starts_with(&other.path) {
            Some(Overlap::Inside)
        } else {
            other.path.starts_with(&self.path).then_some(Overlap::Around)
        }
    }

    #[cfg(unix)]
    pub(crate) fn is_described_by(&self, other: &Metadata) -> bool {
        use std::os::unix::fs::MetadataExt;
        self.metadata
            .as_ref()
            .is_some_and(|own| (own.dev(), own.ino()) == (other.dev(), other.ino()))
    }

    #[cfg(not(unix))]
    pub(crate) fn is_described_by(&self, _other: &Metadata) -> bool {
        false
    }
}

/// Like `canonicalize`, but also for a path that does not exist, or a link to one.
fn resolve(path: &Path, links: &mut usize) -> PathBuf {
    if let Ok(canonical) = path.canonicalize() {
        return canonical;
    }
    let (Some(parent), Some(last)) = (path.parent(), path.components().next_back()) else {
        return path.into();
    };
    let parent = resolve(parent, links);
    if last == Component::ParentDir {
        return parent.parent().unwrap_or(&parent).into();
    }
    match fs::read_link(parent.join(last)) {
        Ok(target) if *links < MOST_LINKS => {
            *links += 1;
            resolve(&parent.join(target), links)
        }
        _ => parent.join(last),
    }
}
