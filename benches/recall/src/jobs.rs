//! Every job that promises a recall, run on one collection and compared with the exact scan.

use std::collections::HashMap;

use anyhow::Result;
use lsh_auto::{
    Closeness, Data, Hits, Index, Metric, Options, Promise, ScoredPair, Search, Seed, Structure,
    Watch,
};
use serde::Serialize;

use crate::form::Form;
use crate::situation::Collection;

const RECALLS: [f64; 3] = [0.5, 0.9, 0.99];
const BATCHES_ADDED: usize = 5;

/// What one job delivered at one recall.
#[derive(Debug, Serialize)]
pub(crate) struct Cell {
    pub(crate) job: String,
    pub(crate) asked: f64,
    pub(crate) delivered: f64,
    pub(crate) is_exact: bool,
    /// The points met for each query or record.
    pub(crate) candidates: u64,
}

/// The share of the true answer that was found, what was promised, and the work.
struct Outcome {
    found: f64,
    wanted: f64,
    promise: Promise,
    candidates: u64,
}

pub(crate) struct Jobs<'a> {
    collection: &'a Collection,
    options: Options,
    records: Data,
    index: Index,
    scan: Index,
    cells: Vec<Cell>,
}

impl<'a> Jobs<'a> {
    pub(crate) fn run(collection: &'a Collection, form: Form, seed: Seed) -> Result<Vec<Cell>> {
        let (mut options, records) = (form.options(), form.data(&collection.records)?);
        options.seed = seed;
        let (built, added) = collection.records.split_at(collection.built);
        let grown = |options: &Options| -> Result<Index> {
            let mut index = Index::build(form.data(built)?, options)?;
            for batch in added.chunks(added.len().div_ceil(BATCHES_ADDED).max(1)) {
                index.add(&form.data(batch)?, &Watch::default())?;
            }
            Ok(index)
        };
        let mut exact = form.options();
        (exact.structure, exact.family) = (Some(Structure::Scan), None);
        // Weights come from the records that an index is built on.
        let scan = if form == Form::TfIdf {
            grown(&exact)?
        } else {
            Index::build(records.clone(), &exact)?
        };
        let index = grown(&options)?;
        let mut jobs = Self { collection, options, records, index, scan, cells: Vec::new() };

        let (fresh, copies) = (form.data(&collection.fresh)?, form.data(&collection.copies)?);
        let nearest = jobs.search("1 nearest", &fresh, Search::nearest(1))?;
        jobs.search("10 nearest", &fresh, Search::nearest(10))?;
        jobs.search("70 nearest", &fresh, Search::nearest(70))?;
        let every_fifth = |id| id % 5 == 0;
        jobs.search("10 nearest, filtered", &fresh, Search::nearest(10).filter(&every_fifth))?;
        let originals = jobs.search("1 nearest to a copy", &copies, Search::nearest(1))?;
        let (usual, of_copies) = (jobs.bound(&nearest, 0.6), jobs.bound(&originals, 0.7));
        jobs.search("range", &fresh, Search::within(usual))?;
        jobs.search("range of a copy", &copies, Search::within(of_copies))?;
        jobs.two_collections(&copies, of_copies)?;
        // A record's nearest is itself.
        let some = form.data(&collection.records[..collection.fresh.len()])?;
        let seconds = jobs.scan.search(&some, &Search::nearest(2).recall(1.0))?;
        jobs.self_join("pairs of copies", jobs.bound(&seconds, 0.9))?;
        jobs.self_join("pairs", jobs.bound(&nearest, 0.5))?;
        if matches!(form, Form::Dense(Metric::Cosine | Metric::Euclidean)) {
            jobs.graph(&some)?;
        }
        Ok(jobs.cells)
    }

    /// The threshold or radius that takes in the last hit of this share of the queries.
    fn bound(&self, answers: &[Hits], share: f64) -> Closeness {
        let last = answers.iter().filter_map(|answer| answer.hits.last());
        let mut distances: Vec<f64> = last.map(|hit| self.distance(hit.score)).collect();
        distances.sort_unstable_by(f64::total_cmp);
        let radius = distances[(share * distances.len() as f64) as usize] * 1.001;
        match self.index.metric().is_similarity() {
            true => Closeness::Threshold((1.0 - radius).clamp(0.01, 1.0)),
            false => Closeness::Radius(radius),
        }
    }

    fn distance(&self, score: f64) -> f64 {
        if self.index.metric().is_similarity() { 1.0 - score } else { score }
    }

    fn record(&mut self, job: &str, asked: f64, outcome: &Outcome) {
        if outcome.wanted > 0.0 {
            let (delivered, is_exact) =
                (outcome.found / outcome.wanted, outcome.promise == Promise::Exact);
            self.cells.push(Cell {
                job: job.into(),
                asked,
                delivered,
                is_exact,
                candidates: outcome.candidates,
            });
        }
    }

    /// Returns the exact answers. A neighbour counts when it is no farther than the last true one.
    fn search(&mut self, job: &str, queries: &Data, search: Search<'_>) -> Result<Vec<Hits>> {
        let exact = self.scan.search(queries, &search.clone().recall(1.0))?;
        for asked in RECALLS {
            let search = search.clone().recall(asked);
            let (mut found, mut wanted, mut candidates) = (0, 0, 0);
            for (answer, exact) in self.index.search(queries, &search)?.iter().zip(&exact) {
                let last = exact.hits.last().map_or(-1.0, |hit| self.distance(hit.score));
                found += answer.hits.iter().filter(|hit| self.distance(hit.score) <= last).count();
                wanted += exact.hits.len();
                candidates += answer.stats.candidates;
            }
            let (promise, candidates) =
                (self.index.plan_for(&search)?.promise, candidates / queries.len() as u64);
            self.record(
                job,
                asked,
                &Outcome { found: found as f64, wanted: wanted as f64, promise, candidates },
            );
        }
        Ok(exact)
    }

    /// `pairs -k 10`, judged on the `first` records.
    fn graph(&mut self, first: &Data) -> Result<()> {
        const K: usize = 10;
        let mut exact = self.scan.search(first, &Search::nearest(K + 1).recall(1.0))?;
        for (answer, row) in exact.iter_mut().zip(0..) {
            answer.hits.retain(|hit| hit.id != row);
            answer.hits.truncate(K);
        }
        let wanted = exact.iter().map(|answer| answer.hits.len() as f64).sum();
        for asked in RECALLS {
            let (mut options, mut pairs) = (self.options.clone(), Vec::new());
            (options.recall, options.closeness) = (Some(asked), None);
            let sink = &mut |batch: &[ScoredPair]| {
                pairs.extend_from_slice(batch);
                Ok(())
            };
            let summary = lsh_auto::neighbours(self.records.clone().into(), K, &options, sink)?;
            let counts = |pair: &&ScoredPair| {
                let last = exact.get(pair.a as usize).and_then(|answer| answer.hits.last());
                last.is_some_and(|last| self.distance(pair.score) <= self.distance(last.score))
            };
            let (found, promise) =
                (pairs.iter().filter(counts).count() as f64, summary.plan.promise);
            let candidates = summary.stats.candidates / self.records.len() as u64;
            self.record("graph", asked, &Outcome { found, wanted, promise, candidates });
        }
        Ok(())
    }

    fn join(
        &self,
        sides: (&Data, Option<&Data>),
        bound: Closeness,
        recall: f64,
    ) -> Result<(Vec<ScoredPair>, Outcome)> {
        let (options, mut pairs) = (self.join_options(bound, recall), Vec::new());
        let sink = &mut |batch: &[ScoredPair]| {
            pairs.extend_from_slice(batch);
            Ok(())
        };
        let first = sides.0.clone().into();
        let summary = match sides.1 {
            Some(second) => lsh_auto::pairs_between(first, second.clone().into(), &options, sink),
            None => lsh_auto::pairs(first, &options, sink),
        }?;
        let (found, candidates) =
            (pairs.len() as f64, summary.stats.candidates / sides.0.len() as u64);
        Ok((pairs, Outcome { found, wanted: found, promise: summary.plan.promise, candidates }))
    }

    fn join_options(&self, bound: Closeness, recall: f64) -> Options {
        let mut options = self.options.clone();
        (options.closeness, options.recall) = (Some(bound), Some(recall));
        if options.metric == Some(Metric::TfIdf) {
            options.structure = Some(Structure::Tables);
        }
        options.structure = options.structure.filter(|_| recall < 1.0);
        options
    }

    fn two_collections(&mut self, other: &Data, bound: Closeness) -> Result<()> {
        let wanted = self.join((other, Some(&self.records)), bound, 1.0)?.1.found;
        for asked in RECALLS {
            let (_, first) = self.join((other, Some(&self.records)), bound, asked)?;
            self.record("two collections", asked, &Outcome { wanted, ..first });
            let (_, second) = self.join((&self.records, Some(other)), bound, asked)?;
            self.record("two collections, swapped", asked, &Outcome { wanted, ..second });
        }
        Ok(())
    }

    /// Copies make most of the pairs and are the easiest, so each pair of items counts once.
    fn self_join(&mut self, job: &str, bound: Closeness) -> Result<()> {
        let (exact, _) = self.join((&self.records, None), bound, 1.0)?;
        let items = |pair: &ScoredPair| {
            let [a, b] = [pair.a, pair.b].map(|row| self.collection.items[row as usize]);
            (a.min(b), a.max(b))
        };
        let mut counts = HashMap::new();
        exact.iter().for_each(|pair| *counts.entry(items(pair)).or_insert(0.0) += 1.0);
        for asked in RECALLS {
            let (pairs, outcome) = self.join((&self.records, None), bound, asked)?;
            let found = pairs
                .iter()
                .map(|pair| counts.get(&items(pair)).map_or(0.0, |n: &f64| 1.0 / n))
                .sum();
            self.record(job, asked, &Outcome { found, wanted: counts.len() as f64, ..outcome });
            let outcome = self.dedup(&exact, bound, asked)?;
            self.record(&job.replace("pairs", "dedup"), asked, &outcome);
        }
        Ok(())
    }

    /// A miss is a kept record that is close to an earlier kept one.
    fn dedup(&self, exact: &[ScoredPair], bound: Closeness, recall: f64) -> Result<Outcome> {
        let clusters =
            lsh_auto::dedup(self.records.clone().into(), &self.join_options(bound, recall))?;
        let is_kept = |row: u32| clusters.representatives()[row as usize] == row;
        let missed = exact.iter().filter(|pair| is_kept(pair.a) && is_kept(pair.b));
        let mut missed: Vec<u32> = missed.map(|pair| pair.b).collect();
        missed.sort_unstable();
        missed.dedup();
        let summary = clusters.summary();
        let (found, candidates) =
            (summary.matches as f64, summary.stats.candidates / summary.records as u64);
        Ok(Outcome {
            found,
            wanted: found + missed.len() as f64,
            promise: summary.plan.promise,
            candidates,
        })
    }
}
