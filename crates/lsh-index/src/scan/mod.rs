//! The points of an index, and the queries that look at all of them.

mod query;
#[cfg(feature = "serde")]
mod store;

use std::fmt;
use std::ops::Range;

use lsh_core::{
    Answer, Array, Error, MAX_POINTS, Matrix, Metric, Nearest, Points, PointsMut, Result, Sketcher,
    check,
};

use crate::batch::{self, in_row};
use crate::candidates::has_bit;
use crate::cost::DistanceCosts;
use crate::encode::{Progress, encode};
use crate::{Attempt, NoSketch, Search};

/// Points with their metric, searched by looking at every one.
///
/// Without sketches, or at recall 1, the answers are exact. [`Tables`](crate::Tables), a
/// [`Forest`](crate::Forest) and a [`Ladder`](crate::Ladder) are built on a scan, which verifies
/// their candidates.
///
/// # Example
///
/// ```
/// use lsh_angular::Cosine;
/// use lsh_index::{Matrix, Scan, Search};
///
/// let scan = Scan::new(Matrix::new(2, vec![1.0, 0.0, 0.0, 1.0, 1.0, 1.0])?, Cosine)?;
/// assert_eq!(scan.nearest(&[0.1, 1.0], 1, &Search::new())?.neighbours[0].id, 1);
/// # Ok::<(), lsh_index::Error>(())
/// ```
pub struct Scan<P: Points, M, S = NoSketch<<P as Points>::Point>> {
    points: P,
    metric: M,
    sketches: Option<(S, Matrix<u64>)>,
    /// A bit for each removed id, as long as the last of them needs.
    removed: Array<u64>,
    costs: DistanceCosts,
    pub(crate) progress: Option<Box<Progress<'static>>>,
}

impl<P: Points, M: Metric<P::Point>> Scan<P, M> {
    /// Checks every point. Those that match nothing, such as empty sets, are held but never returned.
    ///
    /// # Errors
    ///
    /// A point is malformed, or there are too many.
    pub fn new(points: P, metric: M) -> Result<Self> {
        check_count(points.len())?;
        let (removed, costs) = (Array::default(), DistanceCosts::DEFAULT);
        let scan = Self { points, metric, sketches: None, removed, costs, progress: None };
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

    /// The true distance between two of the points.
    ///
    /// # Errors
    ///
    /// An id is out of bounds, or stored data is damaged.
    pub fn distance(&self, a: u32, b: u32) -> Result<f64>
    where
        M: Metric<P::Point>,
    {
        Ok(self.metric.distance(self.points.point(a as usize)?, self.points.point(b as usize)?))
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
    ///
    /// # Errors
    ///
    /// The sketcher refuses a point, or its length is out of range.
    pub fn with_optional_sketches<T>(self, sketcher: Option<T>) -> Result<Scan<P, M, T>>
    where
        T: Sketcher<Point = P::Point>,
    {
        let sketched = |sketcher: T| {
            check::count("the number of words in a sketch", sketcher.words(), 1 << 16)?;
            let words = sketch_all(&sketcher, &self.points, self.progress.as_deref())?;
            lsh_simd::prefer_huge_pages(&words);
            Matrix::new(sketcher.words(), words).map(|rows| (sketcher, rows))
        };
        let sketches = sketcher.map(sketched).transpose()?;
        let Self { points, metric, removed, costs, .. } = self;
        Ok(Scan { points, metric, sketches, removed, costs, progress: None })
    }

    /// Puts a filter in front of the true distances: see
    /// [`with_optional_sketches`](Self::with_optional_sketches).
    ///
    /// # Errors
    ///
    /// The sketcher refuses a point, or its length is out of range.
    pub fn with_sketches<T: Sketcher<Point = P::Point>>(
        self,
        sketcher: T,
    ) -> Result<Scan<P, M, T>> {
        self.with_optional_sketches(Some(sketcher))
    }

    /// Sets about how many nanoseconds a true distance takes (default 50), which tells a query when
    /// to scan instead. An exact scan reads in order, and is taken to need 60% of that for a row.
    ///
    /// # Errors
    ///
    /// The cost is not positive and finite.
    pub fn with_distance_cost(self, nanoseconds: f64) -> Result<Self> {
        Ok(Self { costs: DistanceCosts::new(nanoseconds, 0.6 * nanoseconds)?, ..self })
    }

    /// Sets about how many nanoseconds an exact scan takes for a row, for a caller that has one of
    /// its own. Call it after [`with_distance_cost`](Self::with_distance_cost).
    ///
    /// # Errors
    ///
    /// The cost is not positive and finite.
    pub fn with_scan_cost(self, nanoseconds: f64) -> Result<Self> {
        Ok(Self { costs: DistanceCosts::new(self.costs.fetched, nanoseconds)?, ..self })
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
    ///
    /// # Errors
    ///
    /// The query is malformed, a setting is out of range, or stored data is damaged.
    pub fn nearest(&self, query: &P::Point, k: usize, search: &Search<'_>) -> Result<Answer> {
        self.answer(query, Nearest::new(k), search, search.miss(), &mut |found| found.scan())
    }

    /// The points at most `radius` away.
    ///
    /// # Errors
    ///
    /// The query is malformed, a setting is out of range, or stored data is damaged.
    pub fn within(&self, query: &P::Point, radius: f64, search: &Search<'_>) -> Result<Answer> {
        self.metric.check_radius(radius)?;
        self.answer(query, Nearest::within(radius), search, search.miss(), &mut |found| {
            found.scan()
        })
    }

    /// Answers through the sketches, or gives up if an exact scan would be cheaper, for a
    /// caller that has a faster one of its own.
    ///
    /// # Errors
    ///
    /// The query is malformed, a setting is out of range, or stored data is damaged.
    pub fn attempt(
        &self,
        query: &P::Point,
        wanted: Nearest,
        search: &Search<'_>,
    ) -> Result<Attempt> {
        self.run(query, wanted, search, search.miss(), &mut |found| found.scan_if_sketches_help())
    }

    /// Hides a point from all queries. Other ids do not change.
    ///
    /// # Errors
    ///
    /// No point has this id, or it is already removed.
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
}

impl<P: PointsMut, M: Metric<P::Point>, S: Sketcher<Point = P::Point>> Scan<P, M, S> {
    /// Adds a point and returns its id.
    ///
    /// # Errors
    ///
    /// The point is malformed, or the index is full.
    pub fn insert(&mut self, point: &P::Point) -> Result<u32>
    where
        P::Point: Sync,
    {
        crate::encode::insert_one(point, |points| self.extend(points))
    }

    /// Adds points and returns their ids. If one is refused, none is added.
    ///
    /// # Errors
    ///
    /// A point is malformed, or the index is full.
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

impl<P: Points, M, S> fmt::Debug for Scan<P, M, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scan")
            .field("points", &self.points.len())
            .field("sketch_words", &self.sketches.as_ref().map(|(_, rows)| rows.width()))
            .finish_non_exhaustive()
    }
}
