//! The points of an index, and the queries that look at all of them.

use std::cell::RefCell;
use std::fmt;
use std::ops::Range;

use lsh_core::{
    Answer, Array, Error, MAX_POINTS, Matrix, Metric, Nearest, Points, PointsMut, Result, Sketcher,
    check,
};

use crate::batch::{self, in_row};
use crate::candidates::{Candidates, SketchFilter, Verifier, has_bit};
use crate::encode::{Progress, encode};
use crate::{NoSketch, Search};

/// The nanoseconds assumed for one true distance until the caller says otherwise.
const DEFAULT_DISTANCE_COST: f64 = 50.0;

/// Points with their metric, searched by looking at every one.
///
/// Without sketches, or at recall 1, the answers are exact. [`Tables`](crate::Tables), a
/// [`Forest`](crate::Forest) and a [`Ladder`](crate::Ladder) are built on a scan, which verifies
/// their candidates.
pub struct Scan<P: Points, M, S = NoSketch<<P as Points>::Point>> {
    points: P,
    metric: M,
    sketches: Option<(S, Matrix<u64>)>,
    /// A bit for each removed id, as long as the last of them needs.
    removed: Array<u64>,
    distance_cost: f64,
    pub(crate) progress: Option<Box<Progress>>,
}

impl<P: Points, M: Metric<P::Point>> Scan<P, M> {
    /// Checks every point. Those that match nothing, such as empty sets, are held but never returned.
    pub fn new(points: P, metric: M) -> Result<Self> {
        check_count(points.len())?;
        let (removed, distance_cost) = (Array::default(), DEFAULT_DISTANCE_COST);
        let scan = Self { points, metric, sketches: None, removed, distance_cost, progress: None };
        scan.check_all(&scan.points)?;
        Ok(scan)
    }
}

impl<P: Points, M, S> Scan<P, M, S> {
    /// The points, including removed ones. A point's position is its id.
    pub fn points(&self) -> &P {
        &self.points
    }

    /// The metric.
    pub fn metric(&self) -> &M {
        &self.metric
    }

    /// The sketcher, if there are sketches.
    pub fn sketcher(&self) -> Option<&S> {
        self.sketches.as_ref().map(|(sketcher, _)| sketcher)
    }
}

fn check_count(points: usize) -> Result<()> {
    check::count("the number of points", points.max(1), MAX_POINTS)
}

impl<P: Points, M: Metric<P::Point>, S: Sketcher<Point = P::Point>> Scan<P, M, S> {
    /// Puts a filter in front of the true distances, or with `None` only names its type.
    ///
    /// The filter takes a sketch's bits to differ independently. A query lets it lose a neighbour
    /// with at most the probability that its recall leaves.
    pub fn with_optional_sketches<T>(self, sketcher: Option<T>) -> Result<Scan<P, M, T>>
    where
        T: Sketcher<Point = P::Point>,
    {
        let sketched = |sketcher: T| {
            check::count("the number of words in a sketch", sketcher.words(), 1 << 16)?;
            let words = sketch_all(&sketcher, &self.points, self.progress.as_deref())?;
            Matrix::new(sketcher.words(), words).map(|rows| (sketcher, rows))
        };
        let sketches = sketcher.map(sketched).transpose()?;
        let Self { points, metric, removed, distance_cost, .. } = self;
        Ok(Scan { points, metric, sketches, removed, distance_cost, progress: None })
    }

    /// Puts a filter in front of the true distances: see
    /// [`with_optional_sketches`](Self::with_optional_sketches).
    pub fn with_sketches<T: Sketcher<Point = P::Point>>(
        self,
        sketcher: T,
    ) -> Result<Scan<P, M, T>> {
        self.with_optional_sketches(Some(sketcher))
    }

    /// Sets about how many nanoseconds a true distance takes (default 50), which tells a forest
    /// when to scan instead.
    pub fn with_distance_cost(self, nanoseconds: f64) -> Result<Self> {
        check::positive("the cost of a distance", nanoseconds)?;
        Ok(Self { distance_cost: nanoseconds, ..self })
    }

    /// Tells `report` of each batch of points that the next step hashes, whether that step adds
    /// sketches or builds a structure. An error from `report` stops the step.
    #[must_use]
    pub fn with_progress(
        self,
        report: impl Fn(usize) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self { progress: Some(Box::new(report)), ..self }
    }

    /// The `k` nearest points, or all that match if there are fewer.
    pub fn nearest(&self, query: &P::Point, k: usize, search: &Search<'_>) -> Result<Answer> {
        self.answer(query, Nearest::new(k), search, search.miss(), &mut |found| found.scan())
    }

    /// The points at most `radius` away.
    pub fn within(&self, query: &P::Point, radius: f64, search: &Search<'_>) -> Result<Answer> {
        check::radius(radius)?;
        self.answer(query, Nearest::within(radius), search, search.miss(), &mut |found| {
            found.scan()
        })
    }

    /// Answers through the sketches, or returns `None` if an exact scan would be cheaper, for a
    /// caller that has a faster one of its own.
    pub fn attempt(
        &self,
        query: &P::Point,
        wanted: Nearest,
        search: &Search<'_>,
    ) -> Result<Option<Answer>> {
        self.run(query, wanted, search, search.miss(), &mut |found| found.scan_if_sketches_help())
    }

    /// Hides a point from all queries. Other ids do not change.
    pub fn remove(&mut self, id: u32) -> Result<()> {
        if id as usize >= self.points.len() || has_bit(self.removed.all()?, id) {
            return Err(Error::UnknownId(id));
        }
        let (bits, word) = (self.removed.to_mut()?, id as usize / 64);
        bits.resize(bits.len().max(word + 1), 0);
        bits[word] |= 1 << (id % 64);
        Ok(())
    }

    pub(crate) fn removed(&self) -> Result<&[u64]> {
        self.removed.all()
    }

    pub(crate) fn sketch_rows(&self) -> Option<&Matrix<u64>> {
        self.sketches.as_ref().map(|(_, rows)| rows)
    }

    pub(crate) fn distance_cost(&self) -> f64 {
        self.distance_cost
    }

    /// Whether a well-formed point can match anything.
    fn is_matchable(&self, point: &P::Point) -> Result<bool> {
        match self.points.check(point).and_then(|()| self.metric.check(point)) {
            Err(Error::EmptyPoint) => Ok(false),
            checked => checked.map(|()| true),
        }
    }

    fn check_all(&self, points: &dyn Points<Point = P::Point>) -> Result<()> {
        const CHUNK: usize = 4096;
        let check = |row| self.is_matchable(points.point(row)?).map(drop).map_err(in_row(row));
        let chunk = |chunk| (chunk * CHUNK..points.len()).take(CHUNK).try_for_each(check);
        batch::map(points.len().div_ceil(CHUNK), &chunk).map(drop)
    }

    /// Runs a query whose candidates come from `gather`, with `sketch_miss` for the sketch filter.
    pub(crate) fn answer(
        &self,
        query: &P::Point,
        wanted: Nearest,
        search: &Search<'_>,
        sketch_miss: f64,
        gather: &mut dyn FnMut(&mut Candidates<'_>) -> Result<()>,
    ) -> Result<Answer> {
        let mut gather = |found: &mut Candidates<'_>| gather(found).map(|()| true);
        Ok(self.run(query, wanted, search, sketch_miss, &mut gather)?.unwrap_or_default())
    }

    /// Like [`answer`](Self::answer), but `gather` returns false to give up.
    pub(crate) fn run(
        &self,
        query: &P::Point,
        wanted: Nearest,
        search: &Search<'_>,
        sketch_miss: f64,
        gather: &mut dyn FnMut(&mut Candidates<'_>) -> Result<bool>,
    ) -> Result<Option<Answer>> {
        search.check()?;
        if !self.is_matchable(query)? || wanted.is_full() {
            return Ok(Some(Answer::default()));
        }
        let mut filter = None;
        if let Some((sketcher, rows)) = self.sketches.as_ref().filter(|_| sketch_miss > 0.0) {
            let mut sketch = vec![0; rows.width()];
            sketcher.sketch(query, &mut sketch)?;
            filter = Some(SketchFilter::new(rows, sketch, sketch_miss));
        }
        let distance_within = RefCell::new(self.metric.distances_from(query));
        let (verifier, rows) = (Query { scan: self, query, distance_within }, self.points.len());
        let mut found =
            Candidates::new(&verifier, rows, self.removed.all()?, filter, wanted, search);
        found.stats.hashes = found.sketches().map_or(0, |filter| filter.query().len() as u64 * 64);
        gather(&mut found)?.then(|| found.finish()).transpose()
    }
}

impl<P: PointsMut, M: Metric<P::Point>, S: Sketcher<Point = P::Point>> Scan<P, M, S> {
    /// Adds a point and returns its id.
    pub fn insert(&mut self, point: &P::Point) -> Result<u32>
    where
        P::Point: Sync,
    {
        crate::encode::insert_one(point, |points| self.extend(points))
    }

    /// Adds points and returns their ids. If one is refused, none is added.
    pub fn extend(&mut self, points: &dyn Points<Point = P::Point>) -> Result<Range<u32>> {
        let (start, end) = (self.points.len(), self.points.len().saturating_add(points.len()));
        check_count(end)?;
        self.check_all(points)?;
        let sketches =
            self.sketcher().map(|sketcher| sketch_all(sketcher, points, None)).transpose()?;
        for row in 0..points.len() {
            self.points.push(points.point(row)?)?;
        }
        if let Some(((_, rows), words)) = self.sketches.as_mut().zip(sketches) {
            words.chunks(rows.width()).try_for_each(|sketch| rows.push(sketch))?;
        }
        Ok(start as u32..end as u32)
    }
}

fn sketch_all<S: Sketcher>(
    sketcher: &S,
    points: &dyn Points<Point = S::Point>,
    progress: Option<&Progress>,
) -> Result<Vec<u64>> {
    let sketch = |points: &[&S::Point], words: &mut [u64]| sketcher.sketch_batch(points, words);
    Ok(encode(points, sketcher.words(), sketcher.words() * 64, &sketch, progress)?.values)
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

impl<P: Points, M, S> fmt::Debug for Scan<P, M, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scan")
            .field("points", &self.points.len())
            .field("sketch_words", &self.sketches.as_ref().map(|(_, rows)| rows.width()))
            .finish_non_exhaustive()
    }
}

#[cfg(feature = "serde")]
mod stored {
    use lsh_core::store::{Reader, Store, Writer};
    use serde::Serialize;
    use serde::de::DeserializeOwned;

    use super::*;

    impl<P, M, S> Store for Scan<P, M, S>
    where
        P: Points + Store,
        M: Serialize + DeserializeOwned,
        S: Sketcher + Serialize + DeserializeOwned,
    {
        fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
            self.points.write(writer)?;
            self.removed.write(writer)?;
            writer.value(&(&self.metric, self.distance_cost))?;
            writer.value(&self.sketches.as_ref().map(|(sketcher, _)| sketcher))?;
            self.sketches.iter().try_for_each(|(_, rows)| rows.write(writer))
        }

        fn read(reader: &mut Reader<'_>) -> Result<Self> {
            let (points, removed) = (P::read(reader)?, Array::read(reader)?);
            let (metric, distance_cost) = reader.value()?;
            check_count(points.len()).map_err(Error::damaged)?;
            check::positive("the cost of a distance", distance_cost).map_err(Error::damaged)?;
            let mut sketches = None;
            if let Some(sketcher) = reader.value::<Option<S>>()? {
                let rows = Matrix::<u64>::read(reader)?;
                if (rows.len(), rows.width()) != (points.len(), sketcher.words()) {
                    return Err(Error::damaged("the sketches do not match the points"));
                }
                sketches = Some((sketcher, rows));
            }
            Ok(Self { points, metric, sketches, removed, distance_cost, progress: None })
        }
    }
}
