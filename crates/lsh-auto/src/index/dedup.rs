//! De-duplicating new records against an index.

use super::{Hit, Index, Search};
use crate::goal::Goal;
use crate::{Clusters, Error, Input, Options, Promise, Result, Shingle};
use lsh_core::Progress as _;

/// Records searched at once. It bounds the memory for their texts and their hits.
const BATCH: usize = 256;

/// The result of de-duplication against an index.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Deduplicated {
    /// Each record that is close to one in the index, in order, with its best match there.
    pub known: Vec<(u32, Hit)>,
    /// The duplicates among the other records. A known record stands for itself here. The
    /// summary's promise and recall cover the search of the index too.
    pub clusters: Clusters,
}

impl Index {
    /// Drops the records of `input` that are close to one in the index, then de-duplicates the rest
    /// like [`dedup`](crate::dedup). The metric and text options are the index's own.
    ///
    /// # Errors
    ///
    /// The options contradict the index's or have blocks, or as for [`dedup`](crate::dedup).
    pub fn dedup(&self, input: Input<'_>, options: &Options) -> Result<Deduplicated> {
        crate::goal::check_size(input.records())?;
        if options.blocks.is_some() {
            return Err(Error::Usage("the records of an index have no blocks".into()));
        }
        let mut options = self.own_options(options)?;
        let goal = Goal::new(self.metric(), &options)?;
        let search =
            Search::within(goal.closeness).recall(goal.recall).guaranteed(options.guaranteed);
        let (records, mut known, mut rest) = (input.records(), Vec::new(), Vec::new());
        options.watch.stage("searching the index", records as u64);
        for start in (0..records).step_by(BATCH) {
            let batch =
                input.select(&Vec::from_iter((start as u32..records as u32).take(BATCH)))?;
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
        options.keep = options.keep.map(|keep| keep.among(&rest, records)).transpose()?;
        let mut clusters = input.with_subset(&rest, |rest| crate::dedup(rest, &options))?;
        let mut representatives: Vec<u32> = (0..records as u32).collect();
        for (&row, &kept) in rest.iter().zip(&clusters.representatives) {
            representatives[row as usize] = rest[kept as usize];
        }
        clusters.representatives = representatives;
        // Either step can miss a duplicate, so only the weaker promise holds for both.
        let (summary, searched) = (&mut clusters.summary, self.plan_for(&search)?.promise);
        if searched != Promise::Exact {
            summary.recall = summary.recall.min(goal.recall);
            if searched.is_weaker_than(summary.plan.promise) {
                summary.plan.promise = searched;
            }
        }
        clusters.summary.records = records;
        clusters.summary.matches += known.len() as u64;
        Ok(Deduplicated { known, clusters })
    }

    fn own_options(&self, given: &Options) -> Result<Options> {
        let own = &self.settings;
        let shingles = [own.shingle, own.shingle.map(Shingle::plain)];
        // An engine can split at punctuation unasked.
        let mut cleaning = [Default::default(), own.normalisation, own.normalisation];
        cleaning[2].split_punctuation &= self.engine.shingler().is_none();
        let differing = [
            ("metric", given.metric.is_some_and(|metric| metric != own.metric)),
            ("p", given.p.is_some() && given.p != own.p),
            ("shingle", given.shingle.is_some() && !shingles.contains(&given.shingle)),
            ("text cleaning", !cleaning.contains(&given.normalisation)),
        ];
        if let Some((option, _)) = differing.into_iter().find(|&(_, differs)| differs) {
            return Err(Error::Usage(format!("the index was built with another {option}")));
        }
        Ok(Options {
            metric: Some(own.metric),
            p: own.p,
            closeness: given.closeness.or(own.closeness),
            guaranteed: given.guaranteed || own.guaranteed,
            shingle: own.shingle,
            normalisation: own.normalisation,
            weights: self.engine.weights(),
            ..given.clone()
        })
    }
}
