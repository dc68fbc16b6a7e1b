//! What each pair source would choose and cost.

use lsh_core::Progress as _;
use lsh_core::store::Writer;
use lsh_core::{Answer, MAX_POINTS, check};
use lsh_join::jaccard::Estimate;
use lsh_join::{IndexedSource, NearestIndex, PairSource as _, Records as _};

use super::descent::Descended;
use super::jaccard;
use super::model::{forecast_codes, forecast_tables, forecast_vectors};
use super::ranked::Ranked;
use super::searched::Searched;
use crate::engine::{self, Engine};
use crate::forecast::unrelated_distance;
use crate::goal::Goal;
use crate::metric::definition::{Model, PairSource};
use crate::{Assumptions, Curve, Data, DataKind, Error, Forecast, Input, Metric, Options, Result};

/// The records whose searches stand for all.
const SAMPLE: usize = 256;

/// The searches whose neighbours are in memory at once.
const BATCH: usize = 16;

const USUAL_DIMENSIONS: usize = 128;
const USUAL_BITS: usize = 64;

/// Plans [`pairs`](crate::pairs) of `input`, and estimates its cost from a sample.
///
/// Except under Jaccard and for tables, this builds the structure and tries it on some records.
///
/// # Errors
///
/// As for [`pairs`](crate::pairs).
pub fn forecast(input: Input<'_>, options: &Options) -> Result<Forecast> {
    crate::goal::check_size(input.records())?;
    let goal = Goal::new(input.default_metric()?, options)?;
    match goal.pair_source(input.kind()?, options) {
        PairSource::Banding => of_sets(&input, goal, options),
        PairSource::Prefixes => super::containment::forecast(&input, None, goal, options),
        PairSource::Search => of_search(input, goal, options),
    }
}

/// Plans [`neighbours`](crate::neighbours) of `input`: builds the structure, and tries it on some
/// records. Without a threshold or a radius, the forecast's closeness is a radius of `f64::MAX`.
///
/// # Errors
///
/// As for [`neighbours`](crate::neighbours).
pub fn forecast_neighbours(input: Input<'_>, k: usize, options: &Options) -> Result<Forecast> {
    crate::goal::check_size(input.records())?;
    check::count("k", k, usize::MAX)?;
    let (records, goal) = (input.records(), Goal::nearest(input.default_metric()?, options)?);
    if goal.metric.definition().pairs == PairSource::Prefixes {
        return super::containment::forecast(&input, Some(k), goal, options);
    }
    let (searched, rows) = distinct(input, goal, options)?;
    let (k, mut memory) = (k.min(rows.len()).max(1), searched.bytes());
    let index: Box<dyn NearestIndex> = match Descended::new(&searched, &rows, &rows, k)? {
        Some(graph) => Box::new(graph),
        None => {
            let ranked = Ranked::new(&searched, &rows, &rows, k)?;
            memory = size(&*ranked.engine)?;
            Box::new(ranked)
        }
    };
    let candidates = sampled_candidates(rows.len(), options, |batch| {
        let graphs = batch.iter().map(|&row| index.graph(row..row + 1, &()));
        Ok(graphs.collect::<Result<Vec<_>, _>>()?.concat())
    })?;
    drop(index);
    let mut forecast = Forecast::new(records, goal, searched.finish()?, memory);
    forecast.curve.take_if(|_| options.closeness.is_none());
    Ok(Forecast { candidates, ..forecast })
}

/// Like [`forecast`], without data. Vectors are planned as tables unless `options` say otherwise,
/// since only data can tell what cells would do.
///
/// # Errors
///
/// A number is out of range, or the options need the data or contradict each other.
pub fn forecast_without_data(supposed: &Assumptions, options: &Options) -> Result<Forecast> {
    let Assumptions { records, dimensions, unrelated } = *supposed;
    check::count("the number of records", records, MAX_POINTS)?;
    check::count("the number of dimensions", dimensions.unwrap_or(1), 1 << 24)?;
    let goal = Goal::new(Metric::Jaccard, options)?;
    let source = goal.pair_source(DataKind::Sets, options);
    if let (Some(family), PairSource::Search) = (options.family, source) {
        return Err(Error::Usage(format!("a plan with the family {family} needs the data")));
    }
    let (metric, is_similarity) = (goal.metric, goal.is_similarity());
    let far = match unrelated {
        Some(score) if is_similarity => 1.0 - score,
        Some(distance) => distance,
        None => unrelated_distance(goal),
    };
    if unrelated.is_some()
        && !(goal.radius < far && far <= if is_similarity { 1.0 } else { f64::MAX })
    {
        let range =
            if is_similarity { "from 0 to below the threshold" } else { "above the radius" };
        return Err(Error::Usage(format!("the score of unrelated records must be {range}")));
    }
    let unrelated = match is_similarity {
        true => ("similarity of unrelated records", format!("{}", (1.0 - far) as f32)),
        false => ("distance of unrelated records", format!("{}", far as f32)),
    };
    let (forecast, supposed) = match metric.definition().model {
        Model::Sets => (of_unrelated_sets(records, far, goal, options)?, vec![unrelated]),
        Model::Codes => {
            let bits = dimensions.unwrap_or(USUAL_BITS);
            let forecast = forecast_codes(records, bits, goal, options)?;
            (
                forecast,
                vec![("bits in a code", bits.to_string()), ("codes", "evenly spread".into())],
            )
        }
        Model::None => {
            return Err(Error::Usage(format!("a plan for {metric} distance needs the data")));
        }
        Model::Vectors => {
            let dimensions = dimensions.unwrap_or(USUAL_DIMENSIONS);
            let forecast = forecast_vectors(records, dimensions, far, goal, options)?;
            (forecast, vec![("dimensions", dimensions.to_string()), unrelated])
        }
    };
    Ok(Forecast { supposed, ..forecast })
}

fn of_sets(input: &Input<'_>, goal: Goal, options: &Options) -> Result<Forecast> {
    let (records, settings) = (jaccard::collection(input)?, options.join_settings());
    estimated(input.records(), goal, options, &|wanted| Estimate::of(records, wanted, &settings))
}

/// For sets that are all `far` apart.
fn of_unrelated_sets(rows: usize, far: f64, goal: Goal, options: &Options) -> Result<Forecast> {
    let settings = options.join_settings();
    estimated(rows, goal, options, &|wanted| {
        Estimate::of_unrelated(rows, 1.0 - far, wanted, &settings)
    })
}

fn estimated(
    rows: usize,
    goal: Goal,
    options: &Options,
    estimate: &dyn Fn(&lsh_join::jaccard::Options) -> lsh_join::Result<Estimate>,
) -> Result<Forecast> {
    let Estimate { plan, candidates, memory, spilled, .. } =
        estimate(&jaccard::options(goal, options)?)?;
    let mut forecast = Forecast::new(rows, goal, jaccard::describe(goal.metric, plan), memory);
    match plan.banding {
        Some(banding) => {
            forecast.curve = Some(Curve::new(goal, |distance| banding.recall(1.0 - distance)))
        }
        None => {
            forecast.tables =
                Forecast::or_tables(options, |options| estimated(rows, goal, options, estimate))
        }
    }
    Ok(Forecast { recall: plan.recall, candidates, spilled, ..forecast })
}

/// The records of a join, and the rows among them that are neither copies nor blank.
fn distinct<'a>(
    input: Input<'a>,
    goal: Goal,
    options: &Options,
) -> Result<(Searched<'a>, Vec<u32>)> {
    let source = IndexedSource::new(Searched::new(input, None, goal, options)?);
    let originals = source.partition(&options.join_settings())?.rows().collect();
    let searched = source.into_inner();
    searched.warn_of_blanks();
    Ok((searched, originals))
}

fn of_search(input: Input<'_>, goal: Goal, options: &Options) -> Result<Forecast> {
    let (records, (searched, originals)) = (input.records(), distinct(input, goal, options)?);
    let options = &searched.options;
    let mut forecast = searched.with(&originals, |distinct| {
        forecast_tables(&distinct, goal, options).unwrap_or_else(|| tried(distinct, goal, options))
    })?;
    forecast.records = records;
    forecast.tables.iter_mut().for_each(|tables| tables.records = records);
    Ok(forecast)
}

/// Builds the join's own engine, and counts the work of a sample of its searches.
fn tried(data: Data, goal: Goal, options: &Options) -> Result<Forecast> {
    let tables = Forecast::or_tables(options, |options| {
        let no_tables = || Err(Error::Usage(format!("{} has no forecast of tables", goal.metric)));
        forecast_tables(&data, goal, options).unwrap_or_else(no_tables)
    });
    let (rows, request) = (data.len(), goal.request(data.len(), options));
    let engine = engine::build(data, goal.metric, goal.purpose(rows), options)?;
    let candidates =
        sampled_candidates(rows, options, |batch| engine.search_after(batch, &request))?;
    let memory = size(&*engine)?;
    let mut forecast = Forecast::new(rows, goal, engine.plan(Some(&request)), memory);
    if engine.chance(&request, goal.radius).is_some() {
        forecast.curve = Some(Curve::new(goal, |far| engine.chance(&request, far).unwrap_or(0.0)));
    }
    Ok(Forecast { candidates, tables, ..forecast })
}

/// The bytes that an engine takes.
fn size(engine: &dyn Engine) -> Result<u64> {
    let mut writer = Writer::default();
    engine.write(&mut writer)?;
    Ok((writer.body().map(<[u8]>::len).sum::<usize>() + engine.unstored_bytes()) as u64)
}

/// The candidates that all `rows` rows would meet, going by the searches of some.
fn sampled_candidates(
    rows: usize,
    options: &Options,
    search: impl Fn(&[u32]) -> Result<Vec<Answer>>,
) -> Result<f64> {
    let (count, mut met) = (rows.min(SAMPLE), 0);
    let middle = |stretch: usize| ((2 * stretch + 1) * rows / (2 * count)) as u32;
    options.watch.stage("searching", count as u64);
    for batch in (0..count).map(middle).collect::<Vec<_>>().chunks(BATCH) {
        met += search(batch)?.iter().map(|answer| answer.stats.candidates).sum::<u64>();
        options.watch.advance(batch.len() as u64)?;
    }
    Ok(met as f64 * rows as f64 / count.max(1) as f64)
}
