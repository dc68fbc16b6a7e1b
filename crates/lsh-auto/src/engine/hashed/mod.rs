//! Engines for vectors whose recall follows from a collision law.
//!
//! Every metric is reduced to random bits with a known law, which serve as sketches and as keys.

mod bits;
mod cuts;
mod planner;
mod profile;
mod searcher;
mod sparse;
mod vectors;

use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Answer, Matrix, Metric as _, Ragged, SparseEntry};
use lsh_index::{Attempt, FamilySketcher, Scan};

use self::bits::Bits;
pub(crate) use self::planner::{forecast_tables, forecast_vectors};
pub(crate) use self::searcher::{Layout, Searcher, watched, with_margin};
pub(super) use self::vectors::Vectors;
use super::{Engine, Purpose, Request, has_outgrown};
use crate::{Data, Metric, Options, Plan, Promise, Result, Structure, Watch};

pub(super) type HashedDense = Hashed<Matrix<f32>>;
pub(super) type HashedSparse = Hashed<Ragged<SparseEntry>>;

/// Vectors under cosine, Euclidean or Manhattan distance.
pub(super) struct Hashed<V: Vectors> {
    planned: Planned,
    searcher: Searcher<Bits<V>, V, V::Distance, FamilySketcher<Bits<V>>>,
}

/// What is remembered of the plan. The fields and their order are part of the file format.
#[derive(serde::Serialize, serde::Deserialize)]
struct Planned {
    metric: Metric,
    scheme: bits::Scheme,
    rows: usize,
    /// Under a filter that passes fewer rows than this, an exact scan of those is cheaper.
    least_passing: usize,
}

impl<V: Vectors> Hashed<V> {
    pub(super) fn build(
        points: V,
        metric: Metric,
        purpose: Purpose,
        options: &Options,
    ) -> Result<Box<dyn Engine>> {
        let scan = Scan::new(points, V::distance(metric))?;
        let design = planner::choose(scan.points(), metric, purpose, options)?;
        let (seed, watch, rows) = (options.seed, &options.watch, scan.points().len());
        let family = Bits::new(design.scheme, scan.points().shape().dimension);
        let scan =
            scan.with_distance_cost(design.fetched_cost)?.with_scan_cost(design.scanned_cost)?;
        let scan = match design.words {
            0 => scan.with_optional_sketches(None)?,
            words => watched(scan, "sketching", watch).with_sketches(FamilySketcher::new(
                family.clone(),
                words,
                seed,
            )?)?,
        };
        let least_passing = (design.query_cost / design.fetched_cost) as usize;
        Ok(Box::new(Self {
            planned: Planned { metric, scheme: design.scheme, rows, least_passing },
            searcher: Searcher::build(scan, family, design.layout, seed, watch)?,
        }))
    }

    pub(super) fn read(reader: &mut Reader<'_>) -> lsh_core::Result<Box<dyn Engine>> {
        let engine = Self { planned: reader.value()?, searcher: Store::read(reader)? };
        if *engine.searcher.scan().metric() != V::distance(engine.planned.metric) {
            return Err(lsh_core::Error::damaged("the index names two metrics"));
        }
        Ok(Box::new(engine))
    }

    fn points(&self) -> &V {
        self.searcher.scan().points()
    }

    fn is_exact(&self, request: &Request<'_>) -> bool {
        let few_pass = request.passing < self.planned.least_passing.min(self.rows() / 2);
        request.recall >= 1.0 || few_pass || self.searcher.is_bare()
    }

    /// With `after`, the queries are those rows, and each looks only at later ones.
    fn answer(
        &self,
        queries: &V,
        after: Option<&[u32]>,
        request: &Request<'_>,
    ) -> Result<Vec<Answer>> {
        if self.is_exact(request) {
            return Ok(self.scan(queries, after, request)?);
        }
        let recall = self.planned.scheme.for_a_poor_draw(request.recall);
        let request = &Request { recall, ..*request };
        let positions: Vec<usize> = (0..queries.len()).collect();
        let attempts = lsh_index::batch(&positions, |&position| {
            let after = after.map(|rows| rows[position]);
            self.searcher.attempt(queries.point(position)?, after, request)
        })?;
        // The queries that gave up are scanned together, which is much faster than one by one.
        let is_left = |&position: &usize| matches!(attempts[position], Attempt::Abandoned(_));
        let left: Vec<usize> = positions.into_iter().filter(is_left).collect();
        let mut exact = Vec::new().into_iter();
        if !left.is_empty() {
            let after: Option<Vec<u32>> = after.map(|rows| left.iter().map(|&i| rows[i]).collect());
            let queries = queries.select(&mut left.into_iter())?;
            exact = self.scan(&queries, after.as_deref(), request)?.into_iter();
        }
        let complete = |attempt| match attempt {
            Attempt::Answered(answer) => answer,
            Attempt::Abandoned(wasted) => {
                let mut answer = exact.next().unwrap_or_default();
                answer.stats += wasted;
                answer
            }
        };
        Ok(attempts.into_iter().map(complete).collect())
    }

    fn scan(
        &self,
        queries: &V,
        after: Option<&[u32]>,
        request: &Request<'_>,
    ) -> lsh_core::Result<Vec<Answer>> {
        let (distance, exact) =
            (self.searcher.scan().metric(), Request { recall: 1.0, ..*request });
        self.points().scan_in_blocks(distance, queries, after, &exact).unwrap_or_else(|| {
            lsh_index::batch(&Vec::from_iter(0..queries.len()), |&position| {
                let after = after.map(|rows| rows[position]);
                self.searcher.answer(queries.point(position)?, after, &exact)
            })
        })
    }

    fn select(&self, rows: &[u32]) -> lsh_core::Result<V> {
        self.points().select(&mut rows.iter().map(|&row| row as usize))
    }
}

impl<V: Vectors> Engine for Hashed<V> {
    fn rows(&self) -> usize {
        self.points().len()
    }

    fn plan(&self, request: Option<&Request<'_>>) -> Plan {
        if self.searcher.is_bare() || request.is_some_and(|request| self.is_exact(request)) {
            return Plan::new(self.planned.metric, Structure::Scan, Promise::Exact);
        }
        self.searcher.plan(self.planned.metric, request).detail("family", self.planned.scheme)
    }

    fn search(&self, queries: &Data, request: &Request<'_>) -> Result<Vec<Answer>> {
        self.answer(V::of(queries)?, None, request)
    }

    fn search_after(&self, rows: &[u32], request: &Request<'_>) -> Result<Vec<Answer>> {
        self.answer(&self.select(rows)?, Some(rows), request)
    }

    fn distance(&self, a: u32, b: u32) -> Result<f64> {
        let (a, b) = (self.points().point(a as usize)?, self.points().point(b as usize)?);
        Ok(self.searcher.scan().metric().distance(a, b))
    }

    fn add(&mut self, data: &Data, watch: &Watch) -> Result<()> {
        Ok(self.searcher.extend(V::of(data)?, watch)?)
    }

    fn outgrown(&self) -> bool {
        has_outgrown(self.planned.rows, self.rows())
    }

    fn export(&self, rows: &[u32]) -> Result<Data> {
        Ok(self.select(rows)?.into_data())
    }

    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> lsh_core::Result<()> {
        writer.value(&(V::KIND, &self.planned))?;
        self.searcher.write(writer)
    }
}
