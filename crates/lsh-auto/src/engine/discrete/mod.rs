//! The engine for sets and for strings of equal length, whose recall follows from a collision law.

mod jaccard;
mod layout;
mod postings;
mod sets;
mod symbols;

use bytemuck::Pod;
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Answer, CollisionLaw, Metric, Points, Ragged};
use lsh_index::{FamilySketcher, Scan};
use lsh_minhash::{BBit, MinWise};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) use self::jaccard::SetEngine;
pub(crate) use self::symbols::Symbols;
use super::hashed::{Layout, Searcher, watched};
use super::{Engine, Kind, Purpose, Request, has_outgrown};
use crate::{Data, Options, Plan, Result, Watch};

/// How one kind of record becomes a row of elements, and how such rows are compared and hashed.
pub(crate) trait Space: Serialize + DeserializeOwned + Send + Sync + 'static {
    type Element: Pod + Send + Sync;
    type Distance: Metric<[Self::Element]> + Default + Serialize + DeserializeOwned;
    type Family: MinWise<Point = [Self::Element]>
        + CollisionLaw
        + Clone
        + Serialize
        + DeserializeOwned;

    const KIND: Kind;
    const METRIC: crate::Metric;
    /// The most levels in a tree. Fewer leave more of a key's bits to each.
    const MAX_DEPTH: usize;
    /// The distance that an index is tuned for unless the user names one, as a collision probability.
    const USUAL_COLLISION: f64;
    /// About how many nanoseconds a true distance takes for each element of a row.
    const ELEMENT_COST: f64;

    /// The rows for `data`, which must be comparable with the rows `held`.
    fn encode(&self, data: &Data, held: &Ragged<Self::Element>) -> Result<Ragged<Self::Element>>;

    /// Records that [`encode`](Self::encode) turns into `rows`.
    fn decode(rows: Vec<&[Self::Element]>) -> Result<Data>;

    fn family(rows: &Ragged<Self::Element>) -> Result<Self::Family>;

    /// Adds what only the space knows to a plan.
    fn describe(&self, plan: Plan) -> Plan;
}

type Sketches<S> = FamilySketcher<BBit<<S as Space>::Family>>;

pub(crate) struct Discrete<S: Space> {
    space: S,
    searcher: Searcher<S::Family, Ragged<S::Element>, S::Distance, Sketches<S>>,
    planned_rows: usize,
}

impl<S: Space> Discrete<S> {
    pub(crate) fn build(space: S, data: Data, purpose: Purpose, options: &Options) -> Result<Self> {
        let rows = space.encode(&data, &Ragged::default())?;
        drop(data);
        let planned_rows = if rows.elements() == 0 { 0 } else { rows.len() };
        let family = S::family(&rows)?;
        let job = layout::Job::survey::<S>(&rows, &family, purpose, options)?;
        let chosen = job.choose(options)?;
        // The family of no elements is a guess, and the next rows added bring a new plan.
        let (layout, sketch_words) = if planned_rows == 0 { (Layout::Scan, 0) } else { chosen };
        let mut scan = Scan::new(rows, S::Distance::default())?
            .with_distance_cost(job.candidate_cost())?
            .with_scan_cost(job.distance_cost)?;
        let mut sketcher = None;
        if sketch_words > 0 {
            let parity = BBit::new(family.clone(), 1)?;
            sketcher = Some(FamilySketcher::new(parity, sketch_words, options.seed)?);
            scan = watched(scan, "sketching", &options.watch);
        }
        let scan = scan.with_optional_sketches(sketcher)?;
        let searcher = Searcher::build(scan, family, layout, options.seed, &options.watch)?;
        Ok(Self { space, searcher, planned_rows })
    }

    pub(crate) fn read(reader: &mut Reader<'_>) -> lsh_core::Result<Self> {
        let (space, planned_rows) = reader.value()?;
        Ok(Self { space, planned_rows, searcher: Searcher::read(reader)? })
    }

    fn points(&self) -> &Ragged<S::Element> {
        self.searcher.scan().points()
    }
}

impl<S: Space> Engine for Discrete<S> {
    fn rows(&self) -> usize {
        self.points().len()
    }

    fn plan(&self, request: Option<&Request<'_>>) -> Plan {
        self.space.describe(self.searcher.plan(S::METRIC, request))
    }

    fn search(&self, queries: &Data, request: &Request<'_>) -> Result<Vec<Answer>> {
        let queries = self.space.encode(queries, self.points())?;
        Ok(lsh_index::batch(&queries, |query| self.searcher.answer(query, None, request))?)
    }

    fn search_after(&self, rows: &[u32], request: &Request<'_>) -> Result<Vec<Answer>> {
        Ok(lsh_index::batch(&rows.to_vec(), |&row| {
            self.searcher.answer(self.points().point(row as usize)?, Some(row), request)
        })?)
    }

    fn distance(&self, a: u32, b: u32) -> Result<f64> {
        let (a, b) = (self.points().point(a as usize)?, self.points().point(b as usize)?);
        Ok(self.searcher.scan().metric().distance(a, b))
    }

    fn add(&mut self, data: &Data, watch: &Watch) -> Result<()> {
        let rows = self.space.encode(data, self.points())?;
        Ok(self.searcher.extend(&rows, watch)?)
    }

    fn outgrown(&self) -> bool {
        has_outgrown(self.planned_rows, self.rows())
    }

    fn export(&self, rows: &[u32]) -> Result<Data> {
        let rows = rows.iter().map(|&row| self.points().point(row as usize));
        S::decode(rows.collect::<Result<_, _>>()?)
    }

    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> lsh_core::Result<()> {
        writer.value(&(S::KIND, &self.space, self.planned_rows))?;
        self.searcher.write(writer)
    }
}
