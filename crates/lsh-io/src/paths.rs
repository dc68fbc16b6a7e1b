//! Refuses an output that overlaps an input or another output.

use std::fs;
use std::path::{Path, PathBuf};

use crate::location::{Location, Overlap};
use crate::walk::{Entry, walk};
use crate::{Error, Result};

/// The files and folders that a job will read and write. `-` is standard input or output.
///
/// # Example
///
/// ```
/// use lsh_io::Paths;
///
/// assert!(Paths::new().read(["a.txt"]).write(["pairs.tsv"]).check().is_ok());
/// assert!(Paths::new().read(["a.txt"]).write(["./a.txt"]).check().is_err());
/// ```
#[derive(Debug, Clone, Default)]
#[must_use = "nothing is refused until `check` is called"]
pub struct Paths {
    inputs: Vec<PathBuf>,
    /// Each with the position of the input that it may replace.
    outputs: Vec<(PathBuf, Option<usize>)>,
}

impl Paths {
    /// No inputs and no outputs.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds inputs. A folder stands for all that is under it, through links too.
    pub fn read(mut self, inputs: impl IntoIterator<Item: AsRef<Path>>) -> Self {
        self.inputs.extend(inputs.into_iter().map(|path| path.as_ref().into()));
        self
    }

    /// Adds outputs.
    pub fn write(mut self, outputs: impl IntoIterator<Item: AsRef<Path>>) -> Self {
        self.outputs.extend(outputs.into_iter().map(|path| (path.as_ref().into(), None)));
        self
    }

    /// Adds inputs, and the output for their kept records, which is standard output if `None`.
    /// If the inputs are a single file, that output may replace it.
    pub fn rewrite(mut self, inputs: &[impl AsRef<Path>], output: Option<&Path>) -> Self {
        let replaced = (inputs.len() == 1).then_some(self.inputs.len());
        self.outputs.push((output.unwrap_or("-".as_ref()).into(), replaced));
        self.read(inputs)
    }

    /// Checks the paths without reading or changing any file.
    ///
    /// # Errors
    ///
    /// [`Error::Usage`] if an output is, holds or lies in an input or another output, and
    /// [`Error::Io`] if an input folder cannot be listed.
    pub fn check(&self) -> Result<()> {
        self.replaces_input().map(drop)
    }

    /// Checks the paths, and tells whether an output replaces the input that it may.
    pub(crate) fn replaces_input(&self) -> Result<bool> {
        let mut outputs: Vec<(Named<'_>, Option<usize>)> = Vec::new();
        for (path, replaced) in &self.outputs {
            let output = Named::output(path);
            outputs.iter().try_for_each(|(other, _)| output.check_other_output(other))?;
            outputs.push((output, *replaced));
        }
        outputs.retain(|(output, _)| !output.location.is_stream());
        let mut replaces = false;
        for (position, path) in self.inputs.iter().enumerate() {
            let input = Named::input(path);
            for (output, replaced) in &outputs {
                if *replaced == Some(position) && output.replaces_whole(&input) {
                    replaces = true;
                } else {
                    output.check_input(&input)?;
                }
            }
            if input.location.is_folder() && !input.is_standard && !outputs.is_empty() {
                walk(path, &mut |entry| {
                    outputs.iter().try_for_each(|(output, _)| output.check_entry(&entry, path))
                })?;
            }
        }
        Ok(replaces)
    }
}

/// The path, unless it stands for standard output.
pub(crate) fn named(path: Option<&Path>) -> Option<&Path> {
    path.filter(|path| path.as_os_str() != "-" && path.as_os_str() != "/dev/stdout")
}

/// A location, and what the user calls it.
struct Named<'a> {
    name: &'a Path,
    location: Location,
    is_standard: bool,
}

impl<'a> Named<'a> {
    fn file(name: &'a Path) -> Self {
        Self { name, location: Location::of(name), is_standard: false }
    }

    fn standard(name: &'static str, location: Location) -> Self {
        Self { name: name.as_ref(), location, is_standard: true }
    }

    fn input(path: &'a Path) -> Self {
        if path.as_os_str() == "-" {
            return Self::standard("standard input", Location::standard_input());
        }
        Self::file(path)
    }

    fn output(path: &'a Path) -> Self {
        let standard = || Self::standard("standard output", Location::standard_output());
        named(Some(path)).map_or_else(standard, Self::file)
    }

    /// Whether a finished file will be renamed over `input`, all of which is read. Standard output
    /// is written in place, and another hard link would leave the input as it was.
    fn replaces_whole(&self, input: &Self) -> bool {
        !self.is_standard
            && input.location.is_file()
            && input.location.path == self.location.path
            && (!input.is_standard || crate::stream::redirected_file().is_some())
    }

    fn check_other_output(&self, other: &Self) -> Result<()> {
        // Standard error often shares a terminal or a pipe with standard output.
        let may_share = self.location.is_stream() && self.is_standard != other.is_standard;
        let cause = match self.location.overlap(&other.location) {
            Some(Overlap::Same) if !may_share => "is named for two purposes".into(),
            Some(Overlap::Same) | None => return Ok(()),
            Some(overlap) => format!("{overlap} the output {}", other.name.display()),
        };
        Err(self.refusal(&cause))
    }

    fn check_input(&self, input: &Self) -> Result<()> {
        let cause = match self.location.overlap(&input.location) {
            None => return Ok(()),
            Some(Overlap::Same) if self.name == input.name => "is also an input".into(),
            Some(Overlap::Same) => format!("is also an input ({})", input.name.display()),
            Some(overlap) => format!("{overlap} the input {}", input.name.display()),
        };
        Err(self.refusal(&cause))
    }

    /// Checks for the ways out of the input folder `root`, which are its links.
    fn check_entry(&self, entry: &Entry, root: &Path) -> Result<()> {
        match entry {
            Entry::Folder(folder) => match self.location.overlap(&Location::of(folder)) {
                Some(_) => Err(self.refusal(&format!(
                    "overlaps {}, to which the input {} links",
                    folder.display(),
                    root.display()
                ))),
                None => Ok(()),
            },
            Entry::Link(link) => self.check_input(&Named::file(link)),
            // A folder can hold millions of files, and only an existing one can be a hard link.
            Entry::File(file)
                if self.location.is_file()
                    && fs::metadata(file).is_ok_and(|it| self.location.is_described_by(&it)) =>
            {
                self.check_input(&Named::file(file))
            }
            Entry::File(_) => Ok(()),
        }
    }

    fn refusal(&self, cause: &str) -> Error {
        Error::Usage(format!("{} {cause}; choose another output", self.name.display()))
    }
}
