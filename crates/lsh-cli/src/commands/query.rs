//! `lsh query`.

use std::num::NonZero;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use lsh_auto::{Data, Index, Observer, Search};
use lsh_core::Points;
use lsh_io::{Id, Paths};

use crate::args::{ClosenessArgs, recall};
use crate::console::{Console, counted, promised};
use crate::index_file::{check_hex, index_file, open_index};
use crate::input::InputArgs;
use crate::results::{ResultArgs, Side, Sides};

#[derive(Debug, Args)]
#[command(after_help = "Examples:
  lsh query embeddings.lsh queries.npy -k 5 --recall 0.99
  lsh query embeddings.lsh queries.npy --check 200 -o neighbours.tsv
  echo 'a text to look for' | lsh query corpus.lsh - --threshold 0.7")]
pub(crate) struct Query {
    /// The index file
    index: PathBuf,
    /// Files, folders, or - for standard input
    #[arg(required = true)]
    queries: Vec<PathBuf>,
    /// Measure the recall on N of the queries against the exact scan
    #[arg(long, value_name = "N")]
    check: Option<NonZero<usize>>,
    /// The number of neighbours, unless a threshold or a radius is given
    #[arg(short, value_name = "N", default_value = "10", help_heading = "Matching")]
    #[arg(conflicts_with_all = ["threshold", "radius"])]
    k: NonZero<usize>,
    /// The share of the true neighbours that must be found; 1 means exact
    /// [default: 0.9 with -k, else 0.99]
    #[arg(long, value_name = "R", value_parser = recall, help_heading = "Matching")]
    #[arg(allow_negative_numbers = true)]
    recall: Option<f64>,
    #[command(flatten)]
    closeness: ClosenessArgs,
    #[command(flatten)]
    reading: InputArgs,
    #[command(flatten)]
    results: ResultArgs,
}

impl Query {
    pub(super) fn paths(&self) -> Paths {
        Paths::new()
            .read([index_file(&self.index)])
            .read(&self.queries)
            .write([self.results.path()])
    }

    pub(super) fn run(self, console: &Console) -> Result<()> {
        let index = open_index(&self.index)?;
        let search =
            self.closeness.closeness().map_or(Search::nearest(self.k.get()), Search::within);
        let recall = self.recall.unwrap_or(search.wanted_recall());
        let search = search.recall(recall).guaranteed(self.closeness.guaranteed);
        let plan = index.plan_for(&search)?;
        let (records, values) = self.reading.read(&self.queries, &index.options(), console)?;
        let queries = values.load()?;
        check_hex(&index, &queries)?;

        console.planned(&plan);
        console.stage("searching", queries.len() as u64);
        let names = [records.dataset.ids().are_names(), index.is_named()];
        let mut results = self.results.open(["query", "id", "score"], names, console)?;
        let (mut sides, mut found) = (Sides::new(&records, &results), 0);
        index.search_each(
            &queries,
            &search.clone().watch(console.watch()),
            &mut |row, answer| {
                found += answer.hits.len();
                answer.hits.iter().try_for_each(|hit| {
                    let record = indexed(&index, hit.id, results.shows_text())?;
                    Ok(results.write(sides.get(row)?, record, hit.score)?)
                })
            },
        )?;
        results.finish()?;
        console.conclude(format_args!(
            "{}, {} ({})",
            counted(queries.len(), "query"),
            counted(found, "neighbour"),
            promised(recall, plan.promise)
        ));

        if let Some(sample) = self.check {
            let checked = counted(sample.get().min(queries.len()), "query");
            console.insist(match index.check(&queries, &search, sample.get())? {
                Some(measured) => {
                    format!("check: recall {measured:.4} on {checked}; {recall} asked")
                }
                None => format!("check: the exact scan finds no neighbours for {checked}"),
            });
        }
        Ok(())
    }
}

fn indexed(index: &Index, id: u64, with_text: bool) -> lsh_auto::Result<Side<'_>> {
    let text = match with_text.then(|| index.records(&[id])).transpose()? {
        Some(Data::Texts(texts)) => Some(texts.point(0)?.to_owned()),
        _ => None,
    };
    let name = if index.is_named() { index.name(id)? } else { None };
    Ok(Side { id: name.map_or(Id::Number(id), Id::Text), text })
}
