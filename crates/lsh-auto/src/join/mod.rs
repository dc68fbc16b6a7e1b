//! Close pairs and de-duplication, for every metric.

mod by_search;
mod forecast;
mod identical;

use std::io;

pub(crate) use self::forecast::forecast;
use crate::goal::{Goal, check_size};
use crate::metric::definition::PairSource;
use crate::{Clusters, Input, Options, Result, ScoredPair, Summary, text};

/// An output of this many pairs deserves a warning.
pub(crate) const MANY_PAIRS: u64 = 10_000_000;

/// Receives pairs in batches.
pub(crate) type Sink<'a> = dyn FnMut(&[ScoredPair]) -> io::Result<()> + Send + 'a;

/// Finds the close pairs of `input`, and streams them to `sink` sorted by `a`, then `b`.
pub fn pairs(
    input: Input<'_>,
    options: &Options,
    sink: &mut (dyn FnMut(&[ScoredPair]) -> io::Result<()> + Send),
) -> Result<Summary> {
    check_size(input.records())?;
    let goal = Goal::new(input.default_metric(), options)?;
    if goal.metric.definition().pairs == PairSource::Banding {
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
    if goal.metric.definition().pairs == PairSource::Banding {
        return text::pairs(&first, Some(&second), goal, options, sink);
    }
    by_search::pairs_between(&first.into_data()?, second.into_data()?, goal, options, sink)
}

/// Goes through `input` in order, and drops each record that is verified close to a kept one.
pub fn dedup(input: Input<'_>, options: &Options) -> Result<Clusters> {
    check_size(input.records())?;
    let goal = Goal::new(input.default_metric(), options)?;
    if goal.metric.definition().pairs == PairSource::Banding {
        return text::dedup(&input, goal, options);
    }
    by_search::dedup(input.into_data()?, goal, options)
}
