//! One engine for each kind of data and structure, behind the interface that indexes and joins use.
//!
//! An engine knows rows and distances. Ids, removal and scores belong to its callers.

mod bits;
mod cells;
pub(crate) mod containers;
mod edit;
mod family;
mod hashed;
mod interface;
mod sets;
mod short_texts;
mod sparse;
mod symbols;
pub(crate) mod tfidf;
mod vectors;
mod weights;

use lsh_cells::Vectors as Dense;
pub(crate) use lsh_core::Want;
use lsh_core::store::Reader;
use lsh_core::{Filter, Matrix, Points, Ragged, SparseEntry, is_blank};
pub(crate) use lsh_index::planner::Purpose;

use self::bits::Bits;
pub(crate) use self::bits::plan_codes;
use self::cells::CellsEngine;
pub(crate) use self::cells::kernel as cells_kernel;
use self::containers::Containers;
use self::edit::Edit;
use self::hashed::Hashed;
pub(crate) use self::interface::{Engine, Kind, Request, demanded};
use self::interface::{constrain, has_outgrown, mismatch, spare_bytes, unavailable};
use self::sets::SetEngine;
pub(crate) use self::sets::shingled;
use self::short_texts::ShortTexts;
use self::symbols::Symbols;
use self::tfidf::TfIdfEngine;
pub(crate) use self::vectors::{VectorPlan, Vectors};
use self::weights::Weights;
use crate::metric::definition::Engine as Choice;
use crate::{Data, DataKind, Error, Metric, Options, Result, Structure};

/// A scan of one of `rows` records, which refuses all that an engine for all of them would.
pub(crate) fn example(
    (rows, select): (usize, impl Fn(&[u32]) -> Result<Data>),
    metric: Metric,
    options: &Options,
) -> Result<Box<dyn Engine>> {
    let (shingle, structure) = (options.shingle, Some(Structure::Scan));
    let options = Options { shingle, structure, p: options.p, ..Options::default() };
    for row in 0..rows {
        let record = select(&[row as u32])?;
        if !matches!(&record, Data::Texts(texts) if is_blank(texts.point(0)?)) {
            return build(record, metric, Purpose::Index, &options)
                .map_err(|it| it.renumber(|_| row));
        }
    }
    build(select(&[])?, metric, Purpose::Index, &options)
}

/// Refuses sample queries that an engine for `data` would refuse as queries, whether or not its
/// structure has a use for them.
pub(crate) fn check_samples(data: &Data, metric: Metric, options: &Options) -> Result<()> {
    let Some(samples) = options.sample_queries.as_ref().filter(|samples| !samples.is_empty())
    else {
        return Ok(());
    };
    let select = |rows: &[u32]| data.select(rows.iter().map(|&row| row as usize));
    let engine = example((data.len(), select), metric, options)?;
    let (want, filter, passing) = (Want::Within(0.0), Filter::default(), engine.rows());
    let request =
        Request { want, bound: None, recall: 1.0, guaranteed: true, filter, passing, limits: &[] };
    engine.search(samples, &request).map(drop).map_err(|error| {
        let cause = format!("the sample queries do not fit: {error}");
        match error {
            Error::Usage(_) => Error::Usage(cause),
            _ => lsh_core::Error::InvalidPoint(cause).into(),
        }
    })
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
    let choice = metric.engine(data.data_kind()).ok_or_else(refusal)?;
    if let Some(family) = options.family.filter(|_| !matches!(choice, Choice::Weights)) {
        return family::build(data, (metric, choice, family), purpose, options);
    }
    if metric.compares_sets()
        && purpose == Purpose::Index
        && let Some(engine) = ShortTexts::build(&data, metric, options)?
    {
        return Ok(Box::new(engine));
    }
    Ok(match (choice, data) {
        (Choice::Sets | Choice::Multisets, data) => {
            Box::new(SetEngine::build(data, metric, purpose, options)?)
        }
        (Choice::Weights, Data::Dense(rows)) => Box::new(Weights::build(rows, purpose, options)?),
        (Choice::Weights, Data::Sparse(rows)) => Box::new(Weights::build(rows, purpose, options)?),
        (Choice::Weights, _) => return Err(refusal()),
        (Choice::Vectors(vectors), Data::Dense(points)) => match cells::kernel(vectors, options) {
            Some(kernel) => {
                Box::new(CellsEngine::build(Dense::F32(points), metric, kernel, purpose, options)?)
            }
            None => vectors::build(points, metric, purpose, options)?,
        },
        (Choice::VectorsWithP(_), Data::Dense(points)) => {
            vectors::build(points, metric, purpose, options)?
        }
        (Choice::Vectors(vectors), Data::Sparse(points))
            if vectors.kernel == Some(lsh_cells::Distance::Cosine)
                && demanded(options)?.is_none() =>
        {
            sparse::build(points, metric, purpose, options)?
        }
        (Choice::Vectors(_) | Choice::VectorsWithP(_), Data::Sparse(points)) => {
            vectors::build(points, metric, purpose, options)?
        }
        (Choice::TfIdf, data) => Box::new(TfIdfEngine::build(data, purpose, options)?),
        (Choice::Containers, data) => Box::new(Containers::build(data, options)?),
        (Choice::Bits, Data::Bits(codes)) => Box::new(Bits::build(codes, purpose, options)?),
        (Choice::Symbols, data) => Box::new(Symbols::build(data, purpose, options)?),
        (Choice::Edit, Data::Texts(texts)) => Box::new(Edit::build(texts, purpose, options)?),
        (Choice::Vectors(_) | Choice::VectorsWithP(_) | Choice::Bits | Choice::Edit, _) => {
            return Err(refusal());
        }
    })
}

/// Like [`build`] for an index. Narrow rows are widened only for an engine that holds `f32`.
pub(crate) fn build_dense(
    points: Dense,
    metric: Metric,
    options: &Options,
) -> Result<Box<dyn Engine>> {
    let purpose = Purpose::Index;
    if let (Some(Choice::Vectors(vectors)), None) = (metric.engine(DataKind::Dense), options.family)
        && let Some(kernel) = cells::kernel(vectors, options)
    {
        return Ok(Box::new(CellsEngine::build(points, metric, kernel, purpose, options)?));
    }
    build(Data::Dense(points.into_wide()?), metric, purpose, options)
}

/// Reads what [`Engine::write`] or [`Engine::write_after`] wrote.
pub(crate) fn read(
    reader: &mut Reader<'_>,
    first: Option<&dyn Engine>,
) -> lsh_core::Result<Box<dyn Engine>> {
    Ok(match reader.value()? {
        kind @ (Kind::Jaccard | Kind::Multisets) => Box::new(SetEngine::read(kind, reader)?),
        Kind::WeightedDense => Box::new(Hashed::<Weights<Matrix<_>>>::read(reader)?),
        Kind::WeightedSparse => Box::new(Hashed::<Weights<Ragged<_>>>::read(reader)?),
        Kind::Containers => Box::new(Containers::read(reader)?),
        Kind::ShortTexts => Box::new(ShortTexts::read(reader)?),
        Kind::Family => family::read(reader)?,
        Kind::Cells => Box::new(CellsEngine::read(reader)?),
        Kind::HashedDense => vectors::read::<Matrix<f32>>(reader)?,
        Kind::HashedSparse => vectors::read::<Ragged<SparseEntry>>(reader)?,
        Kind::TfIdf => Box::new(TfIdfEngine::read(reader, None)?),
        Kind::TfIdfAfter => Box::new(TfIdfEngine::read(reader, first.and_then(Engine::weights))?),
        Kind::ListedSparse => Box::new(sparse::Listed::read(reader)?),
        Kind::Bits => Box::new(Bits::read(reader)?),
        Kind::Symbols => Box::new(Hashed::<Symbols>::read(reader)?),
        kind @ (Kind::Edit | Kind::EditV2 | Kind::EditV3) => Box::new(Edit::read(kind, reader)?),
    })
}
