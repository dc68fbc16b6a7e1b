//! Reads each input with the reader of its format.

pub(crate) mod array;
mod collector;
mod columns;
mod detect;
mod element;
mod fields;
mod folder;
mod header;
mod json;
mod json_text;
mod line_scan;
mod named;
pub(crate) mod npy;
mod numbers;
#[cfg(feature = "parquet")]
pub(crate) mod parquet;
mod parser;
mod reader;
mod rows;
pub(crate) mod sequences;
mod sniff;
mod table;
pub(crate) mod text;
mod vectors;
pub(crate) mod word_vectors;

use std::fs::{self, File};
use std::path::{Path, PathBuf};

pub(crate) use collector::Collected;
use collector::Collector;
pub(crate) use element::Element;
pub(crate) use numbers::parse as parse_number;
pub(crate) use reader::Reader;

use crate::error::AtPath;
use crate::layout::{Layout, Part};
use crate::stream::Source;
use crate::{Error, Format, ReadOptions, Result, registry};

enum Input {
    File(Source),
    Folder(PathBuf, Vec<Source>),
}

pub(crate) fn paths(paths: &[&Path], options: &ReadOptions) -> Result<Collected> {
    if paths.iter().filter(|path| path.as_os_str() == "-").count() > 1 {
        return Err(Error::Usage("standard input can be read only once".into()));
    }
    let mut collector = Collector::new(options)?;
    // Every path is looked at first, so that a misspelt one fails before the long work.
    let mut inputs = Vec::new();
    for &path in paths {
        find(path, &mut collector, &mut inputs)?;
    }
    read_all(inputs, collector)
}

pub(crate) fn source(source: Source, options: &ReadOptions) -> Result<Collected> {
    read_all(vec![Input::File(source)], Collector::new(options)?)
}

fn find(path: &Path, collector: &mut Collector, inputs: &mut Vec<Input>) -> Result<()> {
    if path.as_os_str() == "-" {
        inputs.push(Input::File(Source::standard_input(&collector.tracker)?));
        return Ok(());
    }
    let metadata = fs::metadata(path).at(path)?;
    if metadata.is_dir() {
        let files = folder::list(path, collector)?;
        if collector.options.needs_fields() || collector.options.format.is_some() {
            inputs.extend(folder::shards(path, files).map(Input::File));
        } else {
            inputs.push(Input::Folder(path.into(), files));
        }
    } else if metadata.is_file() && metadata.len() > 0 {
        inputs.push(Input::File(Source::file(path.into(), &metadata)));
    } else {
        let mut pipe = File::open(path).at(path)?;
        inputs.push(Input::File(Source::copy(path, &mut pipe, &collector.tracker)?));
    }
    Ok(())
}

fn read_all(inputs: Vec<Input>, mut collector: Collector) -> Result<Collected> {
    for input in &inputs {
        collector.tracker.expect(match input {
            Input::File(source) => source.len(),
            Input::Folder(_, files) => files.iter().map(Source::len).sum(),
        });
    }
    let mut parts = Vec::new();
    for input in inputs {
        match input {
            Input::File(source) => {
                let (rows, skipped) = collector.counts();
                let (format, layout) = read_file(&source, &mut collector)?;
                let now = collector.counts();
                let (rows, skipped) = (now.0 - rows, now.1 - skipped);
                parts.push(Part { source, format, layout, rows, skipped });
            }
            Input::Folder(root, files) => folder::read(&root, &files, &mut collector, &mut parts)?,
        }
    }
    collector.finish(parts)
}

fn read_file(source: &Source, collector: &mut Collector) -> Result<(Option<Format>, Layout)> {
    let mut stream = source.stream(&collector.tracker)?;
    let format = detect::format(&mut stream, collector.options)?;
    let (reader, _) = registry::of(format).map_err(|cause| Error::file(&source.path, cause))?;
    Ok((format, reader.read(stream, format, collector)?))
}
