//! A scan, tables or a forest behind one guaranteed query, for any family with a collision law.

use std::fmt;
use std::ops::Range;

use lsh_core::recall::with_margin;
use lsh_core::{
    Answer, Attempt, CollisionLaw, Family, Metric, Points, PointsMut, Progress, QueryStats, Result,
    Seed, Sketcher, Want,
};

use crate::planner::{Design, Shape};
use crate::{Forest, NoSketch, Scan, Search, Tables, batch};

/// A point, with the id after which it looks if it is one of those that are searched.
pub type Query<'a, P> = (&'a P, Option<u32>);

/// Points and the structure that a [planner](crate::planner) chose for them. A query meets its
/// recall, with a margin for sampling, by scanning if need be.
///
/// # Example
///
/// ```
/// use lsh_angular::{Cosine, Hyperplane, SignSketch};
/// use lsh_index::planner::{Design, Shape};
/// use lsh_index::{Banding, Matrix, Scan, Search, Searcher, Seed, Want};
///
/// let scan = Scan::new(Matrix::new(2, vec![1.0, 0.0, 0.0, 1.0, 1.0, 1.0])?, Cosine)?;
/// let design = Design::new(Shape::Tables(Banding::new(4, 8)?));
/// let (family, sketcher) = (Hyperplane::new(2)?, None::<SignSketch>);
/// let searcher = Searcher::build(scan, family, sketcher, &design, Seed::new(1), ())?;
/// let answer = searcher.answer(&[0.1, 1.0], Want::Nearest(1), &Search::new().recall(0.99))?;
/// assert_eq!(answer.neighbours[0].id, 1);
/// # Ok::<(), lsh_index::Error>(())
/// ```
pub struct Searcher<F: Family, P: Points, M, S = NoSketch<<P as Points>::Point>>(Built<F, P, M, S>);

enum Built<F: Family, P: Points, M, S> {
    Scan(Scan<P, M, S>),
    Tables(Tables<F, P, M, S>),
    Forest(Forest<F, P, M, S>),
}

impl<F, P, M, S> Searcher<F, P, M, S>
where
    F: Family<Point = P::Point> + CollisionLaw,
    P: Points,
    M: Metric<P::Point>,
    S: Sketcher<Point = P::Point>,
{
    /// Builds `design` over the points of `scan`, with sketches if there is a `sketcher`.
    ///
    /// # Errors
    ///
    /// The family refuses a point or the design, or `progress` stops the work.
    pub fn build(
        scan: Scan<P, M>,
        family: F,
        sketcher: Option<S>,
        design: &Design,
        seed: Seed,
        progress: impl Progress + Clone + Send + 'static,
    ) -> Result<Self> {
        let rows = scan.points().len() as u64;
        let stage = |name| {
            progress.stage(name, rows);
            let progress = progress.clone();
            move |points| progress.advance(points as u64)
        };
        let mut scan =
            scan.with_distance_cost(design.costs.fetched)?.with_scan_cost(design.costs.scanned)?;
        if sketcher.is_some() {
            scan = scan.with_progress(stage("sketching"));
        }
        let scan = scan.with_optional_sketches(sketcher)?;
        Ok(Self(match design.shape {
            Shape::Scan => Built::Scan(scan),
            Shape::Tables(banding) if design.keeps_keys => {
                let scan = scan.with_progress(stage("hashing"));
                Built::Tables(Tables::build_keeping(scan, family, banding, seed)?)
            }
            Shape::Tables(banding) => Built::Tables(Tables::build(
                scan.with_progress(stage("hashing")),
                family,
                banding,
                seed,
            )?),
            Shape::Forest(shape) => Built::Forest(Forest::build(
                scan.with_progress(stage("hashing")),
                family,
                shape,
                seed,
            )?),
        }))
    }

    /// The points, and the queries that look at all of them.
    pub fn scan(&self) -> &Scan<P, M, S> {
        match &self.0 {
            Built::Scan(scan) => scan,
            Built::Tables(tables) => tables.scan(),
            Built::Forest(forest) => forest.scan(),
        }
    }

    /// What was built.
    pub fn shape(&self) -> Shape {
        match &self.0 {
            Built::Scan(_) => Shape::Scan,
            Built::Tables(tables) => Shape::Tables(tables.banding()),
            Built::Forest(forest) => Shape::Forest(forest.shape()),
        }
    }

    /// Whether there is nothing but the points, so that every answer is exact.
    pub fn is_exact(&self) -> bool {
        matches!(&self.0, Built::Scan(scan) if scan.sketcher().is_none())
    }

    /// Answers one query.
    ///
    /// # Errors
    ///
    /// The query is malformed, the recall or the radius is out of range, or stored data is damaged.
    pub fn answer(&self, query: &P::Point, want: Want, search: &Search<'_>) -> Result<Answer> {
        let spent = match self.attempt(query, want, search)? {
            Attempt::Answered(answer) => return Ok(answer),
            Attempt::Abandoned(spent) => spent,
        };
        let mut answer = match want {
            Want::Nearest(k) => self.scan().nearest(query, k, &search.recall(1.0)),
            Want::Within(radius) => self.scan().within(query, radius, &search.recall(1.0)),
        }?;
        answer.stats += spent;
        Ok(answer)
    }

    /// Like [`answer`](Self::answer), but gives up where an exact scan is cheaper.
    ///
    /// # Errors
    ///
    /// The query is malformed, the recall is out of range, or stored data is damaged.
    pub fn attempt(&self, query: &P::Point, want: Want, search: &Search<'_>) -> Result<Attempt> {
        search.check()?;
        if search.recall >= 1.0 {
            return Ok(Attempt::Abandoned(QueryStats::default()));
        }
        let recall = with_margin(search.recall);
        let search = search.recall(recall);
        // All queries share one draw of the functions, and so share its luck. Letting a scan's
        // sketches lose no more than those behind tables do leaves room for a poor draw.
        let strict = search.recall(1.0 - (search.recall_before_sketches() - recall));
        let tables = match &self.0 {
            Built::Scan(scan) => return scan.attempt(query, want.collector(), &strict),
            Built::Forest(forest) => return forest.attempt(query, want.collector(), &search),
            Built::Tables(tables) => tables,
        };
        let suffice = |distance: f64| tables.recall(distance, &search) >= recall;
        let spent = match want {
            Want::Within(radius) if suffice(radius) => {
                return tables.join(query, radius, &search).map(Attempt::Answered);
            }
            Want::Within(_) => QueryStats::default(),
            Want::Nearest(k) => {
                // The k-th found is no nearer than the true one, so this check is on the safe side.
                let answer = tables.nearest(query, k, &search)?;
                if answer.neighbours.last().is_none_or(|last| suffice(last.distance)) {
                    return Ok(Attempt::Answered(answer));
                }
                answer.stats
            }
        };
        let mut attempt = tables.scan().attempt(query, want.collector(), &strict)?;
        let (Attempt::Answered(Answer { stats, .. }) | Attempt::Abandoned(stats)) = &mut attempt;
        *stats += spent;
        Ok(attempt)
    }

    /// Answers many queries, in parallel with the `rayon` feature. Those that need an exact scan go
    /// to `scan` together, and are scanned one by one if it has no faster way and gives `None`.
    ///
    /// # Errors
    ///
    /// As for [`answer`](Self::answer), with the query's position; or that of `scan`.
    pub fn answer_batch<E: From<lsh_core::Error>>(
        &self,
        queries: &[Query<'_, P::Point>],
        want: Want,
        search: &Search<'_>,
        scan: impl Fn(&[Query<'_, P::Point>]) -> Option<Result<Vec<Answer>, E>>,
    ) -> Result<Vec<Answer>, E>
    where
        P::Point: Sync,
    {
        let own = |after: Option<u32>| after.map_or(*search, |id| search.after(id));
        let scan = |left: &[Query<'_, P::Point>]| {
            scan(left).unwrap_or_else(|| {
                Ok(batch(&left.to_vec(), |&(point, after)| {
                    self.answer(point, want, &own(after).recall(1.0))
                })?)
            })
        };
        if search.recall == 1.0 {
            return scan(queries);
        }
        let attempts =
            batch(&queries.to_vec(), |&(point, after)| self.attempt(point, want, &own(after)))?;
        lsh_core::scan::complete(queries, attempts, scan)
    }

    /// Adds points and returns their ids.
    ///
    /// # Errors
    ///
    /// A point is refused, and then none is added.
    pub fn extend(&mut self, points: &dyn Points<Point = P::Point>) -> Result<Range<u32>>
    where
        P: PointsMut,
    {
        match &mut self.0 {
            Built::Scan(scan) => scan.extend(points),
            Built::Tables(tables) => tables.extend(points),
            Built::Forest(forest) => forest.extend(points),
        }
    }
}

impl<F: Family, P: Points, M, S> fmt::Debug for Searcher<F, P, M, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Searcher").finish_non_exhaustive()
    }
}

#[cfg(feature = "serde")]
impl<F, P, M, S> lsh_core::store::Store for Searcher<F, P, M, S>
where
    F: Family + serde::Serialize + serde::de::DeserializeOwned,
    P: Points,
    Scan<P, M, S>: lsh_core::store::Store,
{
    fn write<'a>(&'a self, writer: &mut lsh_core::store::Writer<'a>) -> Result<()> {
        match &self.0 {
            Built::Scan(scan) => writer.value(&0u32).and_then(|()| scan.write(writer)),
            Built::Tables(tables) => writer.value(&2u32).and_then(|()| tables.write(writer)),
            Built::Forest(forest) => writer.value(&3u32).and_then(|()| forest.write(writer)),
        }
    }

    fn read(reader: &mut lsh_core::store::Reader<'_>) -> Result<Self> {
        Ok(Self(match reader.value::<u32>()? {
            0 => Built::Scan(Scan::read(reader)?),
            2 => Built::Tables(Tables::read(reader)?),
            3 => Built::Forest(Forest::read(reader)?),
            _ => return Err(lsh_core::Error::damaged("a hashed index has an unknown structure")),
        }))
    }
}
