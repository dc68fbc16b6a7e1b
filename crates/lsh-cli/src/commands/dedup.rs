//! `lsh dedup`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use lsh_auto::{Clusters, Hit, Index};
use lsh_io::{Id, Paths, ResultFormat};

use crate::args::{JoinArgs, check_threshold};
use crate::console::{Console, counted, promised};
use crate::index_file::{index_file, open_index};
use crate::input::{InputArgs, Records};
use crate::report::{Job, Report};
use crate::results::{Results, Side, Sides};

#[derive(Debug, Args)]
#[command(after_help = "Examples:
  lsh dedup articles.txt -o unique.txt
  lsh dedup posts.parquet --field body -o unique.parquet --clusters dropped.tsv
  lsh dedup crawl.jsonl.zst -o unique.jsonl.zst --memory 4G
  lsh dedup today.jsonl --index corpus.lsh -o fresh.jsonl")]
pub(crate) struct Dedup {
    /// Files, folders, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Also drop the records that are close to one in this index, whose metric then applies
    #[arg(long)]
    index: Option<PathBuf>,
    /// Keep one record of each chain of close records, even where its ends are far apart
    #[arg(long)]
    transitive: bool,
    /// Write to this file or folder instead of standard output; it may be the only input file
    #[arg(long, short, help_heading = "Output")]
    output: Option<PathBuf>,
    /// List each dropped record with the kept one that it matched
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    clusters: Option<PathBuf>,
    /// The format of that list: tsv, csv or jsonl [default: its extension, else tsv]
    #[arg(long, requires = "clusters", help_heading = "Output")]
    format: Option<ResultFormat>,
    /// Write a page with a histogram, the largest clusters and pairs near the threshold
    #[arg(long, value_name = "FILE.html", help_heading = "Output")]
    report: Option<PathBuf>,
    #[command(flatten)]
    join: JoinArgs,
    #[command(flatten)]
    reading: InputArgs,
}

impl Dedup {
    pub(super) fn paths(&self) -> Paths {
        Paths::new()
            .rewrite(&self.inputs, self.output.as_deref())
            .read(self.index.as_deref().map(index_file))
            .write(&self.clusters)
            .write(&self.report)
    }

    pub(super) fn run(self, console: &Console) -> Result<()> {
        let mut options = self.join.options(console);
        options.transitive = self.transitive;
        let (output, list_path) = (self.output.as_deref(), self.clusters.as_deref());
        let index = self.index.as_deref().map(open_index).transpose()?;
        options.closeness =
            options.closeness.or(index.as_ref().and_then(|index| index.options().closeness));
        let metric = index.as_ref().map(Index::metric).or(options.metric);
        options.metric = options.metric.or(metric);
        check_threshold(&options)?;
        let (records, values) =
            self.reading.within(options.memory).read(&self.inputs, metric, console)?;
        records.dataset.check_rewrite(output)?;
        let columns = ["dropped", "kept", "score"];
        let list = list_path.map(|path| Results::create(Some(path), self.format, columns));
        let list = list.transpose()?;
        let report = self.report.map(|path| Report::create(&path, &records, None, &options));
        let report = report.transpose()?;

        let (known, clusters) = values.with(|input| match &index {
            Some(index) => index.dedup(input, &options).map(|found| (found.known, found.clusters)),
            None => lsh_auto::dedup(input, &options).map(|clusters| (Vec::new(), clusters)),
        })?;
        console.end_stage();
        if let Some(list) = list {
            list_dropped(list, &records, &clusters, index.as_ref().zip(Some(&known[..])))?;
        }
        if let Some(mut report) = report {
            report.add(clusters.dropped());
            report.finish(Job::Dedup { indexed: known.len() }, clusters.summary())?;
        }
        let is_kept = |row: usize| {
            clusters.representatives()[row] as usize == row
                && known.binary_search_by_key(&row, |&(row, _)| row as usize).is_err()
        };
        records.dataset.write_kept(&is_kept, output)?;

        let summary = clusters.summary();
        console.conclude(format_args!(
            "{}, {} dropped, {} kept ({})",
            counted(summary.records, "record"),
            indicatif::HumanCount(summary.matches),
            indicatif::HumanCount(summary.records as u64 - summary.matches),
            promised(summary.recall, summary.plan.promise)
        ));
        Ok(())
    }
}

/// Lists the matches in the index first, where the kept record is written as `index:ID`.
fn list_dropped(
    mut list: Results,
    records: &Records,
    clusters: &Clusters,
    known: Option<(&Index, &[(u32, Hit)])>,
) -> Result<()> {
    let (mut dropped, mut kept) = (Sides::new(records, &list), Sides::new(records, &list));
    if let Some((index, known)) = known {
        for &(row, hit) in known {
            let id = format!("index:{}", index.name(hit.id)?.map_or(Id::Number(hit.id), Id::Text));
            let kept = Side { id: Id::Text(&id), text: None };
            list.write(dropped.get(row as usize)?, kept, hit.score)?;
        }
    }
    for pair in clusters.dropped() {
        list.write(dropped.get(pair.b as usize)?, kept.get(pair.a as usize)?, pair.score)?;
    }
    list.finish()
}
