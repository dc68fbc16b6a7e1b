//! Reads the kind of record that a job takes.

use std::fmt;
use std::path::PathBuf;

use lsh_auto::{DataKind, Normalisation, Options};
use lsh_io::{Content, Dataset, Error, ReadOptions, Result, Want};

use crate::{Note, Records, Tell, Values, sequences};

/// A collection as it was read.
pub type Collection = (Records, Values);

/// Reads the inputs of one job.
#[derive(Clone)]
pub struct Reader<'a> {
    pub(crate) options: ReadOptions,
    job: &'a Options,
    pub(crate) tell: Tell<'a>,
}

impl<'a> Reader<'a> {
    /// Reads with `options`, whose [`want`](ReadOptions::want) follows from the job's metric.
    /// Columns are put in the order of the job's [`fields`](Options::fields).
    #[must_use]
    pub fn new(mut options: ReadOptions, job: &'a Options, tell: Tell<'a>) -> Self {
        options.want = want(job);
        if options.compared.is_empty() {
            options.compared.clone_from(&job.fields);
        }
        options.sets =
            job.shingle.is_none() && job.metric.is_none_or(|it| it.takes(DataKind::Sets));
        Self { options, job, tell }
    }

    /// Reads for a join, which needs most of the job's memory budget itself.
    #[must_use]
    pub fn for_join(mut self) -> Self {
        self.options.memory = self.job.memory.map(|bytes| bytes / 8);
        self
    }

    /// Reads for a new index, which can hold vectors in less room than `f32`.
    #[must_use]
    pub fn for_index(mut self) -> Self {
        self.options.narrow = true;
        self
    }

    /// Reads files and folders.
    ///
    /// # Errors
    ///
    /// Those of [`Dataset::open`], or the records do not suit the job.
    pub fn read(&self, paths: &[PathBuf]) -> Result<Collection> {
        self.take(Dataset::open(paths, &self.options)?)
    }

    /// Reads `bytes` as if they were a file called `name`.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read).
    pub fn read_bytes(&self, name: &str, bytes: &[u8]) -> Result<Collection> {
        self.take(Dataset::from_bytes(name, bytes, &self.options)?)
    }

    fn take(&self, mut dataset: Dataset) -> Result<Collection> {
        let lost_some = dataset.skipped_records() + dataset.skipped_files() > 0;
        let notes = dataset.notes().iter().cloned();
        notes.map(if lost_some { Note::Caveat } else { Note::Choice }).for_each(self.tell);
        dataset.warnings().iter().cloned().map(Note::Warning).for_each(self.tell);
        let content = dataset.take_content();
        let texts =
            if let Some(Content::Texts(texts)) = &content { Some(texts.clone()) } else { None };
        let sequences = texts.as_ref().filter(|_| dataset.holds_sequences());
        let shingle = sequences.map(sequences::shingle).transpose();
        let shingle = shingle.map_err(|cause| Error::Io { path: std::env::temp_dir(), cause })?;
        let values = Values::new(content, self.job.metric, self.tell)?;
        values.check_shingle(self.job.shingle)?;
        if values.are_sets() && self.job.normalisation != Normalisation::default() {
            let cause = "tokens are compared as they are, so cleaning text has no effect";
            (self.tell)(Note::Warning(cause.into()));
        }
        Ok((Records { dataset, texts, shingle }, values))
    }
}

impl fmt::Debug for Reader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("options", &self.options).finish_non_exhaustive()
    }
}

fn want(job: &Options) -> Want {
    let takes = |kind| job.metric.is_some_and(|metric| metric.takes(kind));
    match [DataKind::Bits, DataKind::Texts, DataKind::Dense].map(takes) {
        [true, _, _] => Want::Codes,
        [false, true, false] => Want::Texts,
        [false, false, true] => Want::Vectors,
        [false, true, true] | [false, false, false] if job.shingle.is_some() => Want::Texts,
        [false, true, true] => Want::TextsOrVectors,
        [false, false, false] => Want::Any,
    }
}
