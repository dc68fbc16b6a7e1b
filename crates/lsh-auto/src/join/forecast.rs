//! What a join by search would choose and cost.

use lsh_core::Progress as _;
use lsh_core::store::Writer;

use super::Goal;
use super::identical::Groups;
use crate::engine::{self, forecast_tables};
use crate::{Data, Error, Forecast, Options, Result};

/// The records whose searches stand for all.
const SAMPLE: usize = 256;

/// The searches whose neighbours are in memory at once.
const BATCH: usize = 16;

pub(crate) fn forecast(data: Data, goal: Goal, options: &Options) -> Result<Forecast> {
    data.warn_of_zero_vectors(goal.metric, &options.watch);
    let records = data.len();
    let (groups, distinct) = Groups::collapse(data)?;
    let mut forecast = match forecast_tables(&distinct, goal, options) {
        Some(forecast) => forecast,
        None => tried(distinct, goal, options),
    }
    .map_err(|error| error.renumber(|group| groups.first(group as u32) as usize))?;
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
