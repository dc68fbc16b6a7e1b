//! A scan, tables or a forest behind one guaranteed query, for any family with a collision law.

use lsh_core::Progress as _;
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{
    Answer, Banding, CollisionLaw, Error, Family, Metric, Points, PointsMut, QueryStats, Result,
    Seed, Sketcher,
};
use lsh_index::{Attempt, Forest, ForestShape, NoSketch, Scan, Search, Tables};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::engine::{Request, Want};
use crate::{Plan, Promise, Structure, Watch};

/// The structure to put over a scan.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Layout {
    Scan,
    Tables(Banding),
    Forest(ForestShape),
}

impl Layout {
    pub(crate) fn banding(self) -> Option<Banding> {
        match self {
            Self::Scan => None,
            Self::Tables(banding) => Some(banding),
            Self::Forest(shape) => Some(shape.banding()),
        }
    }
}

/// Points and a structure over them. A query either meets its recall or gives up.
pub(crate) enum Searcher<F: Family, P: Points, M, S = NoSketch<<P as Points>::Point>> {
    Scan(Scan<P, M, S>),
    Tables(Tables<F, P, M, S>),
    Forest(Forest<F, P, M, S>),
}

/// The probability to plan for, so that the recall *measured* on a thousand neighbours is also at
/// least `recall`: about three standard errors more.
pub(crate) fn with_margin(recall: f64) -> f64 {
    let miss = 1.0 - recall;
    1.0 - (miss - 3.0 * (recall * miss / 1000.0).sqrt()).max(miss / 3.0)
}

fn search<'a>(recall: f64, after: Option<u32>, request: &Request<'a>) -> Search<'a> {
    let search = Search::new().recall(recall).filter(request.filter);
    after.map_or(search, |row| search.after(row))
}

/// Makes the next hashing step of `scan` a stage of `watch`.
pub(crate) fn watched<P, M, S>(scan: Scan<P, M, S>, stage: &str, watch: &Watch) -> Scan<P, M, S>
where
    P: Points,
    M: Metric<P::Point>,
    S: Sketcher<Point = P::Point>,
{
    watch.stage(stage, scan.points().len() as u64);
    let watch = watch.clone();
    scan.with_progress(move |points| watch.advance(points as u64))
}

impl<F, P, M, S> Searcher<F, P, M, S>
where
    F: Family<Point = P::Point> + CollisionLaw,
    P: Points,
    M: Metric<P::Point>,
    S: Sketcher<Point = P::Point>,
{
    pub(crate) fn build(
        scan: Scan<P, M, S>,
        family: F,
        layout: Layout,
        seed: Seed,
        watch: &Watch,
    ) -> Result<Self> {
        let watched = |scan| watched(scan, "hashing", watch);
        match layout {
            Layout::Scan => Ok(Self::Scan(scan)),
            Layout::Tables(banding) => {
                Tables::build(watched(scan), family, banding, seed).map(Self::Tables)
            }
            Layout::Forest(shape) => {
                Forest::build(watched(scan), family, shape, seed).map(Self::Forest)
            }
        }
    }

    pub(crate) fn scan(&self) -> &Scan<P, M, S> {
        match self {
            Self::Scan(scan) => scan,
            Self::Tables(tables) => tables.scan(),
            Self::Forest(forest) => forest.scan(),
        }
    }

    /// Whether there is nothing but the points.
    pub(crate) fn is_bare(&self) -> bool {
        matches!(self, Self::Scan(scan) if scan.sketcher().is_none())
    }

    /// What answers `request`, or what was built. A single query may still turn to a scan.
    pub(crate) fn plan(&self, metric: crate::Metric, request: Option<&Request<'_>>) -> Plan {
        if self.is_bare() || request.is_some_and(|request| request.recall >= 1.0) {
            return Plan::new(metric, Structure::Scan, Promise::Exact);
        }
        let (structure, banding) = match self {
            Self::Scan(_) => (Structure::SketchScan, None),
            Self::Tables(tables) => (Structure::Tables, Some(tables.banding())),
            Self::Forest(forest) => (Structure::Forest, Some(forest.shape().banding())),
        };
        let plan = Plan { banding, ..Plan::new(metric, structure, Promise::Guaranteed) };
        match self.scan().sketcher() {
            Some(sketcher) => plan.detail("sketch bits", sketcher.words() * 64),
            None => plan,
        }
    }

    /// Answers one query among the rows above `after`.
    pub(crate) fn answer(
        &self,
        query: &P::Point,
        after: Option<u32>,
        request: &Request<'_>,
    ) -> Result<Answer> {
        let wasted = match self.attempt(query, after, request)? {
            Attempt::Answered(answer) => return Ok(answer),
            Attempt::Abandoned(wasted) => wasted,
        };
        let search = search(1.0, after, request);
        let mut answer = match request.want {
            Want::Nearest(k) => self.scan().nearest(query, k, &search),
            Want::Within(radius) => self.scan().within(query, radius, &search),
        }?;
        answer.stats += wasted;
        Ok(answer)
    }

    /// Like [`answer`](Self::answer), but gives up where an exact scan is cheaper.
    pub(crate) fn attempt(
        &self,
        query: &P::Point,
        after: Option<u32>,
        request: &Request<'_>,
    ) -> Result<Attempt> {
        if request.recall >= 1.0 {
            return Ok(Attempt::Abandoned(QueryStats::default()));
        }
        let recall = with_margin(request.recall);
        let search = search(recall, after, request);
        let wanted = request.want.collector();
        // All queries share one draw of the functions, and so share its luck. Letting a scan's
        // sketches lose no more than those behind tables do leaves room for a poor draw.
        let strict = search.recall(1.0 - (search.recall_before_sketches() - recall));
        let tables = match self {
            Self::Scan(scan) => return scan.attempt(query, wanted, &strict),
            Self::Forest(forest) => return forest.attempt(query, wanted, &search),
            Self::Tables(tables) => tables,
        };
        let suffice = |distance: f64| tables.recall(distance, &search) >= recall;
        let wasted = match request.want {
            Want::Within(radius) if suffice(radius) => {
                return tables.within(query, radius, &search).map(Attempt::Answered);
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
        let mut attempt = tables.scan().attempt(query, wanted, &strict)?;
        let (Attempt::Answered(Answer { stats, .. }) | Attempt::Abandoned(stats)) = &mut attempt;
        *stats += wasted;
        Ok(attempt)
    }

    /// Appends rows. After a refused one nothing has changed.
    pub(crate) fn extend(
        &mut self,
        points: &dyn Points<Point = P::Point>,
        watch: &Watch,
    ) -> Result<()>
    where
        P: PointsMut,
    {
        watch.stage("adding", points.len() as u64);
        // The only look at the watch comes first, since a cancelled call must change nothing.
        watch.advance(points.len() as u64)?;
        match self {
            Self::Scan(scan) => scan.extend(points),
            Self::Tables(tables) => tables.extend(points),
            Self::Forest(forest) => forest.extend(points),
        }
        .map(drop)
    }
}

impl<F, P, M, S> Store for Searcher<F, P, M, S>
where
    F: Family + Serialize + DeserializeOwned,
    P: Points,
    Scan<P, M, S>: Store,
{
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        match self {
            Self::Scan(scan) => writer.value(&Structure::Scan).and_then(|()| scan.write(writer)),
            Self::Tables(tables) => {
                writer.value(&Structure::Tables).and_then(|()| tables.write(writer))
            }
            Self::Forest(forest) => {
                writer.value(&Structure::Forest).and_then(|()| forest.write(writer))
            }
        }
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        match reader.value()? {
            Structure::Scan => Scan::read(reader).map(Self::Scan),
            Structure::Tables => Tables::read(reader).map(Self::Tables),
            Structure::Forest => Forest::read(reader).map(Self::Forest),
            other => Err(Error::damaged(format_args!("a hashed index cannot be {other}"))),
        }
    }
}
