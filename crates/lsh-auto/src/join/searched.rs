//! Engines as the indexes of `lsh-join`'s index nested-loop join.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use lsh_core::{Answer, Points};
use lsh_index::sparse::Job;
use lsh_join::{Comparison, Indexable, RangeIndex, Records, Sides};
use lsh_minhash::Shingler;

use super::jaccard;
use crate::engine::{self, Engine, Purpose, Request};
use crate::goal::Goal;
use crate::metric::definition::{Cleaning, Engine as Choice, Score, Unmatched};
use crate::{Data, Error, Family, Input, Options, Plan, Result, Shingle, Structure, Warning};

/// Calibrating cells costs about as much as scanning this many pairs.
const SCANNED_PAIRS: u64 = 1 << 26;
const SAMPLE_QUERIES: usize = 1000;
/// Close pairs are drawn from the sample queries, which must hold their share of any rare hubs.
const PAIRED_QUERIES: u64 = 1 << 16;

pub(super) struct Searched<'a> {
    inputs: Vec<Input<'a>>,
    sides: Sides,
    bytes: u64,
    pub(super) goal: Goal,
    pub(super) options: Options,
    /// The plan with the weakest promise so far.
    plan: Mutex<Option<Plan>>,
    /// The records that match nothing, of which nobody has been told yet.
    blanks: AtomicUsize,
}

impl<'a> Searched<'a> {
    pub(super) fn new(
        first: Input<'a>,
        second: Option<Input<'a>>,
        goal: Goal,
        options: &Options,
    ) -> Result<Self> {
        let sides = Sides::new(first.records(), second.as_ref().map(Input::records))?;
        let inputs: Vec<_> = [first].into_iter().chain(second).collect();
        let bytes = inputs.iter().map(Input::bytes).sum();
        let fits = options.memory.is_none_or(|budget| bytes <= budget / 4);
        let load = |input: Input<'a>| match input {
            Input::Data(data) => Ok(data.shared().into()),
            _ if fits => input.into_data().map(|data| data.shared().into()),
            _ => Ok(input),
        };
        let inputs: Vec<_> = inputs.into_iter().map(load).collect::<Result<_>>()?;
        let mut options = Options { sample_queries: None, ..options.clone() };
        // The shingle and the weights define the distance, so every part must use the whole's.
        let is_weighted =
            matches!(goal.metric.engine(inputs[0].select(&[])?.data_kind()), Some(Choice::TfIdf));
        if is_weighted {
            engine::tfidf::fit(&inputs, &mut options)?;
        }
        if options.shingle.is_none()
            && matches!(goal.metric.definition().cleaning, Cleaning::Shingles)
        {
            options.shingle = jaccard::default_shingle(&inputs, sides)?;
        }
        // An engine holds a text as its set, with a word of eight bytes for each shingle.
        let bytes = match options.shingle.map(Shingle::plain) {
            Some(Shingle::Words(_)) => 2 * bytes,
            Some(_) => 8 * bytes,
            None => bytes,
        };
        // A weighted vector takes as much as a set, and its lists as much again.
        let bytes = if is_weighted { 2 * bytes } else { bytes };
        // Signatures outweigh short strings, and a part with no room for them is scanned.
        let is_signed = goal.metric.definition().score == Score::Edits;
        let bytes = if is_signed { bytes + 64 * sides.rows() as u64 } else { bytes };
        Ok(Self { inputs, sides, bytes, goal, options, plan: Mutex::default(), blanks: 0.into() })
    }

    /// The plan that stands for the whole join. Records that all had a copy or matched nothing may
    /// never have needed one.
    pub(super) fn finish(mut self) -> Result<Plan> {
        if self.plan.get_mut().is_ok_and(|plan| plan.is_none()) {
            self.build(&Vec::from_iter((0..self.sides.rows() as u32).take(1)), &[])?;
        }
        let plan = self.plan.into_inner().unwrap_or_else(PoisonError::into_inner);
        Ok(plan.unwrap_or_else(|| Plan::scan(self.goal.metric)))
    }

    /// Runs `work` on copies of `rows`, which lie in one input. An error names the row there.
    pub(super) fn with<T>(&self, rows: &[u32], work: impl FnOnce(Data) -> Result<T>) -> Result<T> {
        let side = rows.first().map_or(0, |&row| self.sides.locate(row).0);
        let positions: Vec<u32> = rows.iter().map(|&row| self.sides.locate(row).1 as u32).collect();
        work(self.inputs[side].select(&positions)?)
            .map_err(|error| error.renumber(|at| positions[at] as usize))
    }

    /// The engine for `rows`, which `queries` will search.
    pub(super) fn engine(
        &self,
        rows: &[u32],
        queries: &[u32],
        purpose: Purpose,
        mut options: Options,
    ) -> Result<Box<dyn Engine>> {
        self.warn_of_blanks();
        let engine = self.with(rows, |data| {
            let vectors = options.vectors(self.goal.metric, data.data_kind()).ok();
            let has_cells = matches!(data, Data::Dense(_))
                && vectors.is_some_and(|it| engine::cells_kernel(it, &options).is_some());
            if has_cells && options.family.is_none() && self.is_small_block(rows, queries) {
                options.structure.get_or_insert(Structure::Scan);
            }
            if rows != queries {
                // The recall is calibrated on the side that asks.
                let drawn = options
                    .seed
                    .derive(6)
                    .random()
                    .sample(queries.len(), self.samples(queries.len()));
                options.sample_queries =
                    Some(self.with(&Vec::from_iter(drawn.iter().map(|&at| queries[at])), Ok)?);
                // The search meets any fault among them again, and names its row.
                let fit = engine::check_samples(&data, self.goal.metric, &options).is_ok();
                options.sample_queries.take_if(|_| !fit);
            }
            // One part of the records may be far longer than the others, or the budget too small.
            options.memory = options.memory.map(|budget| budget.max(data.size() * 3 / 2));
            engine::build(data, self.goal.metric, purpose, &options)
        });
        engine.map_err(|error| self.first_fault(rows).unwrap_or(error))
    }

    /// Whether these are one of many blocks, too small to repay the calibration of cells.
    pub(super) fn is_small_block(&self, rows: &[u32], queries: &[u32]) -> bool {
        self.options.blocks.is_some() && (rows.len() as u64 * queries.len() as u64) < SCANNED_PAIRS
    }

    /// How many of the queries calibrate an engine. More than the usual take at most a sixteenth
    /// of the memory.
    fn samples(&self, queries: usize) -> usize {
        let wanted = match (self.options.family, &self.options.weights) {
            (Some(Family::Dbh), _) => PAIRED_QUERIES,
            (_, Some(_)) => Job::sample_size(queries) as u64,
            (_, None) => return SAMPLE_QUERIES,
        };
        let each = (self.bytes / self.sides.rows().max(1) as u64).max(1);
        let room = self.options.memory.map_or(u64::MAX, |budget| budget / 16 / each);
        SAMPLE_QUERIES.max(room.min(wanted) as usize)
    }

    /// Makes `plan` that of the whole join, unless one before it promised no more.
    pub(super) fn note(&self, plan: Plan) {
        let mut weakest = self.plan.lock().unwrap_or_else(PoisonError::into_inner);
        if weakest.as_ref().is_none_or(|known| plan.promise.is_weaker_than(known.promise)) {
            self.options.watch.planned(weakest.insert(plan));
        } else if let Some(known) = weakest.as_mut().filter(|_| self.options.blocks.is_some())
            // Threads plan blocks in any order, which must not decide between equals.
            && known.promise == plan.promise
            && plan.to_string() < known.to_string()
        {
            *known = plan;
        }
    }

    /// An exact scan of `rows`, which lie in one input.
    pub(super) fn scan(&self, rows: &[u32]) -> Result<Box<dyn Engine>> {
        let Options { shingle, normalisation, p, weights, closeness, .. } = self.options.clone();
        let structure = Some(Structure::Scan);
        let options = Options {
            shingle,
            normalisation,
            p,
            weights,
            closeness,
            structure,
            ..Options::default()
        };
        self.with(rows, |data| engine::build(data, self.goal.metric, Purpose::Index, &options))
    }

    /// Engines hold records to the shape of their first. So the one at fault shows when `rows` are
    /// in order, after the first of their input.
    fn first_fault(&self, rows: &[u32]) -> Option<Error> {
        let first = rows.first().map(|&row| row - self.sides.locate(row).1 as u32)?;
        let mut rows = [&[first], rows].concat();
        rows.sort_unstable();
        self.scan(&rows).err()
    }

    pub(super) fn warn_of_blanks(&self) {
        if let (zeros @ 1.., Unmatched::ZeroVectors) =
            (self.blanks.swap(0, Relaxed), self.goal.metric.definition().unmatched)
        {
            self.options.watch.warn(&Warning::ZeroVectors(zeros));
        }
    }
}

impl Records for Searched<'_> {
    fn sides(&self) -> Sides {
        self.sides
    }

    fn bytes(&self) -> u64 {
        self.bytes
    }

    fn read(
        &self,
        rows: Range<usize>,
        visit: &mut dyn FnMut(Option<&[u8]>),
    ) -> lsh_join::Result<()> {
        let (side, start) = self.sides.locate(rows.start as u32);
        let (data, rows) = match &self.inputs[side] {
            Input::Data(data) => (data, start..start + rows.len()),
            input => {
                (&input.select(&Vec::from_iter((start as u32..).take(rows.len())))?, 0..rows.len())
            }
        };
        let Options { shingle, normalisation, .. } = self.options;
        let shingler = shingle.and_then(|shingle| Shingler::new(shingle, normalisation).ok());
        for row in rows {
            let is_blank = match (data, shingler) {
                (Data::Texts(texts), Some(shingler)) if shingler.is_blank(texts.point(row)?) => {
                    true
                }
                _ => data.is_blank(row, self.goal.metric, normalisation),
            };
            self.blanks.fetch_add((is_blank && data.is_vectors()).into(), Relaxed);
            visit(Some(data.bytes(row)?).filter(|_| !is_blank));
        }
        Ok(())
    }
}

impl Indexable for Searched<'_> {
    fn identical_score(&self) -> Option<f64> {
        self.goal.metric.identical_score().map(|_| self.goal.score(0.0))
    }

    fn build(&self, rows: &[u32], queries: &[u32]) -> lsh_join::Result<Box<dyn RangeIndex + '_>> {
        let (purpose, request) =
            (self.goal.purpose(queries.len()), self.goal.request(rows.len(), &self.options));
        let engine = self.engine(rows, queries, purpose, self.options.clone())?;
        self.note(engine.plan(Some(&request)));
        Ok(Box::new(Built { records: self, engine, request }))
    }

    fn compare(&self, pairs: &[(u32, u32)]) -> lsh_join::Result<Vec<Comparison>> {
        let mut rows: Vec<u32> = pairs.iter().flat_map(|&(a, b)| [a, b]).collect();
        rows.sort_unstable();
        rows.dedup();
        let (first, second) =
            rows.split_at(rows.partition_point(|&row| self.sides.locate(row).0 == 0));
        let (goal, mut engine) = (self.goal, self.scan(first)?);
        if !second.is_empty() {
            self.with(second, |data| engine.add(&data, &Options::default().watch))?;
        }
        let place = |row: u32| rows.partition_point(|&other| other < row) as u32;
        let compare = |&(a, b): &(u32, u32)| match engine.distance(place(a), place(b))? {
            distance if distance <= goal.radius => Ok(Comparison::Close(goal.score(distance))),
            distance => Ok::<_, Error>(Comparison::Apart(goal.score(distance))),
        };
        Ok(pairs.iter().map(compare).collect::<Result<_>>()?)
    }
}

struct Built<'a> {
    records: &'a Searched<'a>,
    engine: Box<dyn Engine>,
    request: Request<'static>,
}

impl Built<'_> {
    fn scored(&self, mut answers: Vec<Answer>) -> Vec<Answer> {
        let neighbours = answers.iter_mut().flat_map(|answer| &mut answer.neighbours);
        neighbours.for_each(|found| found.distance = self.records.goal.score(found.distance));
        answers
    }
}

impl RangeIndex for Built<'_> {
    fn search(&self, rows: &[u32]) -> lsh_join::Result<Vec<Answer>> {
        Ok(self.scored(self.records.with(rows, |data| self.engine.search(&data, &self.request))?))
    }

    fn search_after(&self, positions: &[u32]) -> lsh_join::Result<Vec<Answer>> {
        Ok(self.scored(self.engine.search_after(positions, &self.request)?))
    }

    fn is_close(&self, a: u32, b: u32) -> lsh_join::Result<bool> {
        Ok(self.engine.distance(a, b)? <= self.records.goal.radius)
    }
}
