//! `lsh add`, `lsh remove` and `lsh compact`.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::Args;
use indicatif::HumanCount;
use lsh_auto::{Error, Index};
use lsh_io::{Id, Paths};

use crate::console::{Console, counted};
use crate::index_file::{check_hex, index_outputs, open_index};
use crate::input::InputArgs;

#[derive(Debug, Args)]
#[command(after_help = "Examples:
  lsh add embeddings.lsh more.npy
  lsh add corpus.lsh today.jsonl --field text --id url
  lsh add corpus.lsh edited.jsonl --field text --id url --replace")]
pub(crate) struct Add {
    /// The index file
    index: PathBuf,
    /// Files, folders, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Let a record replace the one that has its id, instead of being refused
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    reading: InputArgs,
}

impl Add {
    pub(super) fn paths(&self) -> Result<Paths> {
        Ok(Paths::new().read(&self.inputs).write(index_outputs(&self.index)?))
    }

    pub(super) fn run(self, console: &Console) -> Result<()> {
        // The input is read before the lock is taken, so that a slow pipe holds up no other writer.
        let options = open_index(&self.index)?.options();
        let (records, values) = self.reading.read(&self.inputs, &options, console)?;
        // Its sample queries keep the file mapped, and Windows would then not replace it.
        drop(options);
        let (data, labels) = (values.load()?, records.labels()?);
        let outcome = Index::update(&self.index, |index| {
            check_hex(index, &data)?;
            let (before, add) =
                (index.len(), if self.replace { Index::replace } else { Index::add_labelled });
            let ids = match add(index, &data, &labels, &console.watch()) {
                Err(Error::DuplicateId(id)) if !self.replace && index.find(&[&id]).is_ok() => {
                    bail!(
                        "the id {id:?} is used twice; --replace lets the new record replace the old"
                    )
                }
                added => added?,
            };
            let numbers = if self.replace {
                format!(", replacing {}", HumanCount((before + data.len() - index.len()) as u64))
            } else if index.is_named() || ids.is_empty() {
                String::new()
            } else {
                format!(" as ids {} to {}", ids.start, ids.end - 1)
            };
            anyhow::Ok(format!("{} added{numbers}, {}", counted(data.len(), "record"), size(index)))
        });
        console.conclude(outcome.with_context(|| self.index.display().to_string())?);
        Ok(())
    }
}

#[derive(Debug, Args)]
#[command(after_help = "\
A removed record can stay in the file, unseen, until `lsh compact`.

Examples:
  lsh remove embeddings.lsh 17 4096
  lsh remove corpus.lsh drafts/old.txt")]
pub(crate) struct Remove {
    /// The index file
    index: PathBuf,
    /// The ids of the records, as `lsh query` prints them
    #[arg(required = true, value_name = "ID", allow_negative_numbers = true)]
    ids: Vec<String>,
}

impl Remove {
    pub(super) fn run(self, console: &Console) -> Result<()> {
        let outcome = Index::update(&self.index, |index| {
            let before = index.len();
            let ids = self.ids.iter().map(|id| find(index, id, console));
            index.remove(&ids.collect::<Result<Vec<_>>>()?, &console.watch())?;
            anyhow::Ok(format!(
                "{} removed, {}",
                counted(before - index.len(), "record"),
                size(index)
            ))
        });
        console.conclude(outcome.with_context(|| self.index.display().to_string())?);
        Ok(())
    }
}

/// The record whose id is `given`, or else is printed as that.
fn find(index: &Index, given: &str, console: &Console) -> Result<u64> {
    let spellings = Id::spellings(given);
    let mut known = spellings.iter().filter_map(|name| Some((index.find(&[name]).ok()?[0], name)));
    let Some((id, name)) = known.next() else { return Ok(index.find(&[given])?[0]) };
    if let Some((_, other)) = known.find(|it| it.0 != id) {
        console
            .insist(format!("note: the id {other:?} prints as {given} too; {name:?} is removed"));
    }
    Ok(id)
}

#[derive(Debug, Args)]
#[command(after_help = "\
This builds the index again as one segment, in a new file. Ids stay as they are.

Examples:
  lsh compact corpus.lsh
  lsh compact embeddings.lsh --threads 4")]
pub(crate) struct Compact {
    /// The index file
    index: PathBuf,
}

impl Compact {
    pub(super) fn run(self, console: &Console) -> Result<()> {
        let outcome = Index::update(&self.index, |index| {
            index.compact(&console.watch())?;
            anyhow::Ok(format!("{} kept, and all others erased", counted(index.len(), "record")))
        });
        console.conclude(outcome.with_context(|| self.index.display().to_string())?);
        Ok(())
    }
}

fn size(index: &Index) -> String {
    format!("making {}", HumanCount(index.len() as u64))
}
