//! `--report`: one page by which a person can judge a threshold.

mod difference;
mod html;
mod page;
mod quotation;
mod subject;

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use lsh_auto::{Digest, Options, ScoredPair, Summary};
use lsh_input::Records;
use lsh_io::Output;

use self::page::Page;
use self::subject::Inputs;
pub(crate) use self::subject::Job;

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
            inputs: Inputs { first, second, prefixes: ["", "other:"] },
            keep_case: options.normalisation.keep_case,
        })
    }

    /// For records that are dropped for those of `other`.
    pub(crate) fn against(
        path: &Path,
        other: &'a Records,
        records: &'a Records,
        options: &Options,
    ) -> Result<Self> {
        let mut report = Self::create(path, other, Some(records), options)?;
        report.inputs.prefixes.reverse();
        Ok(report)
    }

    pub(crate) fn add(&mut self, pairs: impl Iterator<Item = ScoredPair>) {
        let Inputs { first, second, .. } = self.inputs;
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
