//! `--report`: one page by which a person can judge a threshold.

mod difference;
mod html;
mod page;

use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;
use lsh_auto::{Digest, Options, ScoredPair, Summary};
use lsh_io::Output;

use self::page::Page;
use crate::input::Records;

/// The job that a report is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Job {
    Pairs,
    /// Some of the dropped records may have matched an index rather than a kept record.
    Dedup {
        indexed: usize,
    },
}

/// One input, or two whose rows are numbered through.
#[derive(Debug, Clone, Copy)]
struct Inputs<'a> {
    first: &'a Records,
    second: Option<&'a Records>,
}

impl Inputs<'_> {
    /// A record's id, and its text if it has one.
    fn get(&self, row: u32) -> io::Result<(String, Option<String>)> {
        let (records, row, prefix) = match (row as usize).checked_sub(self.first.dataset.len()) {
            Some(row) => (self.second.unwrap_or(self.first), row, "other:"),
            None => (self.first, row as usize, ""),
        };
        let id = format!("{prefix}{}", records.dataset.ids().reader().get(row)?);
        Ok((id, records.texts.as_ref().map(|texts| texts.get(row)).transpose()?))
    }
}

#[derive(Debug)]
pub(crate) struct Report<'a> {
    output: Output,
    digest: Digest,
    inputs: Inputs<'a>,
    keep_case: bool,
}

impl<'a> Report<'a> {
    /// Fails before the join if the page cannot be written.
    pub(crate) fn create(
        path: &Path,
        first: &'a Records,
        second: Option<&'a Records>,
        options: &Options,
    ) -> Result<Self> {
        let records = first.dataset.len() + second.map_or(0, |second| second.dataset.len());
        Ok(Self {
            output: Output::create(Some(path))?,
            digest: Digest::new(records, options)?,
            inputs: Inputs { first, second },
            keep_case: options.normalisation.keep_case,
        })
    }

    pub(crate) fn add(&mut self, pairs: impl Iterator<Item = ScoredPair>) {
        let Inputs { first, second } = self.inputs;
        let offset = second.map_or(0, |_| first.dataset.len() as u32);
        pairs.for_each(|pair| self.digest.add(ScoredPair { b: pair.b + offset, ..pair }));
    }

    pub(crate) fn finish(mut self, job: Job, summary: &Summary) -> Result<()> {
        let Self { digest, inputs, keep_case, .. } = &self;
        let page = Page { job, summary, digest, inputs: *inputs, keep_case: *keep_case }.html()?;
        self.output.write_all(page.as_bytes())?;
        Ok(self.output.commit()?)
    }
}
