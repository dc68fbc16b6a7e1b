//! What each pair source would choose and cost.

use lsh_core::Progress as _;
use lsh_core::store::Writer;
use lsh_join::jaccard::Estimate;
use lsh_join::{IndexedSource, PairSource};

use super::jaccard;
use super::searched::Searched;
use crate::engine::{self, forecast_tables};
use crate::goal::Goal;
use crate::{Curve, Data, Error, Forecast, Input, Options, Result};

/// The records whose searches stand for all.
const SAMPLE: usize = 256;

/// The searches whose neighbours are in memory at once.
const BATCH: usize = 16;

pub(crate) fn of_sets(input: &Input<'_>, goal: Goal, options: &Options) -> Result<Forecast> {
    let (records, settings) = (jaccard::collection(input)?, options.join_settings());
    estimated(input.records(), goal, options, &|wanted| Estimate::of(records, wanted, &settings))
}

/// For sets that are all `far` apart.
pub(crate) fn of_unrelated_sets(
    rows: usize,
    far: f64,
    goal: Goal,
    options: &Options,
) -> Result<Forecast> {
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
    let mut forecast = Forecast::new(rows, goal, jaccard::describe(plan), memory);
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

pub(crate) fn of_search(input: Input<'_>, goal: Goal, options: &Options) -> Result<Forecast> {
    let (records, source) =
        (input.records(), IndexedSource::new(Searched::new(input, None, goal, options)?));
    let originals: Vec<u32> = source.partition(&options.join_settings())?.rows().collect();
    let searched = source.into_inner();
    searched.warn_of_blanks();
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
    let mut writer = Writer::default();
    engine.write(&mut writer)?;
    let memory = writer.body().map(|piece| piece.len() as u64).sum();

    let count = rows.min(SAMPLE);
    let middle = |stretch: usize| ((2 * stretch + 1) * rows / (2 * count)) as u32;
    let mut met = 0;
    options.watch.stage("searching", count as u64);
    for batch in (0..count).map(middle).collect::<Vec<_>>().chunks(BATCH) {
        let answers = engine.search_after(batch, &request)?;
        met += answers.iter().map(|answer| answer.stats.candidates).sum::<u64>();
        options.watch.advance(batch.len() as u64)?;
    }
    let forecast = Forecast::new(rows, goal, engine.plan(Some(&request)), memory);
    Ok(Forecast { candidates: met as f64 * rows as f64 / count.max(1) as f64, tables, ..forecast })
}
