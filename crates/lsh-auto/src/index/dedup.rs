//! De-duplicating new records against an index.

use std::collections::BTreeSet;

use lsh_core::Progress as _;

use super::{Hit, Hits, Index, Search};
use crate::goal::Goal;
use crate::{Clusters, Error, Input, Options, Promise, Result, Shingle, Watch};

/// Records searched at once. It bounds the memory for their texts and their hits.
const BATCH: usize = 256;
/// Of more matches than this, a sample is remembered for the records to come.
const MANY_MATCHES: usize = 256;
/// The size of that sample. A record that matches half as many has hundreds of matches too.
const SAMPLE: usize = 8;

/// The result of de-duplication against an index.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Deduplicated {
    /// Each record that is close to one in the index, in order, with its best match there.
    /// Among hundreds of matches it may have one that is not the best.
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
        let (records, known) = (input.records(), self.known(&input, &search, &options)?);
        let mut matched = known.iter().map(|&(row, _)| row).peekable();
        let rest =
            Vec::from_iter((0..records as u32).filter(|row| matched.next_if_eq(row).is_none()));
        options.keep = options.keep.map(|keep| keep.among(&rest, records)).transpose()?;
        let mut clusters = input.with_subset(&rest, |rest| crate::dedup(rest, &options))?;
        let mut representatives: Vec<u32> = (0..records as u32).collect();
        for (&row, &kept) in rest.iter().zip(&clusters.representatives) {
            representatives[row as usize] = rest[kept as usize];
        }
        clusters.representatives = representatives;
        // Either step can miss a duplicate, so only the weaker promise holds for both.
        let (summary, searched) = (&mut clusters.summary, self.plan_for(&search)?);
        if searched.promise != Promise::Exact {
            summary.recall = summary.recall.min(goal.recall);
        }
        summary.plan = summary.plan.clone().weakened(searched);
        clusters.summary.records = records;
        clusters.summary.matches += known.len() as u64;
        Ok(Deduplicated { known, clusters })
    }

    /// Each record that has a match, with one. Copies of a text that the index holds many times would
    /// each meet all of those, so they ask a small index of samples of such matches first.
    fn known(
        &self,
        input: &Input<'_>,
        search: &Search<'_>,
        own: &Options,
    ) -> Result<Vec<(u32, Hit)>> {
        let (records, quiet, mut known) = (input.records() as u32, Watch::default(), Vec::new());
        let small = Options { weights: own.weights.clone(), ..self.settings.distance() };
        let (mut cache, mut cached) = (Self::build(self.records(&[])?, &small)?, Vec::new());
        own.watch.stage("searching the index", records.into());
        let (mut start, mut size, mut is_cached) = (0, 1, BTreeSet::new());
        while start < records {
            let mut rows = Vec::from_iter((start..records).take(size));
            own.watch.advance(rows.len() as u64)?;
            start += rows.len() as u32;
            let ask = |index: &Self, rows: &[u32]| {
                let found = index.search(&input.select(rows)?, search);
                found.map_err(|error| error.renumber(|at| rows[at] as usize))
            };
            if !cache.is_empty() {
                let mut found = ask(&cache, &rows)?.into_iter();
                rows.retain(|&row| {
                    let best =
                        found.next().filter(|it| it.hits.len() >= SAMPLE / 2).map(|it| it.hits[0]);
                    known.extend(best.map(|it| (row, Hit { id: cached[it.id as usize], ..it })));
                    best.is_none()
                });
            }
            let (mut common, mut crowded) = (Vec::new(), 0);
            for (Hits { hits, .. }, &row) in ask(self, &rows)?.iter().zip(&rows) {
                known.extend(hits.first().map(|&best| (row, best)));
                if hits.len() > MANY_MATCHES {
                    let sample = hits.iter().step_by(hits.len().div_ceil(SAMPLE)).map(|hit| hit.id);
                    common.extend(sample.filter(|&id| is_cached.insert(id)));
                    crowded += 1;
                }
            }
            // Records of one batch cannot learn from each other.
            size = if crowded > 1 { size.div_ceil(4) } else { BATCH.min(2 * size) };
            cache.add(&self.records(&common)?, &quiet)?;
            cached.append(&mut common);
        }
        known.sort_unstable_by_key(|&(row, _)| row);
        Ok(known)
    }

    fn own_options(&self, given: &Options) -> Result<Options> {
        let own = &self.settings;
        let shingles = [own.shingle, own.shingle.map(Shingle::plain)];
        // An engine can split at punctuation unasked.
        let mut cleaning = [Default::default(), own.normalisation, own.normalisation];
        cleaning[2].split_punctuation &= self.segments.first().shingler().is_none();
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
            weights: self.segments.first().weights(),
            ..given.clone()
        })
    }
}
