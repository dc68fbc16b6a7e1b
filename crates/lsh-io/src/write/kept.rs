//! Copies the records that de-duplication keeps, with the writer of their format.

use std::path::{Path, PathBuf};

use super::selection::{Selection, mismatch};
use super::{Marker, Output, array, folder, text};
use crate::layout::{Array, Container, Layout, Part};
use crate::paths::named;
use crate::stream::Framing;
use crate::{Error, Format, Paths, Result};

/// The inputs that have records, or else the first that has a format to copy.
fn filled_parts(all: &[Part]) -> Vec<&Part> {
    let parts = || all.iter().filter(|part| !matches!(part.layout, Layout::Empty));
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

/// Records are copied, not converted, so a name such as `out.parquet` must not suggest otherwise.
fn check_extension(input: &Part, output: &Path) -> Result<()> {
    let Some(named) = Format::from_path(output) else { return Ok(()) };
    let fits = match &input.layout {
        Layout::Text(_) => !named.is_binary(),
        Layout::Array(array) => named == array.format(),
        #[cfg(feature = "parquet")]
        Layout::Parquet { .. } => named == Format::Parquet,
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

pub(crate) fn check_kept(inputs: &[PathBuf], parts: &[Part], output: Option<&Path>) -> Result<()> {
    let replaces = Paths::new().rewrite(inputs, output).replaces_input()?;
    let (parts, output) = (filled_parts(parts), named(output));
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
        (Layout::Parquet { .. }, _) => super::parquet::check(&parts)?,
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

/// Copies parts that have passed [`check_kept`].
pub(crate) fn kept(
    parts: &[Part],
    selection: Selection,
    marker: Option<Marker>,
    #[cfg_attr(not(feature = "parquet"), allow(unused_variables))] memory: Option<u64>,
    output: Option<&Path>,
) -> Result<()> {
    let parts = filled_parts(parts);
    let layout = parts.first().map_or(&Layout::Empty, |part| &part.layout);
    if let (Layout::Document { .. }, Some(output)) = (layout, named(output)) {
        return folder::copy(&parts, selection, output);
    }
    let mut output = Output::create(output)?;
    match layout {
        Layout::Text(_) => text::copy(&parts, selection, marker, &mut output)?,
        Layout::Array(array) => array::copy(&parts, array, selection, &mut output)?,
        #[cfg(feature = "parquet")]
        Layout::Parquet { id } => super::parquet::copy(
            &parts,
            selection,
            marker.map(|it| (it, *id)),
            memory,
            &mut output,
        )?,
        Layout::Document { .. } => folder::list(&parts, selection, &mut output)?,
        Layout::Empty => {}
    }
    output.commit()
}
