//! `lsh pairs`.

use std::io::ErrorKind;
use std::num::NonZero;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use lsh_auto::{Error, ScoredPair};
use lsh_io::Paths;

use crate::args::{JoinArgs, check_threshold};
use crate::console::{Console, counted, promised};
use crate::input::InputArgs;
use crate::matching::MatchingArgs;
use crate::pipe::unless_closed;
use crate::report::{Job, Report};
use crate::results::{ResultArgs, Sides};

#[derive(Debug, Args)]
#[command(after_help = "Examples:
  lsh pairs articles.txt --threshold 0.9 --report pairs.html
  lsh pairs posts.jsonl.gz --field body --id url --format csv
  lsh pairs embeddings.npy --metric cosine --threshold 0.95
  lsh pairs embeddings.npy -k 15 -o graph.tsv
  lsh pairs new.txt --against known.txt --metric edit --radius 2
  lsh pairs people.csv --field name,street --block town")]
pub(crate) struct Pairs {
    /// Files, folders, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Pair each input record with those of OTHER instead; may be repeated
    #[arg(long, value_name = "OTHER")]
    against: Vec<PathBuf>,
    /// Pair each record with its N nearest, within the threshold or radius if one is given
    #[arg(short, value_name = "N", help_heading = "Matching")]
    k: Option<NonZero<usize>>,
    /// Write a page with a histogram, the largest clusters and pairs near the threshold
    #[arg(long, value_name = "FILE.html", help_heading = "Output")]
    report: Option<PathBuf>,
    #[command(flatten)]
    join: JoinArgs,
    #[command(flatten)]
    reading: InputArgs,
    #[command(flatten)]
    matching: MatchingArgs,
    #[command(flatten)]
    results: ResultArgs,
}

impl Pairs {
    pub(super) fn paths(&self) -> Paths {
        Paths::new()
            .read(&self.inputs)
            .read(&self.against)
            .write([self.results.path()])
            .write(&self.report)
    }

    pub(super) fn run(self, console: &Console) -> Result<()> {
        let mut options = self.join.options(console);
        check_threshold(&options)?;
        let report_path = self.report.as_deref();
        if report_path.is_some() && self.k.is_some() && options.closeness.is_none() {
            let cause = "a report judges a threshold or a radius, so with -k it needs one";
            return Err(Error::Usage(cause.into()).into());
        }
        let paths = (&self.inputs[..], &self.against[..]);
        let ((mut first, values), other) =
            self.matching.read(&self.reading, paths, &options, console)?;
        let (mut other, other_values) = other.unzip();
        [&first].into_iter().chain(&other).for_each(|it| it.suggest_shingle(&mut options));
        self.matching.set_blocks([&mut first].into_iter().chain(&mut other), &mut options, console);
        let second = other.as_ref().unwrap_or(&first);

        let report = report_path.map(|path| Report::create(path, &first, other.as_ref(), &options));
        let (mut report, mut is_unread) = (report.transpose()?, false);
        let names = [&first, second].map(|records| records.dataset.ids().are_names());
        let mut results = self.results.open(["a", "b", "score"], names, console)?;
        let (mut a, mut b) = (Sides::new(&first, &results), Sides::new(second, &results));
        let sink = &mut |pairs: &[ScoredPair]| {
            report.iter_mut().for_each(|report| report.add(pairs.iter().copied()));
            let written = pairs.iter().filter(|_| !is_unread).try_for_each(|pair| {
                results.write(a.get(pair.a as usize)?, b.get(pair.b as usize)?, pair.score)
            });
            match written {
                // A report needs every pair, even after a reader such as `head` has left.
                Err(error) if error.kind() == ErrorKind::BrokenPipe && report.is_some() => {
                    is_unread = true;
                    Ok(())
                }
                written => written,
            }
        };
        let summary = values.with(|input| match (other_values, self.k.map(NonZero::get)) {
            (None, None) => lsh_auto::pairs(input, &options, sink),
            (None, Some(k)) => lsh_auto::neighbours(input, k, &options, sink),
            (Some(other), k) => other.with(|other| match k {
                None => lsh_auto::pairs_between(input, other, &options, sink),
                Some(k) => lsh_auto::neighbours_between(input, other, k, &options, sink),
            }),
        })?;
        unless_closed(report.map_or(Ok(()), |report| report.finish(Job::Pairs, &summary)))?;
        results.finish()?;
        console.conclude(format_args!(
            "{}, {} ({})",
            counted(summary.records, "record"),
            counted(summary.matches, "pair"),
            promised(summary.recall, summary.plan.promise)
        ));
        Ok(())
    }
}
