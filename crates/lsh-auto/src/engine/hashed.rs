//! The engine for every family with a collision law, whose recall is therefore guaranteed.

use std::borrow::Cow;

use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Answer, CollisionLaw, Family, Metric, Points, PointsMut, Progress as _};
use lsh_index::planner::{Design, Shape};
use lsh_index::{FamilySketcher, Query, Scan, Search, Searcher};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Engine, Kind, Request, has_outgrown};
use crate::{Data, Options, Plan, Promise, Result, Structure, Watch};

type Point<S> = <<S as Space>::Rows as Points>::Point;
type Encoded<'a, S> = Result<Cow<'a, <S as Space>::Rows>>;

/// How one kind of record is held, compared and hashed. Its fields are part of the file format.
pub(super) trait Space: Serialize + DeserializeOwned + Send + Sync + 'static {
    const KIND: Kind;
    type Rows: PointsMut<Point: Sync> + Store + Clone + Send;
    type Distance: Metric<Point<Self>> + Serialize + DeserializeOwned;
    type Keys: Family<Point = Point<Self>> + CollisionLaw + Serialize + DeserializeOwned;
    type Sketches: Family<Point = Point<Self>> + CollisionLaw + Serialize + DeserializeOwned;

    /// The kind that is stored, if it says more than the fields do.
    fn kind(&self) -> Kind {
        Self::KIND
    }

    /// Takes back what [`kind`](Self::kind) said.
    fn restore(&mut self, _: Kind) {}

    /// The rows for `data`, which must be comparable with the rows `held`.
    fn encode<'a>(&self, data: &'a Data, held: &Self::Rows) -> Encoded<'a, Self>;

    /// Records that [`encode`](Self::encode) turns into `rows`, which are among those `held`.
    fn decode(&self, rows: Vec<&Point<Self>>, held: &Self::Rows) -> Result<Data>;

    /// The number of rows that the plan was made for.
    fn planned_rows(&self) -> usize;

    /// The plan of an exact scan, and the name of the family.
    fn describe(&self) -> (Plan, String);

    /// The recall to ask of a searcher of `rows` rows; 1 asks for the exact scan.
    fn recall(&self, request: &Request<'_>, _rows: usize) -> f64 {
        request.recall
    }

    /// An exact scan that is faster than one query at a time, if there is one.
    fn scan(
        &self,
        _held: &Self::Rows,
        _queries: &[Query<'_, Point<Self>>],
        _request: &Request<'_>,
    ) -> Option<Result<Vec<Answer>>> {
        None
    }

    /// The rows to add. This is the only look at the watch, since a cancelled call must change nothing.
    fn admit<'a>(&self, data: &'a Data, held: &Self::Rows, watch: &Watch) -> Encoded<'a, Self> {
        let points = self.encode(data, held)?;
        watch.stage("adding", points.len() as u64);
        watch.advance(points.len() as u64)?;
        Ok(points)
    }

    fn export(&self, rows: &[u32], held: &Self::Rows) -> Result<Data> {
        let rows = rows.iter().map(|&row| held.point(row as usize));
        self.decode(rows.collect::<Result<_, _>>()?, held)
    }
}

pub(super) struct Hashed<S: Space> {
    pub(super) space: S,
    pub(super) searcher: Searcher<S::Keys, S::Rows, S::Distance, FamilySketcher<S::Sketches>>,
}

impl<S: Space> Hashed<S> {
    pub(super) fn build(
        space: S,
        scan: Scan<S::Rows, S::Distance>,
        (keys, sketches): (S::Keys, S::Sketches),
        design: &Design,
        options: &Options,
    ) -> Result<Self> {
        let (seed, watch) = (options.seed, options.watch.clone());
        let sketcher =
            (design.words > 0).then(|| FamilySketcher::new(sketches, design.words, seed));
        let searcher = Searcher::build(scan, keys, sketcher.transpose()?, design, seed, watch)?;
        Ok(Self { space, searcher })
    }

    pub(super) fn read(reader: &mut Reader<'_>) -> lsh_core::Result<Self> {
        Ok(Self { space: reader.value()?, searcher: Searcher::read(reader)? })
    }

    pub(super) fn points(&self) -> &S::Rows {
        self.searcher.scan().points()
    }

    fn recall(&self, request: &Request<'_>) -> f64 {
        if self.searcher.is_exact() { 1.0 } else { self.space.recall(request, self.rows()) }
    }

    fn answer(&self, queries: &[Query<'_, Point<S>>], it: &Request<'_>) -> Result<Vec<Answer>> {
        let search = Search::new().recall(self.recall(it)).filter(it.filter);
        let scan = |left: &[Query<'_, Point<S>>]| self.space.scan(self.points(), left, it);
        self.searcher.answer_batch(queries, it.want, &search, scan)
    }
}

impl<S: Space> Engine for Hashed<S> {
    fn rows(&self) -> usize {
        self.points().len()
    }

    fn plan(&self, request: Option<&Request<'_>>) -> Plan {
        let ((exact, family), shape) = (self.space.describe(), self.searcher.shape());
        if self.searcher.is_exact() || request.is_some_and(|request| self.recall(request) >= 1.0) {
            return exact;
        }
        let sketcher = self.searcher.scan().sketcher();
        guaranteed(exact, shape, sketcher.map_or(0, lsh_core::Sketcher::words), family)
    }

    fn search(&self, queries: &Data, request: &Request<'_>) -> Result<Vec<Answer>> {
        let points = self.space.encode(queries, self.points())?;
        let queries = (0..points.len()).map(|row| Ok((points.point(row)?, None)));
        self.answer(&queries.collect::<Result<Vec<_>>>()?, request)
    }

    fn search_after(&self, rows: &[u32], request: &Request<'_>) -> Result<Vec<Answer>> {
        let queries = rows.iter().map(|&row| Ok((self.points().point(row as usize)?, Some(row))));
        self.answer(&queries.collect::<Result<Vec<_>>>()?, request)
    }

    fn distance(&self, a: u32, b: u32) -> Result<f64> {
        Ok(self.searcher.scan().distance(a, b)?)
    }

    fn add(&mut self, data: &Data, watch: &Watch) -> Result<()> {
        let points = self.space.admit(data, self.points(), watch)?;
        Ok(self.searcher.extend(&*points).map(drop)?)
    }

    fn outgrown(&self) -> bool {
        has_outgrown(self.space.planned_rows(), self.rows())
    }

    fn export(&self, rows: &[u32]) -> Result<Data> {
        self.space.export(rows, self.points())
    }

    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> lsh_core::Result<()> {
        writer.value(&(self.space.kind(), &self.space))?;
        self.searcher.write(writer)
    }
}

/// The plan that puts `shape`, with sketches of `words` words, in place of an `exact` scan.
pub(super) fn guaranteed(exact: Plan, shape: Shape, words: usize, family: String) -> Plan {
    let structure = match shape {
        Shape::Scan => Structure::SketchScan,
        Shape::Tables(_) => Structure::Tables,
        Shape::Forest(_) => Structure::Forest,
    };
    let plan = Plan { structure, promise: Promise::Guaranteed, banding: shape.banding(), ..exact };
    if words > 0 { plan.detail("sketch bits", words * 64) } else { plan }.detail("family", family)
}
