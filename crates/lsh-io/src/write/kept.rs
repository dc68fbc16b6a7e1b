//! Writes the records that de-duplication keeps: into one file, or into a folder like the input.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::folder::{self, PendingFolder};
use super::selection::{Selection, mismatch};
use super::writer::PartitionColumn;
use super::{Marker, Output, Rewrite, documents, hugging_face, name};
use crate::error::AtPath;
use crate::layout::{Layout, Part};
use crate::paths::named;
use crate::read::Collected;
use crate::stream::Compression;
use crate::{Error, Paths, Result, partition, registry};

/// The inputs that have records, or else the first that has a format to copy.
fn filled_parts(all: &[Part]) -> Vec<&Part> {
    let parts = || all.iter().filter(|part| !matches!(part.layout, Layout::Empty));
    let filled: Vec<_> = parts().filter(|part| part.rows + part.skipped > 0).collect();
    if filled.is_empty() { parts().take(1).collect() } else { filled }
}

fn are_documents(parts: &[Part]) -> bool {
    parts.iter().any(|part| matches!(part.layout, Layout::Document { .. }))
}

pub(crate) fn check_kept(inputs: &[PathBuf], parts: &[Part], output: Option<&Path>) -> Result<()> {
    let replaces = Paths::new().rewrite(inputs, output).replaces_input()?;
    match named(output) {
        output if are_documents(parts) => output.map_or(Ok(()), folder::check_empty),
        Some(output) if folder::is_folder(output) => check_mirror(parts, output),
        output => check_file(&filled_parts(parts), output, replaces),
    }
}

fn check_mirror(parts: &[Part], output: &Path) -> Result<()> {
    folder::check_empty(output)?;
    for part in parts {
        inside(part)?;
        if !matches!(part.layout, Layout::Empty) {
            registry::of(part.format)?.1.check(&[part])?;
        }
    }
    Ok(())
}

fn inside(part: &Part) -> Result<&Path> {
    part.inside.as_deref().ok_or_else(|| {
        let input = part.source.path.display();
        Error::Usage(format!("{input} has no name to keep in a folder; give -o a file"))
    })
}

/// Refuses a format in which a file of no bytes is damaged.
fn check_may_be_empty(output: &Path) -> Result<()> {
    let Some(format) = name::format(output).filter(|it| it.is_binary() && !it.lacks_magic()) else {
        return Ok(());
    };
    Err(Error::Usage(format!(
        "{} cannot be written as {format}: the input has no records, and no file to take the \
         columns from",
        output.display()
    )))
}

fn check_file(parts: &[&Part], output: Option<&Path>, replaces: bool) -> Result<()> {
    let Some(first) = parts.first() else { return output.map_or(Ok(()), check_may_be_empty) };
    let kind = |part: &Part| std::mem::discriminant(&part.layout);
    if let Some(other) = parts.iter().find(|part| kind(part) != kind(first)) {
        return Err(mismatch(first, other));
    }
    let (_, writer) = registry::of(first.format)?;
    writer.check(parts)?;
    let input = first.source.path.display();
    if replaces && first.skipped > 0 {
        let cause = format!("replacing {input} would lose its malformed records");
        return Err(Error::Usage(format!("{cause}; choose another output")));
    }
    if let Some(loss) = writer.loses(first, None).filter(|_| replaces) {
        return Err(Error::Usage(format!(
            "{input} is not replaced, since {loss}; choose another output"
        )));
    }
    let Some(output) = output else { return Ok(()) };
    if output.extension() != first.source.path.extension() {
        name::check(output)?;
    }
    let named = match name::format(output) {
        Some(format) if !writer.writes(first, format) => format.to_string(),
        None if first.format.is_some_and(|it| it.is_binary()) && name::is_text(output) => {
            "text".into()
        }
        _ => return Ok(()),
    };
    Err(Error::Usage(format!(
        "{} would have the format of {input}, which is not {named}; choose another extension",
        output.display()
    )))
}

/// What the first input that cannot be written whole would lose.
pub(crate) fn losses(read: &Collected, output: Option<&Path>) -> Option<String> {
    let parts = &read.parts;
    if !read.has_fields
        && !output.is_some_and(folder::is_folder)
        && let Some(column) = partition_columns(&filled_parts(parts)).first()
    {
        let cause = "the records have no fields; -o FOLDER/ keeps it";
        return Some(format!(
            "the partition column {:?} is not written, since {cause}",
            column.name
        ));
    }
    let format = output.and_then(name::format);
    parts.iter().find_map(|part| registry::of(part.format).ok()?.1.loses(part, format))
}

/// Writes records that have passed [`check_kept`].
pub(crate) fn kept(
    read: &Collected,
    selection: Selection,
    marker: Option<Marker>,
    memory: Option<u64>,
    output: Option<&Path>,
) -> Result<()> {
    let (parts, output) = (&filled_parts(&read.parts)[..], named(output));
    match output {
        _ if are_documents(&read.parts) => documents::write(parts, selection, output),
        Some(output) if folder::is_folder(output) => {
            mirror(&read.parts, &selection, marker.as_ref(), memory, output)
        }
        _ => {
            let mut file = Output::create(output)?;
            if let Some(first) = parts.first() {
                let format = output.and_then(name::format);
                let partitions = &partition_columns(if read.has_fields { parts } else { &[] });
                let all_parts = &read.parts;
                let rewrite =
                    Rewrite { parts, all_parts, selection, marker, format, partitions, memory };
                registry::of(first.format)?.1.write(rewrite, &mut file)?;
            }
            file.commit()
        }
    }
}

/// Writes a file for each of `parts`, even if it keeps nothing.
fn mirror(
    parts: &[Part],
    selection: &Selection,
    marker: Option<&Marker>,
    memory: Option<u64>,
    output: &Path,
) -> Result<()> {
    let folder = PendingFolder::create(output)?;
    let (mut rows, mut skipped) = (0, 0);
    for part in parts {
        let (input, inside) = (&part.source.path, inside(part)?);
        let (path, name) = (folder.place(inside, input)?, output.join(inside));
        if matches!(part.layout, Layout::Empty) {
            let mut file = fs::File::create_new(&path).at(&name)?;
            io::copy(&mut part.source.blob()?.reader(0), &mut file).at(&name)?;
            continue;
        }
        let mut file = Output::staged(&path, name, compression(part)?)?;
        let rewrite = Rewrite {
            parts: &[part],
            all_parts: parts,
            selection: selection.after(rows, skipped),
            marker: marker.map(|marker| marker.after(rows)),
            format: None,
            partitions: &[],
            memory,
        };
        registry::of(part.format)?.1.write(rewrite, &mut file)?;
        file.commit()?;
        (rows, skipped) = (rows + part.rows, skipped + part.skipped);
    }
    hugging_face::describe(parts, marker.is_some(), &folder)?;
    folder.commit()
}

fn compression(part: &Part) -> Result<Option<Compression>> {
    let (mut head, bytes) = (Vec::new(), part.source.blob()?.reader(0));
    bytes.take(Compression::MAGIC_BYTES).read_to_end(&mut head).at(&part.source.path)?;
    Ok(Compression::from_magic(&head))
}

fn partition_columns(parts: &[&Part]) -> Vec<PartitionColumn> {
    let mut columns: Vec<PartitionColumn> = Vec::new();
    for (at, part) in parts.iter().enumerate() {
        for (name, value) in part.inside.iter().flat_map(|inside| partition::columns(inside)) {
            let position = columns.iter().position(|it| it.name == name).unwrap_or(columns.len());
            if position == columns.len() {
                let values = vec![None; parts.len()];
                columns.push(PartitionColumn { name, is_integer: true, values });
            }
            columns[position].is_integer &= value.as_deref().is_none_or(partition::is_integer);
            columns[position].values[at] = value;
        }
    }
    columns
}
