//! Copies the records that de-duplication keeps, with the writer of their format.

use std::path::Path;

use super::{Output, array, folder, text};
use crate::paths::named;
use crate::read::array::{Array, Container};
use crate::read::{Layout, Part};
use crate::stream::{CHANGED, Framing};
use crate::{Dataset, Error, Format, Paths, Result};

/// Says, for each record of the files in turn, whether it is kept. Malformed ones never are.
pub(super) struct Selection<'a> {
    keep: &'a dyn Fn(usize) -> bool,
    gaps: &'a [u32],
    row: usize,
}

impl Selection<'_> {
    fn next(&mut self) -> bool {
        if self.gaps.first().is_some_and(|&before| before as usize == self.row) {
            self.gaps = &self.gaps[1..];
            return false;
        }
        self.row += 1;
        (self.keep)(self.row - 1)
    }

    /// The verdicts for the records of the next part.
    pub(super) fn of(&mut self, part: &Part) -> Vec<bool> {
        (0..part.rows + part.skipped).map(|_| self.next()).collect()
    }
}

/// For a file that no longer has the records that were read from it.
pub(super) fn changed(part: &Part) -> Error {
    Error::file(&part.source.path, CHANGED)
}

/// The inputs that have records, or else the first that has a format to copy.
fn filled_parts(dataset: &Dataset) -> Vec<&Part> {
    let parts = || dataset.parts.iter().filter(|part| !matches!(part.layout, Layout::Empty));
    let filled: Vec<_> = parts().filter(|part| part.rows + part.skipped > 0).collect();
    if filled.is_empty() { parts().take(1).collect() } else { filled }
}

fn fit_together(a: &Layout, b: &Layout) -> bool {
    match (a, b) {
        (Layout::Text(a), Layout::Text(b)) => match (a.framing, b.framing) {
            (Framing::Table(first), Framing::Table(second)) => {
                first.delimiter == second.delimiter && a.columns == b.columns
            }
            (first, second) => first == second,
        },
        (Layout::Array(a), Layout::Array(b)) => {
            let stacked = |array: &Array| match array.container {
                Container::NpyVector => Container::Npy,
                other => other,
            };
            (stacked(a), a.element, a.width) == (stacked(b), b.element, b.width)
        }
        _ => std::mem::discriminant(a) == std::mem::discriminant(b),
    }
}

pub(super) fn mismatch(first: &Part, other: &Part) -> Error {
    let cause = format!(
        "its format or its columns differ from those of {}, so one output cannot hold both",
        first.source.path.display()
    );
    Error::file(&other.source.path, cause)
}

/// Records are copied, not converted, so a name such as `out.parquet` must not suggest otherwise.
fn check_extension(input: &Part, output: &Path) -> Result<()> {
    let Some(named) = Format::from_path(output) else { return Ok(()) };
    let fits = match &input.layout {
        Layout::Text(_) => !named.is_binary(),
        Layout::Array(array) => named == array.format(),
        #[cfg(feature = "parquet")]
        Layout::Parquet => named == Format::Parquet,
        Layout::Document { .. } | Layout::Empty => true,
    };
    if fits {
        return Ok(());
    }
    Err(Error::Usage(format!(
        "{} would have the format of {}, which is not {named}; choose another extension",
        output.display(),
        input.source.path.display()
    )))
}

pub(crate) fn check_kept(dataset: &Dataset, output: Option<&Path>) -> Result<()> {
    let replaces = Paths::new().rewrite(&dataset.paths, output).replaces_input()?;
    let (parts, output) = (filled_parts(dataset), named(output));
    let Some(first) = parts.first() else { return Ok(()) };
    if let Some(other) = parts.iter().find(|part| !fit_together(&first.layout, &part.layout)) {
        return Err(mismatch(first, other));
    }
    if let Some(output) = output {
        check_extension(first, output)?;
    }
    match (&first.layout, output) {
        (Layout::Document { .. }, Some(output)) => return folder::check(output),
        #[cfg(feature = "parquet")]
        (Layout::Parquet, _) => super::parquet::check(&parts)?,
        _ => {}
    }
    if replaces && first.skipped > 0 {
        return Err(Error::Usage(format!(
            "replacing {} would lose its malformed records; choose another output",
            first.source.path.display()
        )));
    }
    Ok(())
}

pub(crate) fn kept(
    dataset: &Dataset,
    keep: &dyn Fn(usize) -> bool,
    output: Option<&Path>,
) -> Result<()> {
    check_kept(dataset, output)?;
    let parts = filled_parts(dataset);
    let selection = Selection { keep, gaps: &dataset.ids.gaps, row: 0 };
    let layout = parts.first().map_or(&Layout::Empty, |part| &part.layout);
    if let (Layout::Document { .. }, Some(output)) = (layout, named(output)) {
        return folder::copy(&parts, selection, output);
    }
    let mut output = Output::create(output)?;
    match layout {
        Layout::Text(_) => text::copy(&parts, selection, &mut output)?,
        Layout::Array(array) => array::copy(&parts, array, selection, &mut output)?,
        #[cfg(feature = "parquet")]
        Layout::Parquet => super::parquet::copy(&parts, selection, dataset.memory, &mut output)?,
        Layout::Document { .. } => folder::list(&parts, selection, &mut output)?,
        Layout::Empty => {}
    }
    output.commit()
}
