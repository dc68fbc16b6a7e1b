//! What every engine offers, and the checks that they share.

use std::fmt::Display;
use std::ops::Range;
use std::sync::Arc;

use lsh_core::store::Writer;
use lsh_core::{Answer, Filter, Progress, Want};
use lsh_index::planner::{Demand, Job};
use lsh_index::sparse::TfIdf;

use crate::{Closeness, Data, Error, Family, Metric, Options, Plan, Result, Structure, Watch};

/// The rows of a graph that ask at once.
const GRAPH_BATCH: usize = 16_384;

/// The validated settings of a batch of queries.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Request<'a> {
    pub(crate) want: Want,
    /// The threshold or radius that the user gave. An engine may leave out what lies beyond it.
    pub(crate) bound: Option<Closeness>,
    /// In (0, 1]; 1 means exact.
    pub(crate) recall: f64,
    /// An engine whose recall is calibrated must then answer in a way that theory backs.
    pub(crate) guaranteed: bool,
    pub(crate) filter: Filter<'a>,
    /// About how many rows pass the filter.
    pub(crate) passing: usize,
    /// For each query, if any, a distance beyond which an engine may leave out the nearest.
    pub(crate) limits: &'a [f64],
}

impl<'a> Request<'a> {
    /// No theory backs a calibration, so there a guaranteed request is answered exactly.
    pub(super) fn calibrated_recall(&self) -> f64 {
        if self.guaranteed { 1.0 } else { self.recall }
    }

    /// What finds the `k` nearest others at this recall, for a query that also finds itself.
    pub(crate) fn with_own_row(&self, k: usize) -> Self {
        let recall = 1.0 - (1.0 - self.recall) * k as f64 / (k + 1) as f64;
        Self { want: Want::Nearest(k + 1), recall, ..*self }
    }

    pub(super) fn for_cells(&self) -> lsh_cells::Search<'a> {
        let search = match self.want {
            Want::Nearest(k) => lsh_cells::Search::nearest(k),
            Want::Within(radius) => lsh_cells::Search::within(radius),
        };
        search
            .recall(self.calibrated_recall())
            .filter(self.filter, self.passing)
            .limits(self.limits)
    }
}

/// A searchable collection that owns its points.
pub(crate) trait Engine: Send + Sync {
    /// The number of rows.
    fn rows(&self) -> usize;

    /// The family that the user named, which a new plan must keep.
    fn family(&self) -> Option<Family> {
        None
    }

    /// The weights that define the distance, which a new plan must keep.
    fn weights(&self) -> Option<Arc<TfIdf>> {
        None
    }

    /// What cuts the texts, if it may clean them more than the options said.
    fn shingler(&self) -> Option<lsh_minhash::Shingler> {
        None
    }

    /// The number and the bytes of the texts that it holds in place of their sets.
    fn texts(&self) -> (usize, usize) {
        (0, 0)
    }

    /// Tells `watch` of the queries that cannot find what a user expects.
    fn warn_of(&self, _queries: &Data, _watch: &Watch) {}

    /// The bytes that it holds beside those that it would store.
    fn unstored_bytes(&self) -> usize {
        0
    }

    /// The chance that the tables for `request` find a row at `distance`, if a law gives it.
    fn chance(&self, _request: &Request<'_>, _distance: f64) -> Option<f64> {
        None
    }

    /// What answers `request`, or what was built if there is none.
    fn plan(&self, request: Option<&Request<'_>>) -> Plan;

    /// Answers each query, in parallel unless there is only one. An answer does not depend on the
    /// other queries of its batch. Errors name the query's row.
    fn search(&self, queries: &Data, request: &Request<'_>) -> Result<Vec<Answer>>;

    /// For each of `rows`, its neighbours among the later rows.
    fn search_after(&self, rows: &[u32], request: &Request<'_>) -> Result<Vec<Answer>> {
        let mut answers = self.search(&self.export(rows)?, request)?;
        for (answer, &row) in answers.iter_mut().zip(rows) {
            answer.neighbours.retain(|neighbour| neighbour.id > row);
        }
        Ok(answers)
    }

    /// For each of `rows`, the `k` nearest other rows, as `request` wants. They are all the rows
    /// unless memory is short, and each is a step of `progress`.
    fn graph(
        &self,
        rows: Range<u32>,
        k: usize,
        request: &Request<'_>,
        progress: &dyn Progress,
    ) -> Result<Vec<Answer>> {
        graph_by_queries(self, rows, k, request, progress)
    }

    /// The true distance between two rows.
    fn distance(&self, a: u32, b: u32) -> Result<f64>;

    /// Appends rows without rehashing the old ones, and keeps the recall promise. After a refused
    /// row or a cancellation the engine is unchanged. The caller has verified any stored blocks.
    fn add(&mut self, data: &Data, watch: &Watch) -> Result<()>;

    /// Whether a fresh build would now serve much better. The caller then rebuilds from `export`.
    fn outgrown(&self) -> bool;

    /// Copies of `rows`, in a form that `build` and `search` accept and that gives equal distances.
    fn export(&self, rows: &[u32]) -> Result<Data>;

    /// Writes the engine's [`Kind`], then whatever its reader needs.
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> lsh_core::Result<()>;

    /// Like [`write`](Self::write), without what the engine of the `first` segment has too.
    fn write_after<'a>(&'a self, _first: &dyn Engine, to: &mut Writer<'a>) -> lsh_core::Result<()> {
        self.write(to)
    }
}

/// A [graph](Engine::graph) from one query for each row.
pub(super) fn graph_by_queries(
    engine: &(impl Engine + ?Sized),
    rows: Range<u32>,
    k: usize,
    request: &Request<'_>,
    progress: &dyn Progress,
) -> Result<Vec<Answer>> {
    let (mut graph, request) = (Vec::with_capacity(rows.len()), request.with_own_row(k));
    for batch in Vec::from_iter(rows).chunks(GRAPH_BATCH) {
        for (mut answer, &row) in
            engine.search(&engine.export(batch)?, &request)?.into_iter().zip(batch)
        {
            // A row need not be among its own nearest.
            answer.neighbours.retain(|neighbour| neighbour.id != row);
            answer.neighbours.truncate(k);
            graph.push(answer);
        }
        progress.advance(batch.len() as u64)?;
    }
    Ok(graph)
}

/// The tag of a stored engine. The order is part of the file format: add only at the end.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Kind {
    Jaccard,
    Cells,
    HashedDense,
    HashedSparse,
    Bits,
    Symbols,
    Edit,
    /// With text cleaning, and a calibration of its own for range queries.
    EditV2,
    /// A family that the user named, over records of one of the kinds above.
    Family,
    /// Like `Jaccard`, with the repeats of each record numbered.
    Multisets,
    WeightedDense,
    WeightedSparse,
    TfIdf,
    Containers,
    /// With signatures.
    EditV3,
    ListedSparse,
    /// With the weights of the first segment.
    TfIdfAfter,
    ShortTexts,
}

/// The error for records of another kind than an engine `holds`.
pub(super) fn mismatch(holds: &str, given: &Data) -> Error {
    Error::Usage(format!("{holds} cannot be compared with {}", given.kind()))
}

/// The error for a structure that an engine does not offer.
pub(super) fn unavailable(structure: Structure, subject: impl Display) -> Error {
    Error::Usage(format!("the structure {structure} is not available for {subject}"))
}

/// The structure that the options demand, by name or by giving k and L.
pub(crate) fn demanded(options: &Options) -> Result<Option<Structure>> {
    match (options.structure, options.banding) {
        (None, Some(_)) => Ok(Some(Structure::Tables)),
        (structure @ Some(Structure::Tables | Structure::Forest), _) | (structure, None) => {
            Ok(structure)
        }
        (Some(other), Some(_)) => {
            Err(Error::Usage(format!("the structure {other} has no k and L")))
        }
    }
}

/// What the memory budget leaves for each of `rows` records that take `bytes` bytes together.
pub(super) fn spare_bytes(options: &Options, rows: usize, bytes: usize) -> Result<usize> {
    let budget = options.memory.and_then(|budget| usize::try_from(budget).ok());
    match budget.unwrap_or(usize::MAX).checked_sub(bytes) {
        Some(spare) => Ok(spare / rows.max(1)),
        None => Err(Error::Usage(format!("the records alone need {bytes} bytes of memory"))),
    }
}

/// `job` under the options. A refusal of their structure names the records as `subject`.
pub(super) fn constrain(job: Job, metric: Metric, options: &Options, subject: &str) -> Result<Job> {
    let only = metric.definition().families.is_empty().then_some(Structure::Scan);
    let demand = demanded(options)?.or(only).map(|structure| match structure {
        Structure::Scan => Ok(Demand::Scan),
        _ if only.is_some() => Err(unavailable(structure, metric)),
        Structure::SketchScan => Ok(Demand::SketchScan),
        Structure::Tables => Ok(Demand::Tables(options.banding)),
        Structure::Forest => Ok(Demand::Forest(options.banding)),
        Structure::Cells | Structure::MultiIndex | Structure::Signatures => {
            Err(unavailable(structure, subject))
        }
    });
    spare_bytes(options, job.rows(), job.point_bytes())?;
    let radius = options.closeness.map(|closeness| metric.radius(closeness)).transpose()?;
    Ok(job.radius(radius).demand(demand.transpose()?).memory(options.memory))
}

/// Whether a plan made for `planned` rows is too old for `rows`. Rebuilding then costs a constant
/// share of adding.
pub(super) fn has_outgrown(planned: usize, rows: usize) -> bool {
    rows > planned.saturating_mul(4)
}
