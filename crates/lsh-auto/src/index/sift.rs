//! De-duplicating new records against an index.

use std::io;
use std::ops::Range;

use super::{Hit, Index, Search};
use crate::goal::Goal;
use crate::{Clusters, Error, Input, Options, Promise, Result, Shingle, TextSource};
use lsh_core::Progress as _;

/// Records searched at once. It bounds the memory for their texts and their hits.
const BATCH: usize = 256;

/// The result of de-duplication against an index.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sifted {
    /// Each record that is close to one in the index, in order, with its best match there.
    pub known: Vec<(u32, Hit)>,
    /// The duplicates among the other records. A known record stands for itself here. The
    /// summary's promise and recall cover the search of the index too.
    pub clusters: Clusters,
}

impl Index {
    /// Drops the records of `input` that are close to one in the index, then de-duplicates the rest
    /// like [`dedup`](crate::dedup). The metric and text options are the index's own.
    pub fn dedup(&self, input: Input<'_>, options: &Options) -> Result<Sifted> {
        crate::goal::check_size(input.records())?;
        let options = self.own_options(options)?;
        let goal = Goal::new(self.metric(), &options)?;
        let search =
            Search::within(goal.closeness).recall(goal.recall).guaranteed(options.guaranteed);
        let (records, mut known, mut rest) = (input.records(), Vec::new(), Vec::new());
        options.watch.stage("searching the index", records as u64);
        for start in (0..records).step_by(BATCH) {
            let batch = input.load(start..records.min(start + BATCH))?;
            let results =
                self.search(&batch, &search).map_err(|e| e.renumber(|row| start + row))?;
            for (result, row) in results.iter().zip(start as u32..) {
                match result.hits.first() {
                    Some(&best) => known.push((row, best)),
                    None => rest.push(row),
                }
            }
            options.watch.advance(batch.len() as u64)?;
        }
        let mut clusters = match input {
            Input::Data(data) => {
                crate::dedup(data.select(rest.iter().map(|&row| row as usize))?.into(), &options)?
            }
            Input::Texts(all) => {
                crate::dedup(Input::Texts(&Subset { all, rows: &rest }), &options)?
            }
        };
        let mut representatives: Vec<u32> = (0..records as u32).collect();
        for (&row, &kept) in rest.iter().zip(&clusters.representatives) {
            representatives[row as usize] = rest[kept as usize];
        }
        clusters.representatives = representatives;
        // Either step can miss a duplicate, so only the weaker promise holds for both.
        let (summary, searched) = (&mut clusters.summary, self.plan_for(&search)?.promise);
        if searched != Promise::Exact {
            summary.recall = summary.recall.min(goal.recall);
            if summary.plan.promise != Promise::Calibrated {
                summary.plan.promise = searched;
            }
        }
        clusters.summary.records = records;
        clusters.summary.matches += known.len() as u64;
        Ok(Sifted { known, clusters })
    }

    fn own_options(&self, given: &Options) -> Result<Options> {
        let own = &self.settings;
        let shingles = [own.shingle, own.shingle.map(Shingle::plain)];
        let differing = [
            ("metric", given.metric.is_some_and(|metric| metric != own.metric)),
            ("shingle", given.shingle.is_some() && !shingles.contains(&given.shingle)),
            (
                "text cleaning",
                ![Default::default(), own.normalisation].contains(&given.normalisation),
            ),
        ];
        if let Some((option, _)) = differing.into_iter().find(|&(_, differs)| differs) {
            return Err(Error::Usage(format!("the index was built with another {option}")));
        }
        Ok(Options {
            metric: Some(own.metric),
            closeness: given.closeness.or(own.closeness),
            guaranteed: given.guaranteed || own.guaranteed,
            shingle: own.shingle,
            normalisation: own.normalisation,
            ..given.clone()
        })
    }
}

/// Some of the texts of another source, in their order.
struct Subset<'a> {
    all: &'a dyn TextSource,
    rows: &'a [u32],
}

impl Subset<'_> {
    fn runs(&self, records: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let runs = self.rows[records].chunk_by(|a, b| a + 1 == *b);
        runs.map(|run| run[0] as usize..run[0] as usize + run.len())
    }
}

impl TextSource for Subset<'_> {
    fn records(&self) -> usize {
        self.rows.len()
    }

    fn bytes(&self, records: Range<usize>) -> u64 {
        // Counting the skipped texts between too keeps this quick.
        let rows = &self.rows[records];
        let span = rows.first().zip(rows.last());
        span.map_or(0, |(&first, &last)| self.all.bytes(first as usize..last as usize + 1))
    }

    fn read(
        &self,
        records: Range<usize>,
        buffer: &mut Vec<u8>,
        visit: &mut dyn FnMut(&str),
    ) -> io::Result<()> {
        self.runs(records).try_for_each(|run| self.all.read(run, buffer, visit))
    }
}
