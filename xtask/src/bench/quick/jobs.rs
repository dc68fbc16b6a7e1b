//! Runs the queries and joins of one case, and checks every answer against the plain distance.

use std::collections::BTreeSet;
use std::time::Instant;

use anyhow::{Result, ensure};
use lsh_auto::{Closeness, Index, Options, Plan, QueryStats, Search};
use rayon::prelude::*;

use super::cases::{Case, POINTS, QUERIES};
use super::verdict::{Outcome, Work};

const K: usize = 10;
/// Single-precision vectors move a distance by less than this.
const ROUNDING: f64 = 1e-5;
/// A join's recall is measured on the pairs that these first records are part of.
const JOIN_SAMPLE: usize = 400;

/// What a scan finds for one record.
struct Truth {
    kth_distance: f64,
    within: Vec<usize>,
}

pub(super) fn measure(case: &Case) -> Result<Vec<Outcome>> {
    let of_queries: Vec<_> = (0..QUERIES).into_par_iter().map(|q| scan(case, POINTS + q)).collect();
    let of_points: Vec<_> = (0..JOIN_SAMPLE).into_par_iter().map(|row| scan(case, row)).collect();
    let mut outcomes = Vec::new();
    for guaranteed in [false, true].into_iter().take(1 + usize::from(case.guaranteed_too)) {
        let mut options = Options::default();
        (options.metric, options.shingle) = (Some(case.metric), case.shingle);
        options.guaranteed = guaranteed;
        let run = Run { case, options };
        let index = Index::build(case.points.clone(), &run.options)?;
        for (nearest, recall) in [(true, 0.5), (true, 0.9), (true, 0.99), (false, 0.99)] {
            outcomes.push(run.search(&index, nearest, recall, &of_queries)?);
        }
        outcomes.push(run.pairs(0.99, &of_points)?);
        outcomes.push(run.dedup(0.99, &of_points)?);
    }
    Ok(outcomes)
}

fn scan(case: &Case, record: usize) -> Truth {
    let mut distances: Vec<_> = (0..POINTS).map(|row| (case.distance)(record, row)).collect();
    let within = (0..POINTS).filter(|&row| distances[row] <= case.radius).collect();
    Truth { kth_distance: *distances.select_nth_unstable_by(K - 1, f64::total_cmp).1, within }
}

struct Run<'a> {
    case: &'a Case,
    options: Options,
}

impl Run<'_> {
    fn search(&self, index: &Index, nearest: bool, asked: f64, truth: &[Truth]) -> Result<Outcome> {
        let query = if nearest { Search::nearest(K) } else { Search::within(self.closeness()) };
        let query = query.recall(asked).guaranteed(self.options.guaranteed);
        let began = Instant::now();
        let answers = index.search(&self.case.queries, &query)?;
        let (mut stats, mut found, mut wanted) = (QueryStats::default(), 0, 0);
        for (record, (answer, truth)) in (POINTS..).zip(answers.iter().zip(truth)) {
            let ids: BTreeSet<_> = answer.hits.iter().map(|hit| hit.id).collect();
            ensure!(ids.len() == answer.hits.len(), "query {record} has an id twice");
            ensure!(!nearest || ids.len() == K, "query {record} has {} neighbours", ids.len());
            let bound = if nearest { truth.kth_distance } else { self.case.radius };
            for hit in &answer.hits {
                let distance = self.verify(record, hit.id as usize, hit.score, !nearest)?;
                found += usize::from(distance <= bound);
            }
            wanted += if nearest { K } else { truth.within.len() };
            stats += answer.stats;
        }
        let (job, plan) = (if nearest { "nearest" } else { "within" }, index.plan_for(&query)?);
        let mut outcome = self.outcome(job, &plan, asked, (found, wanted), stats, began);
        outcome.work.bytes = index.to_bytes()?.len() as u64;
        Ok(outcome)
    }

    fn pairs(&self, asked: f64, truth: &[Truth]) -> Result<Outcome> {
        let (mut pairs, began) = (Vec::new(), Instant::now());
        let input = self.case.points.clone().into();
        let summary = lsh_auto::pairs(input, &self.join_options(asked), &mut |batch| {
            pairs.extend_from_slice(batch);
            Ok(())
        })?;
        ensure!(pairs.is_sorted_by(|x, y| (x.a, x.b) < (y.a, y.b)), "pairs repeat or are unsorted");
        let mut found = 0;
        for pair in pairs {
            ensure!(pair.a < pair.b, "{pair:?} is out of order");
            let distance = self.verify(pair.a as usize, pair.b as usize, pair.score, true)?;
            found += usize::from((pair.a as usize) < truth.len() && distance <= self.case.radius);
        }
        let share = (found, sampled_pairs(truth).count());
        Ok(self.outcome("pairs", &summary.plan, asked, share, summary.stats, began))
    }

    /// A close pair counts as found unless both of its records are kept.
    fn dedup(&self, asked: f64, truth: &[Truth]) -> Result<Outcome> {
        let (input, began) = (self.case.points.clone().into(), Instant::now());
        let clusters = lsh_auto::dedup(input, &self.join_options(asked))?;
        let kept = |row: usize| clusters.representatives()[row] as usize == row;
        for pair in clusters.dropped() {
            ensure!(kept(pair.a as usize), "{pair:?} matches a record that was dropped");
            self.verify(pair.a as usize, pair.b as usize, pair.score, true)?;
        }
        let found = sampled_pairs(truth).filter(|&(a, b)| !(kept(a) && kept(b))).count();
        let (share, summary) = ((found, sampled_pairs(truth).count()), clusters.summary());
        Ok(self.outcome("dedup", &summary.plan, asked, share, summary.stats, began))
    }

    /// The true distance of two records, if `score` is right and, when `close`, so is the match.
    fn verify(&self, a: usize, b: usize, score: f64, close: bool) -> Result<f64> {
        let distance = (self.case.distance)(a, b);
        let reported = if self.case.metric.is_similarity() { 1.0 - score } else { score };
        let slack = ROUNDING * distance.max(1.0);
        ensure!((reported - distance).abs() <= slack, "{a} and {b}: {reported}, not {distance}");
        ensure!(!close || distance <= self.case.radius + slack, "{a} and {b} are not close");
        Ok(distance)
    }

    fn closeness(&self) -> Closeness {
        if self.case.metric.is_similarity() {
            Closeness::Threshold(1.0 - self.case.radius)
        } else {
            Closeness::Radius(self.case.radius)
        }
    }

    fn join_options(&self, recall: f64) -> Options {
        let mut options = self.options.clone();
        (options.closeness, options.recall) = (Some(self.closeness()), Some(recall));
        options
    }

    fn outcome(
        &self,
        job: &str,
        plan: &Plan,
        asked: f64,
        (found, wanted): (usize, usize),
        stats: QueryStats,
        began: Instant,
    ) -> Outcome {
        let guaranteed = if self.options.guaranteed { " guaranteed" } else { "" };
        Outcome {
            job: format!("{}{guaranteed} {job} at {asked}", self.case.metric),
            plan: format!("{}, {}", plan.structure, plan.promise),
            asked,
            recall: found as f64 / wanted as f64,
            work: Work { candidates: stats.candidates, distances: stats.distances, bytes: 0 },
            seconds: began.elapsed().as_secs_f64(),
        }
    }
}

fn sampled_pairs(truth: &[Truth]) -> impl Iterator<Item = (usize, usize)> {
    let pairs = (0..).zip(truth).flat_map(|(a, truth)| truth.within.iter().map(move |&b| (a, b)));
    pairs.filter(|(a, b)| a < b)
}
