//! Rows of two records and a score: for a program to read, or for a person at a terminal.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use lsh_input::Records;
use lsh_io::{Id, Output, ResultFormat, ResultWriter};

use crate::console::Console;

const EXCERPT_CHARS: usize = 100;

/// Where results go.
#[derive(Debug, Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct ResultArgs {
    /// Write to this file instead of standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// tsv, csv, jsonl, json, parquet or arrow [default: the file's extension, a readable table on
    /// a terminal, else tsv]
    #[arg(long)]
    format: Option<ResultFormat>,
}

impl ResultArgs {
    /// The file to write, or `-` for standard output.
    pub(crate) fn path(&self) -> &Path {
        self.output.as_deref().unwrap_or("-".as_ref())
    }

    /// `names` says of each column of ids whether it has any that are no numbers.
    pub(crate) fn open(
        &self,
        columns: [&str; 3],
        names: [bool; 2],
        console: &Console,
    ) -> Result<Results> {
        if self.output.is_none() && self.format.is_none() && io::stdout().is_terminal() {
            let header = Some(row(columns[0], columns[1], columns[2]));
            return Ok(Results::Table { header, console: console.clone() });
        }
        Results::create(self.output.as_deref(), self.format, columns, names)
    }
}

/// One of the two records of a row.
#[derive(Debug)]
pub(crate) struct Side<'a> {
    pub(crate) id: Id<'a>,
    /// Only worth reading when [`Results::shows_text`].
    pub(crate) text: Option<String>,
}

#[derive(Debug)]
pub(crate) enum Results {
    Rows(Box<ResultWriter<Output>>),
    /// The header waits for the first row, so that the plan stands above it.
    Table {
        header: Option<String>,
        console: Console,
    },
}

impl Results {
    pub(crate) fn create(
        path: Option<&Path>,
        format: Option<ResultFormat>,
        columns: [&str; 3],
        names: [bool; 2],
    ) -> Result<Self> {
        let format = ResultFormat::for_file(path.unwrap_or("-".as_ref()), format)?;
        Ok(Self::Rows(
            ResultWriter::with_names(Output::create(path)?, format, columns, names)?.into(),
        ))
    }

    pub(crate) fn shows_text(&self) -> bool {
        matches!(self, Self::Table { .. })
    }

    #[inline]
    pub(crate) fn write(&mut self, a: Side<'_>, b: Side<'_>, score: f64) -> io::Result<()> {
        let (header, console) = match self {
            Self::Rows(writer) => return writer.write(a.id, b.id, score),
            Self::Table { header, console } => (header, console),
        };
        console.end_stage();
        let mut terminal = io::stdout().lock();
        header.take().iter().try_for_each(|header| writeln!(terminal, "{header}"))?;
        let [a_id, b_id] = [a.id, b.id].map(|id| excerpt(&id.to_string()));
        let score = if score.fract() == 0.0 { format!("{score}") } else { format!("{score:.4}") };
        writeln!(terminal, "{}", row(&a_id, &b_id, &score))?;
        let mut texts = [a.text, b.text].into_iter().flatten();
        texts.try_for_each(|text| writeln!(terminal, "    {}", excerpt(&text)))
    }

    pub(crate) fn finish(self) -> Result<()> {
        match self {
            Self::Rows(writer) => Ok(writer.finish()?.commit()?),
            Self::Table { .. } => Ok(()),
        }
    }
}

/// Looks up the records of one input for [`Results`].
pub(crate) struct Sides<'a> {
    ids: lsh_io::IdReader<'a>,
    texts: Option<&'a lsh_io::Texts>,
}

impl<'a> Sides<'a> {
    pub(crate) fn new(records: &'a Records, results: &Results) -> Self {
        let texts = records.texts.as_ref().filter(|_| results.shows_text());
        Self { ids: records.dataset.ids().reader(), texts }
    }

    #[inline]
    pub(crate) fn get(&mut self, row: usize) -> io::Result<Side<'_>> {
        let text = self.texts.map(|texts| texts.get(row)).transpose()?;
        Ok(Side { id: self.ids.get(row)?, text })
    }
}

fn row(a: &str, b: &str, score: &str) -> String {
    format!("{a:<12}  {b:<12}  {score}")
}

/// The start of a user's text, without the characters that would steer a terminal.
fn excerpt(text: &str) -> String {
    let mut characters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = characters.by_ref().take(EXCERPT_CHARS).collect();
    if characters.next().is_some() { start + "…" } else { start }
}
