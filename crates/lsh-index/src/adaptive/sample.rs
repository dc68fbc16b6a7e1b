//! Sample queries, their true neighbours, and their distances to other points.

use lsh_core::{Error, Filter, Metric, Neighbour, Points, Result, Want};

use super::tuning::Tuning;
use crate::batch;
use crate::scan::Scan;
use crate::search::Search;

/// The neighbours that an index is planned for.
pub(super) const NEIGHBOURS: usize = 10;
/// The most neighbours of one query that are kept.
const MOST_NEIGHBOURS: usize = 256;

/// A point, and its row if it is one of those that are searched.
pub(super) type Drawn<'a, P> = (&'a P, Option<u32>);

/// A sample query with its true neighbours, nearest first. Its copies are left out, since any
/// function finds those.
pub(super) struct Example<'a, P: ?Sized> {
    pub(super) query: &'a P,
    pub(super) neighbours: Vec<Neighbour>,
}

pub(super) struct Sampler<'a, P: Points, M> {
    pub(super) scan: &'a Scan<P, M>,
    pub(super) tuning: Tuning<'a, P::Point>,
}

impl<'a, P: Points<Point: Sync>, M: Metric<P::Point>> Sampler<'a, P, M> {
    /// At most `count` of the user's queries, or else of the points.
    pub(super) fn queries(&self, count: usize, stream: u64) -> Result<Vec<Drawn<'a, P::Point>>> {
        let Some(queries) = self.tuning.queries else { return self.points(count, stream) };
        Ok(self.draw(queries, count, stream)?.into_iter().map(|it| (it.0, None)).collect())
    }

    pub(super) fn points(&self, count: usize, stream: u64) -> Result<Vec<Drawn<'a, P::Point>>> {
        self.draw(self.scan.points(), count, stream)
    }

    /// Leaves out what matches nothing.
    fn draw(
        &self,
        source: &'a dyn Points<Point = P::Point>,
        count: usize,
        stream: u64,
    ) -> Result<Vec<Drawn<'a, P::Point>>> {
        let mut drawn = Vec::new();
        for row in self.tuning.seed.derive(stream).random().sample(source.len(), count) {
            let point = source.point(row)?;
            match self.scan.points().check(point).and_then(|()| self.scan.metric().check(point)) {
                Ok(()) => drawn.push((point, Some(row as u32))),
                Err(Error::EmptyPoint) => {}
                Err(error) => return Err(error.in_row(row)),
            }
        }
        Ok(drawn)
    }

    /// Those of `count` sample queries that have neighbours. Each costs a scan.
    pub(super) fn examples(&self, count: usize, want: Want) -> Result<Vec<Example<'a, P::Point>>> {
        let (queries, progress) = (self.queries(count, 1)?, self.tuning.progress);
        progress.stage("calibrating", queries.len() as u64);
        let mut examples = batch::map(queries.len(), &|position| {
            let (query, own) = queries[position];
            let others = |id| Some(id) != own;
            let search = Search::new().recall(1.0).filter(Filter::new(&others));
            let exact = self.scan.answer(query, want.collector(), &search, 0.0, &mut |found| {
                progress.advance(1).and_then(|()| found.scan())
            })?;
            let mut neighbours = exact.neighbours;
            neighbours.retain(|neighbour| neighbour.distance > 0.0);
            let step = neighbours.len().div_ceil(MOST_NEIGHBOURS).max(1);
            let neighbours = neighbours.into_iter().rev().step_by(step).rev().collect();
            Ok(Example { query, neighbours })
        })?;
        examples.retain(|example| !example.neighbours.is_empty());
        Ok(examples)
    }
}

/// How far each query's last neighbour is.
pub(super) fn farthest<P: ?Sized>(examples: &[Example<'_, P>]) -> impl Iterator<Item = f64> {
    examples.iter().filter_map(|example| Some(example.neighbours.last()?.distance))
}

/// The value below which this share of `values` lies.
pub(super) fn quantile(values: impl Iterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values: Vec<_> = values.collect();
    values.sort_unstable_by(f64::total_cmp);
    values.get((values.len() as f64 * share) as usize).copied()
}
