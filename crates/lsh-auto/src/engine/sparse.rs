//! Sparse vectors under cosine, in inverted lists where those are cheaper than hashing.

use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Answer, Points, Progress as _, Ragged, SparseEntry};
use lsh_index::Search;
use lsh_index::sparse::CosineIndex;

use super::vectors::{self, VectorPlan, Vectors};
use super::{Engine, Kind, Purpose, Request, Want, has_outgrown, spare_bytes};
use crate::{Data, Metric, Options, Plan, Result, Watch};

/// The queries that show what the lists cost, and the neighbours that each wants unless it is known.
const PILOT: (usize, usize) = (32, 10);

pub(super) struct Listed {
    index: CosineIndex,
    planned_rows: usize,
}

pub(super) fn build(
    points: Ragged<SparseEntry>,
    metric: Metric,
    purpose: Purpose,
    options: &Options,
) -> Result<Box<dyn Engine>> {
    let rows = points.len();
    if spare_bytes(options, rows, 3 * CosineIndex::bytes(&points)).is_err() {
        return vectors::build(points, metric, purpose, options);
    }
    let index = CosineIndex::build_reordered(points)?;
    let samples = options.sample_queries.as_ref().filter(|samples| !samples.is_empty());
    let samples = samples.map(Ragged::of).transpose()?;
    let asking = samples.unwrap_or(index.vectors());
    let pilot = options.seed.derive(8).random().sample(asking.len(), PILOT.0);
    let pilot = pilot.into_iter().map(|row| asking.point(row)).collect::<Result<Vec<_>, _>>()?;
    let cost = match options.closeness {
        Some(closeness) => index.query_cost(&pilot, usize::MAX, metric.radius(closeness)?),
        None => index.query_cost(&pilot, options.best.unwrap_or(PILOT.1), f64::MAX),
    }?;
    let hashed = VectorPlan::sampled(index.vectors(), samples, metric, purpose, options)?;
    if cost < hashed.design.query_cost() {
        return Ok(Box::new(Listed { index, planned_rows: rows }));
    }
    vectors::build_planned(index.into_vectors(), Some(hashed), metric, purpose, options)
}

impl Listed {
    pub(super) fn read(reader: &mut Reader<'_>) -> lsh_core::Result<Self> {
        Ok(Self { planned_rows: reader.value()?, index: CosineIndex::read(reader)? })
    }
}

impl Engine for Listed {
    fn rows(&self) -> usize {
        self.index.vectors().len()
    }

    fn plan(&self, _: Option<&Request<'_>>) -> Plan {
        Plan::scan(Metric::Cosine).detail("with", "postings")
    }

    fn search(&self, queries: &Data, request: &Request<'_>) -> Result<Vec<Answer>> {
        let (k, radius) = match request.want {
            Want::Nearest(k) => (k, f64::MAX),
            Want::Within(radius) => (usize::MAX, radius),
        };
        let search = Search::new().filter(request.filter);
        Ok(lsh_index::batch(Ragged::of(queries)?, |query| {
            self.index.search(query, k, radius, &search)
        })?)
    }

    fn distance(&self, a: u32, b: u32) -> Result<f64> {
        Ok(self.index.distance(a, b)?)
    }

    fn add(&mut self, data: &Data, watch: &Watch) -> Result<()> {
        watch.stage("adding", data.len() as u64);
        watch.advance(data.len() as u64)?;
        Ok(self.index.extend(Ragged::of(data)?)?)
    }

    fn outgrown(&self) -> bool {
        has_outgrown(self.planned_rows, self.rows())
    }

    fn export(&self, rows: &[u32]) -> Result<Data> {
        let rows = rows.iter().map(|&row| self.index.vectors().point(row as usize));
        Ok(Data::Sparse(rows.collect::<Result<_, _>>()?))
    }

    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> lsh_core::Result<()> {
        writer.value(&(Kind::ListedSparse, self.planned_rows))?;
        self.index.write(writer)
    }
}
