//! An engine as the index of a k-nearest-neighbour join.
//!
//! Under a bound, most records may have fewer than k neighbours. A query for the k nearest would
//! spend its time and its recall beyond the bound, so a range query is asked and cut to k instead.

use std::ops::Range;

use lsh_core::{Answer, Progress};
use lsh_join::{NearestIndex, Records as _};

use super::searched::Searched;
use crate::engine::{Engine, Purpose, Request, Want};
use crate::metric::definition::Score;
use crate::{DataKind, Options, Result, Structure};

/// A build costs about as much as this many queries of the exact scan: of vectors, and of others.
const FEWEST_QUERIES: (usize, usize) = (2000, 64);
/// The most queries, and the share of the rows, that show how many neighbours a bound leaves.
const SURVEYED: (usize, usize) = (256, 16);
/// Range queries that are asked at once. A few of them may have very many neighbours.
const RANGES_A_BATCH: usize = 1024;

pub(super) struct Ranked<'a> {
    records: &'a Searched<'a>,
    pub(super) engine: Box<dyn Engine>,
    k: usize,
    request: Request<'static>,
}

impl<'a> Ranked<'a> {
    pub(super) fn new(
        records: &'a Searched<'a>,
        rows: &[u32],
        queries: &[u32],
        k: usize,
    ) -> Result<Self> {
        let (goal, is_graph) = (records.goal, records.sides().split().is_none());
        let mut options =
            Options { best: Some(k + usize::from(is_graph)), ..records.options.clone() };
        let (mut purpose, mut request) =
            (goal.purpose(queries.len()), goal.request(rows.len(), &options));
        // The engine for edits ends its own search for the nearest at the bound.
        let stops = options.closeness.is_some() && goal.metric.definition().score == Score::Edits;
        // The engine that has weights keeps only the best as it goes, so any range suits it.
        let asks_ranges = options.closeness.is_some()
            && !stops
            && (options.weights.is_some() || ranges_are_short(records, rows, queries, k));
        if stops {
            request.want = Want::Nearest(k);
        } else if !asks_ranges {
            (purpose, request.want, options.closeness) = (Purpose::Index, Want::Nearest(k), None);
            let repays = match goal.metric.takes(DataKind::Dense) {
                true => goal.recall < 1.0 && queries.len() >= FEWEST_QUERIES.0,
                false => queries.len() >= FEWEST_QUERIES.1,
            };
            if !repays && options.family.is_none() && options.banding.is_none() {
                options.structure.get_or_insert(Structure::Scan);
            }
        }
        let engine = records.engine(rows, queries, purpose, options)?;
        records.note(engine.plan(Some(&request)));
        if is_graph && !asks_ranges {
            records.note(engine.plan(Some(&request.with_own_row(k))));
        }
        Ok(Self { records, engine, k, request })
    }

    fn cut(&self, mut answer: Answer) -> Answer {
        answer.neighbours.truncate(self.k);
        answer.neighbours.shrink_to_fit();
        answer
    }
}

/// Whether a sample says that listing all the neighbours within the bound costs little more than
/// listing `k`. The search itself meets any faulty record again, and refuses it.
fn ranges_are_short(records: &Searched<'_>, rows: &[u32], queries: &[u32], k: usize) -> bool {
    let (most, mut random) = (8 * k + 64, records.options.seed.derive(7).random());
    let mut draw = |from: &[u32], count| {
        Vec::from_iter(random.sample(from.len(), count).into_iter().map(|at| from[at]))
    };
    let mut survey = || {
        let (asking, held) = (draw(queries, SURVEYED.0), draw(rows, rows.len() / SURVEYED.1));
        let request = Request { recall: 1.0, ..records.goal.request(held.len(), &records.options) };
        let (scan, mut found) = (records.scan(&held)?, 0);
        let allowed = most * asking.len() / SURVEYED.1;
        for batch in asking.chunks(SURVEYED.1) {
            let answers = records.with(batch, |data| scan.search(&data, &request))?;
            found += answers.iter().map(|answer| answer.neighbours.len()).sum::<usize>();
            if found > allowed {
                break;
            }
        }
        Result::<_>::Ok(found <= allowed)
    };
    rows.len() <= most || survey().unwrap_or(false)
}

impl NearestIndex for Ranked<'_> {
    fn search(&self, rows: &[u32]) -> lsh_join::Result<Vec<Answer>> {
        let is_range = matches!(self.request.want, Want::Within(_));
        let mut answers = Vec::with_capacity(rows.len());
        for batch in rows.chunks(if is_range { RANGES_A_BATCH } else { usize::MAX }) {
            let found =
                self.records.with(batch, |data| self.engine.search(&data, &self.request))?;
            answers.extend(found.into_iter().map(|answer| self.cut(answer)));
        }
        Ok(answers)
    }

    fn graph(&self, rows: Range<u32>, progress: &dyn Progress) -> lsh_join::Result<Vec<Answer>> {
        if let Want::Nearest(_) = self.request.want {
            return Ok(self.engine.graph(rows, self.k, &self.request, progress)?);
        }
        let mut graph = Vec::with_capacity(rows.len());
        for batch in Vec::from_iter(rows).chunks(RANGES_A_BATCH) {
            let found = self.engine.search(&self.engine.export(batch)?, &self.request)?;
            for (mut answer, &row) in found.into_iter().zip(batch) {
                answer.neighbours.retain(|neighbour| neighbour.id != row);
                graph.push(self.cut(answer));
            }
            progress.advance(batch.len() as u64)?;
        }
        Ok(graph)
    }

    fn own_distance(&self, position: u32) -> lsh_join::Result<f64> {
        Ok(self.engine.distance(position, position)?)
    }
}
