//! Each record's nearest: engines as the indexes of `lsh-join`'s k-nearest-neighbour join.

use std::io;
use std::ops::Range;

use lsh_core::{Answer, Progress};
use lsh_join::{Listed, NearestIndex, Rankable, Records as _};

use super::descent::Descended;
use super::searched::Searched;
use crate::engine::{Engine, Purpose, Request, Want};
use crate::goal::Goal;
use crate::{DataKind, Error, Input, Options, Result, ScoredPair, Structure, Summary};

/// A build costs about as much as this many queries of the exact scan: of vectors, and of others.
const FEWEST_QUERIES: (usize, usize) = (2000, 64);

/// Streams to `sink` a pair of each record of `input`, as `a`, with each of the `k` nearest others:
/// the k-nearest-neighbour graph. The pairs are sorted by `a`, then best first, then by `b`.
///
/// A threshold or radius in `options` leaves out the neighbours beyond it. The default recall is 0.9.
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
        // A bound would tune the engine for range queries, and none is asked.
        let (goal, mut options) = (self.goal, Options { closeness: None, ..self.options.clone() });
        let repays = match options.vectors(goal.metric, DataKind::Dense).is_ok() {
            true => goal.recall < 1.0 && queries.len() >= FEWEST_QUERIES.0,
            false => queries.len() >= FEWEST_QUERIES.1,
        };
        if !repays && options.family.is_none() && options.banding.is_none() {
            options.structure.get_or_insert(Structure::Scan);
        }
        let request = Request { want: Want::Nearest(k), ..goal.request(rows.len(), &options) };
        let engine = self.engine(rows, queries, Purpose::Index, options)?;
        self.note(engine.plan(Some(&request)));
        if self.sides().split().is_none() {
            self.note(engine.plan(Some(&request.with_own_row(k))));
        }
        Ok(Box::new(Ranked { records: self, engine, k, request }))
    }

    fn score(&self, distance: f64) -> Option<f64> {
        (distance <= self.goal.radius).then(|| self.goal.score(distance))
    }
}

struct Ranked<'a> {
    records: &'a Searched<'a>,
    engine: Box<dyn Engine>,
    k: usize,
    request: Request<'static>,
}

impl NearestIndex for Ranked<'_> {
    fn search(&self, rows: &[u32]) -> lsh_join::Result<Vec<Answer>> {
        Ok(self.records.with(rows, |data| self.engine.search(&data, &self.request))?)
    }

    fn graph(&self, rows: Range<u32>, progress: &dyn Progress) -> lsh_join::Result<Vec<Answer>> {
        Ok(self.engine.graph(rows, self.k, &self.request, progress)?)
    }

    fn own_distance(&self, position: u32) -> lsh_join::Result<f64> {
        Ok(self.engine.distance(position, position)?)
    }
}
