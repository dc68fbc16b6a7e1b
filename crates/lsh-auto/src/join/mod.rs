//! Close pairs and de-duplication, for every metric.

mod by_search;
mod forecast;
mod identical;

use std::io;

use lsh_core::{Filter, MAX_POINTS, check};

pub(crate) use self::forecast::forecast;
use crate::engine::{Purpose, Request, Want};
use crate::{
    Closeness, Clusters, Error, Input, Metric, Options, Result, ScoredPair, Summary, text,
};

const DEFAULT_JACCARD_THRESHOLD: f64 = 0.8;
pub(crate) const DEFAULT_RECALL: f64 = 0.99;
/// An output of this many pairs deserves a warning.
pub(crate) const MANY_PAIRS: u64 = 10_000_000;

/// Receives pairs in batches.
pub(crate) type Sink<'a> = dyn FnMut(&[ScoredPair]) -> io::Result<()> + Send + 'a;

/// The validated aim of a join.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Goal {
    pub(crate) metric: Metric,
    pub(crate) closeness: Closeness,
    pub(crate) radius: f64,
    pub(crate) recall: f64,
}

impl Goal {
    pub(crate) fn new(default_metric: Metric, options: &Options) -> Result<Self> {
        let metric = options.metric_or(default_metric)?;
        let closeness = match options.closeness {
            Some(closeness) => closeness,
            None if metric == Metric::Jaccard => Closeness::Threshold(DEFAULT_JACCARD_THRESHOLD),
            None => {
                let bound = if metric.is_similarity() { "threshold" } else { "radius" };
                return Err(Error::Usage(format!("{metric} needs a {bound} to say what is close")));
            }
        };
        let recall = options.recall.unwrap_or(DEFAULT_RECALL);
        check::fraction("recall", recall)?;
        Ok(Self { metric, closeness, radius: metric.radius(closeness)?, recall })
    }

    pub(crate) fn purpose(&self, queries: usize) -> Purpose {
        Purpose::Join { radius: self.radius, recall: self.recall, queries }
    }

    /// The range query that a join asks of `rows` rows.
    fn request(&self, rows: usize, options: &Options) -> Request<'static> {
        Request {
            want: Want::Within(self.radius),
            recall: self.recall,
            guaranteed: options.guaranteed,
            filter: Filter::default(),
            passing: rows,
        }
    }

    fn score(&self, distance: f64) -> f64 {
        self.metric.score(distance, Some(self.closeness))
    }
}

/// Finds the close pairs of `input`, and streams them to `sink` sorted by `a`, then `b`.
pub fn pairs(
    input: Input<'_>,
    options: &Options,
    sink: &mut (dyn FnMut(&[ScoredPair]) -> io::Result<()> + Send),
) -> Result<Summary> {
    check_size(input.records())?;
    let goal = Goal::new(input.default_metric(), options)?;
    if goal.metric == Metric::Jaccard {
        return text::pairs(&input, None, goal, options, sink);
    }
    by_search::pairs(input.into_data()?, goal, options, sink)
}

/// Finds the close pairs with `a` in `first` and `b` in `second`, and streams them to `sink` sorted.
pub fn pairs_between(
    first: Input<'_>,
    second: Input<'_>,
    options: &Options,
    sink: &mut (dyn FnMut(&[ScoredPair]) -> io::Result<()> + Send),
) -> Result<Summary> {
    check_size(first.records().saturating_add(second.records()))?;
    let goal = Goal::new(first.default_metric(), options)?;
    if goal.metric == Metric::Jaccard {
        return text::pairs(&first, Some(&second), goal, options, sink);
    }
    by_search::pairs_between(&first.into_data()?, second.into_data()?, goal, options, sink)
}

/// Goes through `input` in order, and drops each record that is verified close to a kept one.
pub fn dedup(input: Input<'_>, options: &Options) -> Result<Clusters> {
    check_size(input.records())?;
    let goal = Goal::new(input.default_metric(), options)?;
    if goal.metric == Metric::Jaccard {
        return text::dedup(&input, goal, options);
    }
    by_search::dedup(input.into_data()?, goal, options)
}

pub(crate) fn check_size(records: usize) -> Result<()> {
    Ok(check::count("the number of records", records.max(1), MAX_POINTS)?)
}
