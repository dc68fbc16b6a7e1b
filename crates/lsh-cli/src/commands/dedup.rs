//! `lsh dedup`.

use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Result, bail};
use clap::Args;
use clap::builder::NonEmptyStringValueParser;
use lsh_auto::{Index, Keep};
use lsh_input::Records;
use lsh_io::{First, Paths, ResultFormat};

use crate::args::{JoinArgs, check_threshold};
use crate::console::{Console, counted, promised};
use crate::index_file::{index_file, open_index};
use crate::input::InputArgs;
use crate::matching::MatchingArgs;
use crate::outcome::Outcome;
use crate::pipe::unless_closed;
use crate::report::Report;
use crate::results::Results;

#[derive(Debug, Args)]
#[command(after_help = "Examples:
  lsh dedup articles.txt -o unique.txt
  lsh dedup posts.parquet --field body -o unique.parquet --clusters dropped.tsv
  lsh dedup crawl.jsonl.zst -o unique.jsonl.zst --memory 4G
  lsh dedup today.jsonl --index corpus.lsh -o fresh.jsonl
  lsh dedup corpus.jsonl --against test.jsonl --against-field question -o clean.jsonl
  lsh dedup people.csv --field name,street --block town --keep max:updated --mark same_as")]
pub(crate) struct Dedup {
    /// Files, folders, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Also drop the records that are close to one in this index, whose metric then applies
    #[arg(long, conflicts_with = "block")]
    index: Option<PathBuf>,
    /// Drop the records that are close to one of OTHER, and compare nothing else; may be repeated
    #[arg(long, value_name = "OTHER", conflicts_with_all = ["index", "transitive", "keep"])]
    against: Vec<PathBuf>,
    /// Which record of a cluster stays: first, longest, max:COL or min:COL [default: first;
    /// under containment the one with the most shingles]
    #[arg(long, value_name = "RULE")]
    keep: Option<Rule>,
    /// Keep one record of each chain of close records, even where its ends are far apart
    #[arg(long)]
    transitive: bool,
    /// Write to this file, which may be the only input, or to FOLDER/ with a file for each input file
    #[arg(long, short, help_heading = "Output")]
    output: Option<PathBuf>,
    /// Keep every record, and add a column with the id of the one that stands for it
    #[arg(long, value_name = "COL", help_heading = "Output")]
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    mark: Option<String>,
    /// List each dropped record with the kept one that it matched
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    clusters: Option<PathBuf>,
    /// The format of that list: tsv, csv, jsonl, json, parquet or arrow [default: its extension,
    /// else tsv]
    #[arg(long, requires = "clusters", help_heading = "Output")]
    format: Option<ResultFormat>,
    /// Write a page with a histogram, the largest clusters and pairs near the threshold
    #[arg(long, value_name = "FILE.html", help_heading = "Output")]
    report: Option<PathBuf>,
    #[command(flatten)]
    join: JoinArgs,
    #[command(flatten)]
    reading: InputArgs,
    #[command(flatten)]
    matching: MatchingArgs,
}

/// What `--keep` says.
#[derive(Debug, Clone)]
enum Rule {
    Plain(Keep),
    Column(First, String),
}

impl FromStr for Rule {
    type Err = anyhow::Error;

    fn from_str(rule: &str) -> Result<Self> {
        Ok(match (rule, rule.split_once(':')) {
            ("first", _) => Self::Plain(Keep::First),
            ("longest", _) => Self::Plain(Keep::Longest),
            (_, Some(("max", column))) => Self::Column(First::Greatest, column.into()),
            (_, Some(("min", column))) => Self::Column(First::Least, column.into()),
            _ => bail!("the rule must be first, longest, max:COL or min:COL"),
        })
    }
}

impl Rule {
    fn keep(self, records: &mut Records, console: &Console) -> Result<Keep> {
        match self {
            Self::Plain(keep) => Ok(keep),
            Self::Column(first, _) => {
                Ok(Keep::Ranks(records.take_ranks(first, &|note| console.tell(note))?.into()))
            }
        }
    }
}

impl Dedup {
    pub(super) fn paths(&self) -> Paths {
        Paths::new()
            .rewrite(&self.inputs, self.output.as_deref())
            .read(&self.against)
            .read(self.index.as_deref().map(index_file))
            .write(&self.clusters)
            .write(&self.report)
    }

    pub(super) fn run(mut self, console: &Console) -> Result<()> {
        let mut options = self.join.options(console);
        options.transitive = self.transitive;
        let (output, list_path) = (self.output.as_deref(), self.clusters.as_deref());
        let index = self.index.as_deref().map(open_index).transpose()?;
        options.closeness =
            options.closeness.or(index.as_ref().and_then(|index| index.options().closeness));
        options.metric = options.metric.or(index.as_ref().map(Index::metric));
        options.fields = index.as_ref().map(|index| index.options().fields).unwrap_or_default();
        check_threshold(&options)?;
        if let Some(Rule::Column(_, column)) = &self.keep {
            self.reading.order = Some(column.clone());
        }
        self.reading.mark = self.mark.clone();
        let paths = (&self.inputs[..], &self.against[..]);
        let ((mut records, values), other) =
            self.matching.read(&self.reading, paths, &options, console)?;
        values.check_shingle(index.as_ref().and_then(|index| index.options().shingle))?;
        let (mut other, other_values) = other.unzip();
        // An index has its own.
        if index.is_none() {
            [&records].into_iter().chain(&other).for_each(|it| it.suggest_shingle(&mut options));
        }
        self.matching.set_blocks(other.iter_mut().chain([&mut records]), &mut options, console);
        options.keep = self.keep.map(|rule| rule.keep(&mut records, console)).transpose()?;
        records.dataset.check_rewrite(output)?;
        if let Some(loss) = records.dataset.losses(output) {
            console.insist(format!("note: {loss}"));
        }
        let columns = ["dropped", "kept", "score"];
        let are_names = records.dataset.ids().are_names();
        let names = [are_names, are_names || index.is_some() || other.is_some()];
        let list = list_path.map(|path| Results::create(Some(path), self.format, columns, names));
        let list = list.transpose()?;
        let report = self.report.map(|path| match &other {
            Some(other) => Report::against(&path, other, &records, &options),
            None => Report::create(&path, &records, None, &options),
        });
        let report = report.transpose()?;

        let outcome = values.with(|input| match (&index, other.as_ref().zip(other_values)) {
            (_, Some((other, values))) => {
                let found = values.with(|values| lsh_auto::dedup_against(values, input, &options));
                found.map(|matches| Outcome::Against(other.dataset.ids().reader().into(), matches))
            }
            (Some(index), None) => {
                let found = index.dedup(input, &options);
                found.map(|found| Outcome::Indexed(index, found.known, found.clusters))
            }
            (None, None) => lsh_auto::dedup(input, &options).map(Outcome::Alone),
        })?;
        console.end_stage();
        unless_closed(list.map_or(Ok(()), |list| outcome.list(list, &records)))?;
        unless_closed(report.map_or(Ok(()), |report| outcome.report(report)))?;
        match self.mark {
            Some(_) => outcome.write_marked(&records, output)?,
            None => records.dataset.write_kept(&|row| outcome.is_kept(row), output)?,
        }

        let summary = outcome.summary();
        console.conclude(format_args!(
            "{}, {} {}, {} kept ({})",
            counted(summary.records, "record"),
            indicatif::HumanCount(summary.matches),
            if self.mark.is_some() { "marked as duplicates" } else { "dropped" },
            indicatif::HumanCount(summary.records as u64 - summary.matches),
            promised(summary.recall, summary.plan.promise)
        ));
        Ok(())
    }
}
