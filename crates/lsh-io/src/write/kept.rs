//! Copies the records that de-duplication keeps, with the writer of their format.

use std::path::{Path, PathBuf};

use super::selection::{Selection, mismatch};
use super::{Marker, Output, Rewrite, folder};
use crate::layout::{Layout, Part};
use crate::paths::named;
use crate::{Error, Format, Paths, Result, registry};

/// The inputs that have records, or else the first that has a format to copy.
fn filled_parts(all: &[Part]) -> Vec<&Part> {
    let parts = || all.iter().filter(|part| !matches!(part.layout, Layout::Empty));
    let filled: Vec<_> = parts().filter(|part| part.rows + part.skipped > 0).collect();
    if filled.is_empty() { parts().take(1).collect() } else { filled }
}

pub(crate) fn check_kept(inputs: &[PathBuf], parts: &[Part], output: Option<&Path>) -> Result<()> {
    let replaces = Paths::new().rewrite(inputs, output).replaces_input()?;
    let (parts, output) = (filled_parts(parts), named(output));
    let Some(first) = parts.first() else { return Ok(()) };
    let kind = |part: &Part| std::mem::discriminant(&part.layout);
    if let Some(other) = parts.iter().find(|part| kind(part) != kind(first)) {
        return Err(mismatch(first, other));
    }
    if let Layout::Document { .. } = first.layout {
        return output.map_or(Ok(()), folder::check);
    }
    let (_, writer) = registry::of(first.format)?;
    writer.check(&parts)?;
    if let Some((output, named)) = output.zip(output.and_then(Format::from_path))
        && !writer.writes(first, named)
    {
        return Err(Error::Usage(format!(
            "{} would have the format of {}, which is not {named}; choose another extension",
            output.display(),
            first.source.path.display()
        )));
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
    memory: Option<u64>,
    output: Option<&Path>,
) -> Result<()> {
    let (parts, path) = (&filled_parts(parts)[..], named(output));
    let Some(first) = parts.first() else { return Output::create(output)?.commit() };
    let are_documents = matches!(first.layout, Layout::Document { .. });
    if let Some(path) = path.filter(|_| are_documents) {
        return folder::copy(parts, selection, path);
    }
    let mut output = Output::create(output)?;
    if are_documents {
        folder::list(parts, selection, &mut output)?;
    } else {
        let format = path.and_then(Format::from_path);
        let rewrite = Rewrite { parts, selection, marker, format, partitions: &[], memory };
        registry::of(first.format)?.1.write(rewrite, &mut output)?;
    }
    output.commit()
}
