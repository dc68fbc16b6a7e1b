//! Users' files as the records that lsh-auto takes.

use std::io;
use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use lsh_auto::{
    Data, DataKind, Input, Labels, Options, RecordSource, Shingle, TextSource, Vectors,
};
use lsh_io::{Content, Dataset, Delimiter, Format, Id, ReadOptions, Spilled, Texts, Want};

use crate::console::Console;

/// How inputs are read.
#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Input")]
pub(crate) struct InputArgs {
    /// The text or vector column, or several as one record, such as a,b [default: the only one
    /// that fits]
    #[arg(long, value_name = "NAME")]
    pub(crate) field: Option<String>,
    /// The column that names each record [default: its number from 0, or its path in a folder]
    #[arg(long, value_name = "NAME")]
    pub(crate) id: Option<String>,
    /// lines, csv, tsv, jsonl, json, parquet, npy, fvecs, bvecs or svmlight [default: detected]
    #[arg(long, value_name = "FORMAT")]
    input_format: Option<Format>,
    /// What separates the cells of a table: one character, or tab [default: detected]
    #[arg(long, value_name = "CHAR")]
    delimiter: Option<Delimiter>,
    /// The line of a table's header, from 1; 0 if it has none [default: detected]
    #[arg(long, value_name = "LINE")]
    header: Option<usize>,
    /// The encoding of text files, such as windows-1250 [default: detected]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Count malformed records and go on without them
    #[arg(long)]
    skip_bad: bool,
    /// The columns of `--block`, `--keep` and `--mark`, which only joins have.
    #[arg(skip)]
    pub(crate) block: Option<String>,
    #[arg(skip)]
    pub(crate) order: Option<String>,
    #[arg(skip)]
    pub(crate) mark: Option<String>,
    /// The bytes of vectors or codes that are held rather than spilled.
    #[arg(skip)]
    memory: Option<u64>,
    /// Whether vectors are held in less room than `f32` where they can be.
    #[arg(skip)]
    narrow: bool,
}

impl InputArgs {
    pub(crate) fn read(
        &self,
        paths: &[PathBuf],
        job: &Options,
        console: &Console,
    ) -> Result<(Records, Values)> {
        let (records, content) = self.open(paths, job, console)?;
        Ok((records, Values::new(content)?))
    }

    /// Reads the records of a new index.
    pub(crate) fn read_indexed(
        &self,
        paths: &[PathBuf],
        job: &Options,
        console: &Console,
    ) -> Result<(Records, Indexed)> {
        let (records, content) = Self { narrow: true, ..self.clone() }.open(paths, job, console)?;
        Ok(match content {
            Some(Content::Narrow(points)) => (records, Indexed::Narrow(points)),
            other => (records, Indexed::Data(Values::new(other)?.load()?)),
        })
    }

    fn open(
        &self,
        paths: &[PathBuf],
        job: &Options,
        console: &Console,
    ) -> Result<(Records, Option<Content>)> {
        let mut options = ReadOptions::default();
        options.field = self.field.clone();
        options.id = self.id.clone();
        options.block = self.block.clone();
        options.order = self.order.clone();
        options.mark = self.mark.clone();
        options.format = self.input_format;
        options.delimiter = self.delimiter;
        options.header = self.header;
        options.encoding = self.encoding.clone();
        options.skip_bad = self.skip_bad;
        options.memory = self.memory;
        options.narrow = self.narrow;
        let takes = |kind| job.metric.is_some_and(|metric| metric.takes(kind));
        options.want = match [DataKind::Bits, DataKind::Texts, DataKind::Dense].map(takes) {
            [true, _, _] => Want::Codes,
            [false, true, false] => Want::Texts,
            [false, false, true] => Want::Vectors,
            [false, true, true] | [false, false, false] if job.shingle.is_some() => Want::Texts,
            [false, true, true] => Want::TextsOrVectors,
            [false, false, false] => Want::Any,
        };
        options.progress = Some(console.reading());
        let mut dataset = Dataset::open(paths, &options)?;
        console.end_stage();
        let lost_some = dataset.skipped_records() + dataset.skipped_files() > 0;
        for note in dataset.notes() {
            let tell = if lost_some { Console::insist } else { Console::say };
            tell(console, format!("note: {note}"));
        }
        dataset.warnings().iter().for_each(|it| console.insist(format!("warning: {it}")));
        let content = dataset.take_content();
        let texts =
            if let Some(Content::Texts(texts)) = &content { Some(texts.clone()) } else { None };
        if let (Some(Shingle::Dna(_)), Some(texts)) = (job.shingle, &texts) {
            // Each line of such a file would pass for a whole sequence.
            let has_title = texts.records() > 0 && texts.get(0)?.starts_with(['>', '@']);
            ensure!(!has_title, "FASTA and FASTQ are not read; give one sequence for each record");
        }
        Ok((Records { dataset, texts }, content))
    }

    /// These options for a join with this memory budget, most of which the join needs.
    pub(crate) fn within(&self, budget: Option<u64>) -> Self {
        Self { memory: budget.map(|bytes| bytes / 8), ..self.clone() }
    }

    /// These options for a file whose records need no ids.
    pub(crate) fn without_ids(&self) -> Self {
        Self { id: None, ..self.clone() }
    }
}

/// What is known of the records for as long as the command runs.
#[derive(Debug)]
pub(crate) struct Records {
    pub(crate) dataset: Dataset,
    pub(crate) texts: Option<Texts>,
}

impl Records {
    /// The ids, in the form that an index takes.
    pub(crate) fn labels(&self) -> Result<Labels> {
        if self.dataset.ids().are_positions() {
            return Ok(Labels::Consecutive);
        }
        let (mut ids, mut names, mut positions) = (self.dataset.ids().reader(), vec![], vec![]);
        for row in 0..self.dataset.len() {
            match ids.get(row)? {
                Id::Text(name) => names.push(name.to_owned()),
                Id::Number(position) => positions.push(position),
            }
        }
        Ok(if self.dataset.ids().are_names() {
            Labels::Names(names.into_iter().collect())
        } else {
            Labels::Positions(positions)
        })
    }
}

/// What the records are compared by, which a job takes over.
#[derive(Debug)]
pub(crate) enum Values {
    Texts(Texts),
    Data(Data),
    Spilled(Spilled),
}

impl Values {
    fn new(content: Option<Content>) -> io::Result<Self> {
        Ok(match content {
            Some(Content::Texts(texts)) => Self::Texts(texts),
            Some(Content::Spilled(records)) => Self::Spilled(records),
            other => Self::Data(in_memory(other)?),
        })
    }

    /// Lends the records to `job`. Texts stay on disk.
    pub(crate) fn with<T>(self, job: impl FnOnce(Input<'_>) -> T) -> T {
        match self {
            Self::Texts(texts) => job(Input::Texts(&TextsOnDisk(texts))),
            Self::Spilled(records) => job(Input::Records(&RecordsOnDisk(records))),
            Self::Data(data) => job(data.into()),
        }
    }

    pub(crate) fn load(self) -> Result<Data> {
        Ok(self.with(|input| input.into_data())?)
    }
}

/// What an index is built from.
#[derive(Debug)]
pub(crate) enum Indexed {
    Data(Data),
    Narrow(Vectors),
}

fn in_memory(content: Option<Content>) -> io::Result<Data> {
    match content {
        Some(Content::Dense(points)) => Ok(Data::Dense(points)),
        Some(Content::Sparse(points)) => Ok(Data::Sparse(points)),
        Some(Content::Bits(points)) => Ok(Data::Bits(points)),
        Some(Content::Sets(points)) => Ok(Data::Sets(points)),
        _ => Err(io::Error::other("the input holds no texts, vectors or codes")),
    }
}

struct RecordsOnDisk(Spilled);

impl RecordSource for RecordsOnDisk {
    fn records(&self) -> usize {
        self.0.records()
    }

    fn bytes(&self) -> u64 {
        self.0.bytes(0..self.0.records())
    }

    fn load(&self, rows: &[u32]) -> io::Result<Data> {
        in_memory(Some(self.0.load(rows).map_err(io::Error::other)?))
    }
}

struct TextsOnDisk(Texts);

impl TextSource for TextsOnDisk {
    fn records(&self) -> usize {
        self.0.records()
    }

    fn bytes(&self, records: Range<usize>) -> u64 {
        self.0.bytes(records)
    }

    fn read(
        &self,
        records: Range<usize>,
        buffer: &mut Vec<u8>,
        visit: &mut dyn FnMut(&str),
    ) -> io::Result<()> {
        self.0.read(records, buffer, visit)
    }
}
