//! Each record's nearest: engines as the indexes of `lsh-join`'s k-nearest-neighbour join.

use std::io;

use lsh_join::{Listed, NearestIndex, Rankable, Records as _};

use super::containment;
use super::descent::Descended;
use super::ranked::Ranked;
use super::searched::Searched;
use crate::goal::Goal;
use crate::metric::definition::PairSource;
use crate::{Error, Input, Options, Result, ScoredPair, Summary};

/// Streams to `sink` a pair of each record of `input`, as `a`, with each of the `k` nearest others:
/// the k-nearest-neighbour graph. The pairs are sorted by `a`, then best first, then by `b`.
///
/// A threshold or radius in `options` leaves out the neighbours beyond it, and the recall is then
/// that of the others. The default recall is 0.9, or 0.99 with such a bound.
///
/// # Errors
///
/// `k` is 0, or as for [`pairs`](crate::pairs).
///
/// # Example
///
/// ```
/// use lsh_auto::{Data, Matrix, Metric, Options};
///
/// let mut options = Options::default();
/// options.metric = Some(Metric::Euclidean);
/// let (points, mut found) = (Data::Dense(Matrix::new(1, vec![0.0, 1.0, 3.0])?), Vec::new());
/// lsh_auto::neighbours(points.into(), 1, &options, &mut |pairs| Ok(found.extend_from_slice(pairs)))?;
/// assert!(found.iter().map(|pair| (pair.a, pair.b)).eq([(0, 1), (1, 0), (2, 1)]));
/// # Ok::<(), lsh_auto::Error>(())
/// ```
pub fn neighbours(
    input: Input<'_>,
    k: usize,
    options: &Options,
    sink: &mut (dyn FnMut(&[ScoredPair]) -> io::Result<()> + Send),
) -> Result<Summary> {
    list(input, None, k, options, sink)
}

/// Like [`neighbours`], with `a` in `first` and its `k` nearest in `second`.
///
/// # Errors
///
/// As for [`neighbours`].
pub fn neighbours_between(
    first: Input<'_>,
    second: Input<'_>,
    k: usize,
    options: &Options,
    sink: &mut (dyn FnMut(&[ScoredPair]) -> io::Result<()> + Send),
) -> Result<Summary> {
    let (ours, theirs) = (first.select(&[])?, second.select(&[])?);
    if ours.data_kind() != theirs.data_kind() && first.records().min(second.records()) > 0 {
        let (ours, theirs) = (ours.kind(), theirs.kind());
        return Err(Error::Usage(format!("{ours} cannot be compared with {theirs}")));
    }
    list(first, Some(second), k, options, sink)
}

fn list<'a>(
    first: Input<'a>,
    second: Option<Input<'a>>,
    k: usize,
    options: &Options,
    sink: &mut dyn FnMut(&[ScoredPair]) -> io::Result<()>,
) -> Result<Summary> {
    let goal = Goal::nearest(first.default_metric()?, options)?;
    if goal.metric.definition().pairs == PairSource::Prefixes {
        return containment::neighbours((&first, second.as_ref()), k, goal, options, sink);
    }
    let source = Searched::new(first, second, goal, options)?;
    let Listed { pairs: matches, stats, .. } =
        lsh_join::neighbours(&source, k, &options.join_settings(), sink)?;
    let (records, plan) = (source.sides().rows(), source.finish()?);
    Ok(Summary { records, matches, recall: goal.promised(plan.promise), plan, stats })
}

impl Rankable for Searched<'_> {
    fn rank(
        &self,
        rows: &[u32],
        queries: &[u32],
        k: usize,
    ) -> lsh_join::Result<Box<dyn NearestIndex + '_>> {
        if let Some(graph) = Descended::new(self, rows, queries, k)? {
            return Ok(Box::new(graph));
        }
        Ok(Box::new(Ranked::new(self, rows, queries, k)?))
    }

    fn score(&self, distance: f64) -> Option<f64> {
        (distance <= self.goal.radius).then(|| self.goal.score(distance))
    }
}
