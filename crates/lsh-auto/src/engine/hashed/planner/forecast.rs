//! What a join of vectors in hash tables would choose and cost, without building them.

use super::{Costs, Planner};
use crate::engine::hashed::profile::{self, Profile};
use crate::engine::hashed::vectors::{Shape, Vectors};
use crate::engine::hashed::{Layout, with_margin};
use crate::forecast::Curve;
use crate::goal::Goal;
use crate::{Data, Error, Forecast, Options, Plan, Promise, Result, Structure};

/// `None` unless the data are vectors and the options demand tables.
pub(crate) fn forecast_tables(
    data: &Data,
    goal: Goal,
    options: &Options,
) -> Option<Result<Forecast>> {
    let demanded = crate::engine::demanded(options).ok()?;
    let is_served = goal.metric.takes(data.data_kind());
    match data {
        _ if demanded != Some(Structure::Tables) || !is_served => None,
        Data::Dense(points) => Some(sampled(points, goal, options)),
        Data::Sparse(points) => Some(sampled(points, goal, options)),
        _ => None,
    }
}

fn sampled<V: Vectors>(points: &V, goal: Goal, options: &Options) -> Result<Forecast> {
    lsh_index::Scan::new(points, V::distance(goal.metric))?;
    let seed = super::sample_seed(options);
    let profiles = profile::sample(points, None, goal.metric, seed, &options.watch)?;
    forecast(points.shape(), points.len(), &profiles, goal, options)
}

/// For dense vectors that are all `far` apart.
pub(crate) fn forecast_vectors(
    rows: usize,
    dimensions: usize,
    far: f64,
    goal: Goal,
    options: &Options,
) -> Result<Forecast> {
    let structure = options.structure.unwrap_or(Structure::Tables);
    if !matches!(structure, Structure::Tables | Structure::Scan) {
        return Err(Error::Usage(format!("a plan with the structure {structure} needs the data")));
    }
    let shape = Shape { dimension: Some(dimensions), values: dimensions as f64 };
    let profile = Profile { groups: vec![(far, (rows - 1) as f64)], concentration: None };
    let options = Options { structure: Some(structure), ..options.clone() };
    forecast(shape, rows, &[profile], goal, &options)
}

fn forecast(
    shape: Shape,
    rows: usize,
    profiles: &[Profile],
    goal: Goal,
    options: &Options,
) -> Result<Forecast> {
    let purpose = goal.purpose(rows);
    let planner = Planner::new(Costs::new(shape, goal.metric, rows, purpose), purpose, options)?;
    let design = if planner.scan_suffices() {
        planner.scan()
    } else {
        planner.best(goal.metric, profiles)?
    };
    let memory = planner.costs.bytes(&design) as u64;
    let Layout::Tables(banding) = design.layout else {
        let plan = Plan::new(goal.metric, Structure::Scan, Promise::Exact);
        return Ok(Forecast::new(rows, goal, plan, memory));
    };
    let mut plan = Plan::new(goal.metric, Structure::Tables, Promise::Guaranteed);
    plan.banding = Some(banding);
    let plan = plan.detail("sketch bits", design.words * 64).detail("family", design.scheme);
    let mut forecast = Forecast::new(rows, goal, plan, memory);
    let chance = |distance| banding.recall(1.0 - design.scheme.difference(distance));
    // Tables that fall short of the recall are passed over for a scan of the sketches.
    if chance(goal.radius) >= with_margin(design.scheme.for_a_poor_draw(goal.recall)) {
        let groups = profiles.iter().flat_map(|profile| &profile.groups);
        let met: f64 = groups.map(|&(distance, points)| points * chance(distance)).sum();
        forecast.candidates = rows as f64 / 2.0 * met / profiles.len().max(1) as f64;
        forecast.curve = Some(Curve::new(goal, chance));
    }
    Ok(forecast)
}
