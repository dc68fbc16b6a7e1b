//! The options that say how inputs are read.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use clap::builder::BoolishValueParser;
use lsh_auto::Options;
use lsh_input::{Collection, Reader};
use lsh_io::{Decimal, Delimiter, Format, ReadOptions};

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
    /// lines, csv, tsv, jsonl, json, parquet, arrow, xlsx, npy, npz, fvecs, bvecs, ivecs, fbin,
    /// f16bin, u8bin, i8bin, ibin, svmlight, word2vec, fasta or fastq; or files, for one text a
    /// file [default: detected]
    #[arg(long, value_name = "FORMAT")]
    input_format: Option<Format>,
    /// What separates the cells of a table: one character, or tab [default: detected]
    #[arg(long, value_name = "CHAR")]
    delimiter: Option<Delimiter>,
    /// The line of a table's header, from 1; 0 if it has none [default: detected]
    #[arg(long, value_name = "LINE")]
    header: Option<usize>,
    /// The decimal mark of a table's numbers: point or comma [default: detected]
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// Whether quotes enclose a table's cells: yes or no [default: detected]
    #[arg(long, value_name = "YES|NO", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    quoting: Option<bool>,
    /// Read strings as bit codes in hexadecimal, for Hamming distance
    #[arg(long)]
    hex: bool,
    /// The sheet of a workbook, by name or from 1 [default: the only one with values]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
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
}

impl InputArgs {
    pub(crate) fn read(
        &self,
        paths: &[PathBuf],
        job: &Options,
        console: &Console,
    ) -> Result<Collection> {
        self.read_with(job, console, |reader| reader.read(paths))
    }

    /// Lends `read` a reader whose progress and notes go to the console.
    pub(crate) fn read_with(
        &self,
        job: &Options,
        console: &Console,
        read: impl FnOnce(Reader<'_>) -> lsh_io::Result<Collection>,
    ) -> Result<Collection> {
        let mut options = ReadOptions::default();
        options.field = self.field.clone();
        options.id = self.id.clone();
        options.block = self.block.clone();
        options.order = self.order.clone();
        options.mark = self.mark.clone();
        options.format = self.input_format;
        options.delimiter = self.delimiter;
        options.header = self.header;
        options.decimal = self.decimal;
        options.quoting = self.quoting;
        options.hex = self.hex;
        options.sheet = self.sheet.clone();
        options.encoding = self.encoding.clone();
        options.skip_bad = self.skip_bad;
        options.progress = Some(console.reading());
        let collection = read(Reader::new(options, job, &|note| console.tell(note)))?;
        console.end_stage();
        Ok(collection)
    }

    /// These options for a file whose records need no ids.
    pub(crate) fn without_ids(&self) -> Self {
        Self { id: None, ..self.clone() }
    }
}
