//! One engine for each kind of data and structure, behind the interface that indexes and joins use.
//!
//! An engine knows rows and distances. Ids, removal and scores belong to its callers.

mod bits;
mod cells;
mod discrete;
mod edit;
mod hashed;

use std::fmt::Display;

pub(crate) use lsh_core::Want;
use lsh_core::store::{Reader, Writer};
use lsh_core::{Answer, Filter, Points};

use self::bits::Bits;
pub(crate) use self::bits::forecast_codes;
use self::discrete::{Discrete, SetEngine, Symbols};
use self::edit::Edit;
pub(crate) use self::hashed::{forecast_tables, forecast_vectors};
use crate::metric::definition::Engine as Choice;
use crate::{Data, Error, Metric, Options, Plan, Result, Structure, Watch};

/// What an engine is built for, which decides how much building is worth.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// Any number of queries of any kind, at any recall.
    Index,
    /// This many range queries, after which the engine is dropped.
    Join { radius: f64, recall: f64, queries: usize },
}

/// The validated settings of a batch of queries.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Request<'a> {
    pub(crate) want: Want,
    /// In (0, 1]; 1 means exact.
    pub(crate) recall: f64,
    /// An engine whose recall is calibrated must then answer in a way that theory backs.
    pub(crate) guaranteed: bool,
    pub(crate) filter: Filter<'a>,
    /// About how many rows pass the filter.
    pub(crate) passing: usize,
}

/// A searchable collection that owns its points.
pub(crate) trait Engine: Send + Sync {
    /// The number of rows.
    fn rows(&self) -> usize;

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
}

/// The error for records of another kind than an engine `holds`.
fn mismatch(holds: &str, given: &Data) -> Error {
    Error::Usage(format!("{holds} cannot be compared with {}", given.kind()))
}

/// The error for a structure that an engine does not offer.
fn unavailable(structure: Structure, subject: impl Display) -> Error {
    Error::Usage(format!("the structure {structure} is not available for {subject}"))
}

/// The structure that the options demand, by name or by giving k and L.
fn demanded(options: &Options) -> Result<Option<Structure>> {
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
fn spare_bytes(options: &Options, rows: usize, bytes: usize) -> Result<usize> {
    let budget = options.memory.and_then(|budget| usize::try_from(budget).ok());
    match budget.unwrap_or(usize::MAX).checked_sub(bytes) {
        Some(spare) => Ok(spare / rows.max(1)),
        None => Err(Error::Usage(format!("the records alone need {bytes} bytes of memory"))),
    }
}

/// Whether a plan made for `planned` rows is too old for `rows`. Rebuilding then costs a constant
/// share of adding.
fn has_outgrown(planned: usize, rows: usize) -> bool {
    rows > planned.saturating_mul(4)
}

/// Refuses sample queries that an engine for `data` would refuse as queries, whether or not its
/// structure has a use for them.
pub(crate) fn check_samples(data: &Data, metric: Metric, options: &Options) -> Result<()> {
    let Some(samples) = options.sample_queries.as_ref().filter(|samples| !samples.is_empty())
    else {
        return Ok(());
    };
    // One record shows the shape of all.
    let blank = |row| matches!(data, Data::Texts(texts) if texts.point(row).is_ok_and(is_blank));
    let row = (0..data.len()).find(|&row| !blank(row));
    let (shingle, structure) = (options.shingle, Some(Structure::Scan));
    let options = Options { shingle, structure, ..Options::default() };
    let engine = build(data.select(row.into_iter())?, metric, Purpose::Index, &options)
        .map_err(|error| error.renumber(|first| row.unwrap_or(first)))?;
    let (want, filter, passing) = (Want::Within(0.0), Filter::default(), engine.rows());
    let request = Request { want, recall: 1.0, guaranteed: true, filter, passing };
    engine.search(samples, &request).map(drop).map_err(|error| {
        let cause = format!("the sample queries do not fit: {error}");
        match error {
            Error::Usage(_) => Error::Usage(cause),
            _ => lsh_core::Error::InvalidPoint(cause).into(),
        }
    })
}

/// A blank string stands for a missing one, and matches nothing.
fn is_blank(string: &str) -> bool {
    string.trim_start().is_empty()
}

/// Chooses and builds the engine for `data`.
pub(crate) fn build(
    data: Data,
    metric: Metric,
    purpose: Purpose,
    options: &Options,
) -> Result<Box<dyn Engine>> {
    let kind = data.kind();
    let refusal = || Error::Usage(format!("{metric} cannot compare {kind}"));
    Ok(match (metric.engine(data.data_kind()).ok_or_else(refusal)?, data) {
        (Choice::Sets, data) => Box::new(SetEngine::build(data, purpose, options)?),
        (Choice::Vectors { cells: Some(distance) }, Data::Dense(points))
            if cells::serves(options) =>
        {
            Box::new(cells::CellsEngine::build(points, distance, purpose, options)?)
        }
        (Choice::Vectors { .. }, Data::Dense(points)) => {
            hashed::HashedDense::build(points, metric, purpose, options)?
        }
        (Choice::Vectors { .. }, Data::Sparse(points)) => {
            hashed::HashedSparse::build(points, metric, purpose, options)?
        }
        (Choice::Bits, Data::Bits(codes)) => Box::new(Bits::build(codes, purpose, options)?),
        (Choice::Symbols, data) => Box::new(Discrete::build(Symbols, data, purpose, options)?),
        (Choice::Edit, Data::Texts(texts)) => Box::new(Edit::build(texts, purpose, options)?),
        (Choice::Vectors { .. } | Choice::Bits | Choice::Edit, _) => return Err(refusal()),
    })
}

/// Reads what [`Engine::write`] wrote.
pub(crate) fn read(reader: &mut Reader<'_>) -> lsh_core::Result<Box<dyn Engine>> {
    match reader.value()? {
        // Sets
        Kind::Jaccard => Ok(Box::new(SetEngine::read(reader)?)),

        // Cells
        Kind::Cells => Ok(Box::new(cells::CellsEngine::read(reader)?)),

        // Hashed vectors
        Kind::HashedDense => hashed::HashedDense::read(reader),
        Kind::HashedSparse => hashed::HashedSparse::read(reader),

        // Codes and strings
        Kind::Bits => Ok(Box::new(Bits::read(reader)?)),
        Kind::Symbols => Ok(Box::new(Discrete::<Symbols>::read(reader)?)),
        kind @ (Kind::Edit | Kind::EditV2) => Ok(Box::new(Edit::read(kind, reader)?)),
    }
}
