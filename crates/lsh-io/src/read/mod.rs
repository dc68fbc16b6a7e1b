//! Reads each input with the reader of its format.

pub(crate) mod array;
mod chat;
mod collector;
#[cfg(feature = "arrow")]
pub(crate) mod columnar;
mod columns;
mod delimited;
mod detect;
mod element;
mod fields;
mod figures;
mod folder;
mod header;
mod inputs;
mod json;
mod labels;
mod line_scan;
mod lines;
mod named;
pub(crate) mod npy;
#[cfg(feature = "npz")]
pub(crate) mod npz;
mod numbers;
mod parser;
mod precedent;
mod printed;
mod reader;
mod rows;
pub(crate) mod sequences;
mod shards;
mod sniff;
mod table;
pub(crate) mod text;
mod totals;
mod vectors;
mod vote;
pub(crate) mod word_vectors;
#[cfg(feature = "xlsx")]
pub(crate) mod xlsx;

use std::path::Path;

pub(crate) use collector::Collected;
use collector::Collector;
pub(crate) use element::Element;
pub(crate) use fields::plain_name;
pub(crate) use numbers::parse as parse_number;
pub(crate) use reader::Reader;

use self::inputs::Input;
use self::shards::Task;
use crate::stream::Source;
use crate::{ReadOptions, Result};

pub(crate) fn paths(paths: &[&Path], options: &ReadOptions) -> Result<Collected> {
    let mut collector = Collector::new(options)?;
    read_all(inputs::find(paths, &mut collector)?, collector)
}

pub(crate) fn source(source: Source, options: &ReadOptions) -> Result<Collected> {
    let collector = Collector::new(options)?;
    read_all(vec![Input::stream(source, &collector)], collector)
}

fn read_all(inputs: Vec<Input>, collector: Collector) -> Result<Collected> {
    let (mut tasks, mut folders) = (Vec::new(), Vec::new());
    for input in inputs {
        collector.tracker.expect(input.bytes());
        match input {
            Input::Documents(root, files) => folders.push((root, files)),
            Input::Shards(shards) => {
                for shard in shards {
                    tasks.push(Task::new(shard, collector.options)?);
                }
            }
        }
    }
    let (mut collector, mut parts) = (collector, Vec::new());
    // The order of the two does not matter, since both cannot have records.
    folders.retain(|(_, files)| tasks.is_empty() || !files.is_empty());
    for (root, files) in folders {
        folder::documents::read(&root, &files, &mut collector, &mut parts)?;
    }
    shards::read(&tasks, &mut collector, &mut parts)?;
    collector.finish(parts)
}
