//! Picks the shards from among the files of a data set.

use std::collections::HashSet;
use std::path::Path;

use super::head::Head;
use super::logs;
use super::names::{self, Name, family};
use crate::read::collector::Collector;
use crate::stream::{Compression, Source};
use crate::{Error, Format, Result};

const MOST_NAMED: usize = 3;

/// The shards among `files`. The user is told of all the others.
pub(super) fn shards(
    root: &Path,
    files: Vec<Source>,
    collector: &mut Collector,
) -> Result<Vec<Source>> {
    let (files, stale) = logs::split(root, files)?;
    let mut named: Vec<_> = files.into_iter().map(|file| (Name::of(root, &file), file)).collect();
    name_by_content(&mut named, collector);
    let main = main_format(&named, collector);
    let has_plain = named.iter().any(|(name, _)| *name == Name::Plain);
    let are_lines = collector.options.format == Some(Format::Lines);
    let (mut shards, mut markers, mut others) = (Vec::new(), Vec::new(), Vec::new());
    for (name, file) in named {
        let is_shard = match (name, main) {
            (Name::Hidden | Name::Description, _) => {
                markers.push((name == Name::Hidden, file));
                continue;
            }
            (Name::Media, _) => false,
            _ if are_lines => true,
            (Name::Document, _) => main.is_none() && !has_plain,
            (_, None) => true,
            (_, Some(main)) => belongs(name, &file, main, collector),
        };
        if is_shard { &mut shards } else { &mut others }.push(file);
    }
    markers.sort_by_key(|&(is_hidden, _)| is_hidden);
    let visible = others.first().or(markers.first().filter(|it| !it.0).map(|it| &it.1));
    if let Some(file) = visible.filter(|_| shards.is_empty()) {
        let example = names::inside(root, file).display();
        let cause = format!("none of its files, such as {example}, has records with fields");
        return Err(Error::file(root, format!("{cause} (see --field and --input-format)")));
    }
    let markers: Vec<Source> = markers.into_iter().map(|(_, file)| file).collect();
    let tell = |what: &str, files: &[Source]| {
        let names = files.iter().take(MOST_NAMED).map(|it| names::inside(root, it).display());
        let names = names.map(|name| name.to_string()).collect::<Vec<_>>().join(", ");
        let (count, more) = (files.len(), if files.len() > MOST_NAMED { ", ..." } else { "" });
        (count > 0).then(|| format!("{}: {what}: {count} ({names}{more})", root.display()))
    };
    let notes = [
        tell("markers, descriptions and hidden files left out", &markers),
        tell("files left out because the data set's log does not count them", &stale),
    ];
    notes.into_iter().flatten().for_each(|note| collector.note(note));
    let warnings = [
        tell("files left out because they are unlike the shards", &others),
        tell("shards that have the name of another, and may repeat its records", &twins(&shards)),
    ];
    warnings.into_iter().flatten().for_each(|warning| collector.warn(warning));
    Ok(shards)
}

/// Hive gives its Parquet files no extension.
fn name_by_content(files: &mut [(Name, Source)], collector: &Collector) {
    for (name, file) in
        files.iter_mut().filter(|it| it.0 == Name::Plain && it.1.path.extension().is_none())
    {
        match Head::of(file, collector) {
            Head::Known(format) => *name = Name::Records(format),
            Head::Empty => {}
            _ => return,
        }
    }
}

/// The family that `--input-format` names, or else that of most files, if any file is known to hold
/// records of it.
fn main_format(files: &[(Name, Source)], collector: &Collector) -> Option<Format> {
    let given = collector.options.format.map(family);
    let mut sizes: Vec<(Format, (usize, u64))> = Vec::new();
    for (name, file) in files {
        let Some(format) = name.format().map(family) else { continue };
        match sizes.iter_mut().find(|(other, _)| *other == format) {
            Some((_, size)) => *size = (size.0 + 1, size.1 + file.len()),
            None => sizes.push((format, (1, file.len()))),
        }
    }
    // Files that are one JSON object each are the records only if there are no others.
    let is_records = |(name, file): &(Name, Source)| match name {
        Name::Records(Format::Json) => {
            names::is_shard(&file.path) || !matches!(Head::of(file, collector), Head::JsonObject(_))
        }
        name => *name == Name::Records(Format::JsonLines),
    };
    if sizes.iter().any(|it| it.0 == Format::JsonLines) && !files.iter().any(is_records) {
        sizes.retain(|it| it.0 != Format::JsonLines);
    }
    sizes.retain(|it| given.is_none_or(|given| given == it.0));
    sizes.into_iter().max_by_key(|&(_, size)| size).map(|(format, _)| format)
}

/// Whether a file is a shard, beside others of the family `main`. A file that may be one is kept,
/// so that its reader can say what is wrong with it.
fn belongs(name: Name, file: &Source, main: Format, collector: &Collector) -> bool {
    let (options, format) = (collector.options, name.format());
    let is_like = format.map(family) == Some(main);
    let is_known = |format: Format| options.format.is_none() || format == main;
    match format {
        Some(_) if !is_like && options.format.is_some() => return false,
        Some(format) if format.is_binary() || is_like && format != Format::Json => return true,
        _ if names::is_shard(&file.path) => return true,
        _ => {}
    }
    let head = Head::of(file, collector);
    let field = options.field.as_ref().or(options.id.as_ref());
    // The columns of a table with no header have numbers.
    let has_field = field.map(|names| head.has_field(names) || names.parse::<u32>().is_ok());
    match head {
        Head::Empty => true,
        Head::Known(format) => is_known(format),
        Head::Binary => format.is_some(),
        _ if main.is_binary() && options.format.is_some() => false,
        Head::JsonObject(_) => !main.is_binary() && has_field == Some(true),
        Head::JsonRecords(_) => main == Format::JsonLines || has_field != Some(false),
        Head::Text(_) if is_like => true,
        Head::Text(_) => has_field.unwrap_or(format.is_some()),
    }
}

/// The shards whose paths differ from an earlier one only in their format or compression.
fn twins(shards: &[Source]) -> Vec<Source> {
    let mut seen = HashSet::new();
    let is_twin = |file: &&Source| {
        let mut stem = file.path.clone();
        if Compression::from_path(&stem).is_some() {
            stem.set_extension("");
        }
        if Format::from_path(&stem).is_some() {
            stem.set_extension("");
        }
        !seen.insert(stem)
    };
    shards.iter().filter(is_twin).cloned().collect()
}
