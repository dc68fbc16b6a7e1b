//! What a join under Jaccard would choose and cost.

use lsh_minhash::Shingle;

use super::corpus::Corpus;
use super::plan::{Background, Method, is_tiny};
use super::signatures::Signatures;
use crate::forecast::Curve;
use crate::goal::Goal;
use crate::{Forecast, Input, Options, Result};

/// What a record takes besides its signature: its offset, its component, and an entry of one band.
const RECORD_BYTES: u64 = 28;

pub(crate) fn forecast(input: &Input<'_>, goal: Goal, options: &Options) -> Result<Forecast> {
    let corpus = Corpus::new(input, None, options)?;
    let (rows, background) = (corpus.rows(), Background::sample(&corpus, options)?);
    let is_tiny = is_tiny(rows, corpus.bytes(0..rows));
    Workload { rows, is_tiny, shingle: corpus.shingle(), background }.with_tables(goal, options)
}

/// For records that are all `far` apart.
pub(crate) fn forecast_supposed(
    rows: usize,
    far: f64,
    goal: Goal,
    options: &Options,
) -> Result<Forecast> {
    let background = Background(vec![(1.0 - far, (rows - 1) as f64 / 2.0)]);
    let (is_tiny, shingle) = (is_tiny(rows, 0), options.shingle);
    Workload { rows, is_tiny, shingle, background }.with_tables(goal, options)
}

struct Workload {
    rows: usize,
    is_tiny: bool,
    shingle: Option<Shingle>,
    background: Background,
}

impl Workload {
    fn with_tables(&self, goal: Goal, options: &Options) -> Result<Forecast> {
        let mut forecast = self.forecast(goal, options)?;
        if forecast.plan.banding.is_none() {
            forecast.tables = Forecast::or_tables(options, |options| self.forecast(goal, options));
        }
        Ok(forecast)
    }

    fn forecast(&self, goal: Goal, options: &Options) -> Result<Forecast> {
        let background = || Ok(self.background.clone());
        let method = Method::among(self.is_tiny, &background, goal.radius, goal.recall, options)?;
        let (rows, plan) = (self.rows as u64, method.plan(self.shingle));
        let mut forecast = Forecast::new(self.rows, goal, plan, rows * RECORD_BYTES);
        forecast.recall = method.recall;
        let bytes = rows * Signatures::row_bytes(method.signer.as_ref()) as u64;
        match options.memory.filter(|budget| bytes > budget / 4) {
            Some(budget) => {
                (forecast.spilled, forecast.memory) = (bytes, forecast.memory.max(budget))
            }
            None => forecast.memory += bytes,
        }
        if let Some(banding) = forecast.plan.banding {
            // Identical records collapse before they can meet.
            let distinct = self.background.0.iter().filter(|&&(similarity, _)| similarity < 1.0);
            let met = distinct.map(|&(similarity, others)| others * banding.recall(similarity));
            forecast.candidates = rows as f64 * met.sum::<f64>();
            forecast.curve = Some(Curve::new(goal, |distance| banding.recall(1.0 - distance)));
        }
        Ok(forecast)
    }
}
