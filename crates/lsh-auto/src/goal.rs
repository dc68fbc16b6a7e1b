//! What a join is asked for.

use lsh_core::{Filter, MAX_POINTS, check};

use crate::engine::{Purpose, Request, Want};
use crate::metric::definition::{Engine, PairSource, Score};
use crate::{Closeness, DataKind, Error, Family, Metric, Options, Promise, Result};

pub(crate) const DEFAULT_RECALL: f64 = 0.99;
pub(crate) const DEFAULT_NEAREST_RECALL: f64 = 0.9;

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
        let Some(closeness) = options.closeness.or(metric.definition().default_closeness) else {
            let bound = match metric.definition().score {
                Score::Similarity | Score::Product => "threshold",
                Score::Distance | Score::Count => "radius",
                Score::Edits => "radius or a threshold",
            };
            return Err(Error::Usage(format!("{metric} needs a {bound} to say what is close")));
        };
        let recall = options.recall.unwrap_or(DEFAULT_RECALL);
        check::fraction("recall", recall)?;
        Ok(Self { metric, closeness, radius: metric.radius(closeness)?, recall })
    }

    /// For a join of each record with its nearest, where only a bound that the user gives counts.
    pub(crate) fn nearest(default_metric: Metric, options: &Options) -> Result<Self> {
        let metric = options.metric_or(default_metric)?;
        let radius = options.closeness.map_or(Ok(f64::MAX), |given| metric.radius(given))?;
        let usual = options.closeness.map_or(DEFAULT_NEAREST_RECALL, |_| DEFAULT_RECALL);
        let recall = options.recall.unwrap_or(usual);
        check::fraction("recall", recall)?;
        let closeness = options.closeness.unwrap_or(Closeness::Radius(radius));
        Ok(Self { metric, closeness, radius, recall })
    }

    /// Band keys are sorted for the default family only. Any other is searched in its tables.
    pub(crate) fn pair_source(&self, kind: DataKind, options: &Options) -> PairSource {
        match options.family {
            _ if matches!(self.metric.engine(kind), Some(Engine::Weights)) => PairSource::Search,
            None | Some(Family::OnePermutation) => self.metric.definition().pairs,
            Some(_) => PairSource::Search,
        }
    }

    pub(crate) fn purpose(&self, queries: usize) -> Purpose {
        Purpose::Join { radius: self.radius, recall: self.recall, queries }
    }

    /// The range query that a join asks of `rows` rows.
    pub(crate) fn request(&self, rows: usize, options: &Options) -> Request<'static> {
        Request {
            limits: &[],
            want: Want::Within(self.radius),
            bound: options.closeness,
            recall: self.recall,
            guaranteed: options.guaranteed,
            filter: Filter::default(),
            passing: rows,
        }
    }

    /// The recall that a plan with this promise delivers.
    pub(crate) fn promised(&self, promise: Promise) -> f64 {
        if promise == Promise::Exact { 1.0 } else { self.recall }
    }

    pub(crate) fn is_similarity(&self) -> bool {
        self.metric.is_similarity() || matches!(self.closeness, Closeness::Threshold(_))
    }

    pub(crate) fn score(&self, distance: f64) -> f64 {
        self.metric.score(distance, Some(self.closeness))
    }
}

pub(crate) fn check_size(records: usize) -> Result<()> {
    Ok(check::count("the number of records", records.max(1), MAX_POINTS)?)
}
