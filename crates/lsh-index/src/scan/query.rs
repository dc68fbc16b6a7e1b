//! Running one query against a scan's points.

use std::cell::RefCell;

use lsh_core::{Answer, Metric, Nearest, Points, Result, Sketcher};

use super::Scan;
use crate::candidates::{Candidates, SketchFilter, Verifier};
use crate::{Attempt, Search};

impl<P: Points, M: Metric<P::Point>, S: Sketcher<Point = P::Point>> Scan<P, M, S> {
    /// Runs a query whose candidates come from `gather`, with `sketch_miss` for the sketch filter.
    pub(crate) fn answer(
        &self,
        query: &P::Point,
        wanted: Nearest,
        search: &Search<'_>,
        sketch_miss: f64,
        gather: &mut dyn FnMut(&mut Candidates<'_>) -> Result<()>,
    ) -> Result<Answer> {
        let mut answer = Answer::default();
        self.start(query, wanted, search, sketch_miss, &mut |found| {
            gather(found)?;
            answer = found.finish()?;
            Ok(())
        })?;
        Ok(answer)
    }

    /// Like [`answer`](Self::answer), but gives up if `gather` returns false, or leaves more to
    /// verify than an exact scan costs.
    pub(crate) fn run(
        &self,
        query: &P::Point,
        wanted: Nearest,
        search: &Search<'_>,
        sketch_miss: f64,
        gather: &mut dyn FnMut(&mut Candidates<'_>) -> Result<bool>,
    ) -> Result<Attempt> {
        let mut attempt = Attempt::Answered(Answer::default());
        self.start(query, wanted, search, sketch_miss, &mut |found| {
            attempt = if gather(found)? && found.is_worth_finishing() {
                Attempt::Answered(found.finish()?)
            } else {
                Attempt::Abandoned(found.stats)
            };
            Ok(())
        })?;
        Ok(attempt)
    }

    /// Checks and sketches the query, and calls `work` unless its answer must be empty.
    fn start(
        &self,
        query: &P::Point,
        wanted: Nearest,
        search: &Search<'_>,
        sketch_miss: f64,
        work: &mut dyn FnMut(&mut Candidates<'_>) -> Result<()>,
    ) -> Result<()> {
        search.check()?;
        if !self.is_matchable(query)? || wanted.is_full() {
            return Ok(());
        }
        let distance_within = RefCell::new(self.metric.distances_from(query));
        let verifier = Query { scan: self, query, distance_within };
        let mut filter = None;
        if let Some((sketcher, rows)) = self.sketches.as_ref().filter(|_| sketch_miss > 0.0) {
            let mut sketch = vec![0; rows.width()];
            sketcher.sketch(query, &mut sketch)?;
            filter = Some(SketchFilter::new(rows, sketch, sketch_miss, wanted.limit(), &verifier));
        }
        let (rows, removed) = (self.points.len(), self.removed()?);
        let mut found =
            Candidates::new(&verifier, rows, removed, self.costs, filter, wanted, search);
        found.stats.hashes = found.sketches().map_or(0, |filter| filter.query().len() as u64 * 64);
        work(&mut found)
    }
}

struct Query<'a, P: Points, M, S, D> {
    scan: &'a Scan<P, M, S>,
    query: &'a P::Point,
    distance_within: RefCell<D>,
}

impl<P: Points, M, S: Sketcher, D> Verifier for Query<'_, P, M, S, D>
where
    D: FnMut(&P::Point, f64) -> Option<f64>,
{
    fn verify(&self, ids: &[u32], nearest: &mut Nearest) -> Result<()> {
        const AHEAD: usize = 4;
        /// Beyond this many bytes the processor's own prefetching does as well.
        const WORTH_PREFETCHING: usize = 4096;
        let (points, distance_within) =
            (&self.scan.points, &mut *self.distance_within.borrow_mut());
        let mut fetched = [self.query; AHEAD];
        for step in 0..ids.len() + AHEAD {
            if let Some(done) = step.checked_sub(AHEAD) {
                let point = fetched[step % AHEAD];
                if let Some(distance) = distance_within(point, nearest.limit()) {
                    nearest.offer(ids[done], distance);
                }
            }
            if let Some(&id) = ids.get(step) {
                let point = points.point(id as usize)?;
                if size_of_val(point) <= WORTH_PREFETCHING {
                    lsh_simd::prefetch(point);
                }
                fetched[step % AHEAD] = point;
            }
        }
        Ok(())
    }

    fn difference_probability(&self, distance: f64) -> f64 {
        let sketches = self.scan.sketches.as_ref();
        sketches.map_or(1.0, |(sketcher, _)| sketcher.difference_probability(distance))
    }
}
