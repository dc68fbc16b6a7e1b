//! What a join of vectors in hash tables, or of codes, would choose and cost, without building.

use lsh_core::CollisionLaw;
use lsh_index::planner::{Job, Profile};

use crate::engine::{VectorPlan, Vectors, demanded, plan_codes};
use crate::goal::Goal;
use crate::metric::vectors::Distance;
use crate::{Curve, Data, DataKind, Error, Forecast, Options, Result, Structure};

/// `None` unless the data are vectors and the options demand tables.
pub(super) fn forecast_tables(
    data: &Data,
    goal: Goal,
    options: &Options,
) -> Option<Result<Forecast>> {
    options.vectors(goal.metric, data.data_kind()).ok()?;
    match data {
        _ if options.family.is_some() => None,
        _ if demanded(options).ok()? != Some(Structure::Tables) => None,
        Data::Dense(points) => Some(sampled(points, goal, options)),
        Data::Sparse(points) => Some(sampled(points, goal, options)),
        Data::Texts(_) | Data::Sets(_) | Data::Bits(_) => None,
    }
}

fn sampled<V: Vectors>(points: &V, goal: Goal, options: &Options) -> Result<Forecast>
where
    Distance: lsh_core::Metric<V::Point>,
{
    lsh_index::Scan::new(points, options.vectors(goal.metric, V::KIND.1)?.distance)?;
    let chosen =
        VectorPlan::sampled(points, None, goal.metric, goal.purpose(points.len()), options)?;
    Ok(forecast(points.len(), &chosen, goal))
}

/// For evenly spread codes.
pub(super) fn forecast_codes(
    rows: usize,
    bits: usize,
    goal: Goal,
    options: &Options,
) -> Result<Forecast> {
    let (plan, parts, memory) = plan_codes(rows, bits, goal.purpose(rows), options)?;
    let mut forecast = Forecast::new(rows, goal, plan, memory);
    forecast.candidates *=
        lsh_hamming::MultiIndex::candidate_share(bits, parts, rows, goal.radius as u32);
    Ok(forecast)
}

/// For dense vectors that are all `far` apart.
pub(super) fn forecast_vectors(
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
    let options = Options { structure: Some(structure), ..options.clone() };
    let vectors = options.vectors(goal.metric, DataKind::Dense)?;
    let job = Job::dense(rows, dimensions, vectors.value_costs.0, goal.purpose(rows));
    let survey = || Ok((0.0, vec![Profile::uniform(far, rows - 1)]));
    Ok(forecast(rows, &VectorPlan::new(job, goal.metric, vectors, &options, survey)?, goal))
}

fn forecast(rows: usize, chosen: &VectorPlan, goal: Goal) -> Forecast {
    let VectorPlan { planner, scheme, design, profiles, .. } = chosen;
    let mut forecast = Forecast::new(rows, goal, chosen.plan(), planner.bytes(design) as u64);
    if let Some((pairs, keys)) =
        planner.candidates(*scheme, design, profiles).zip(design.shape.banding())
    {
        let chance = |distance| keys.recall(scheme.collision_probability(distance));
        (forecast.candidates, forecast.curve) = (pairs, Some(Curve::new(goal, chance)));
    }
    forecast
}
