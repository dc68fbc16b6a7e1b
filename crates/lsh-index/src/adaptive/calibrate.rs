//! Measuring after how many buckets sample queries meet their neighbours.

use lsh_core::recall::{Calibration, Trial};
use lsh_core::{Banding, Metric, Points, Result};

use super::family::{AnyFamily, Simulation};
use super::sample::{Example, Sampler};
use crate::batch;
use crate::keyed::Keyed;
use crate::tables::likeliest;

/// The buckets beyond its own that a query may probe, for each table and in all.
const PROBES_PER_TABLE: usize = 24;
const MOST_PROBES: usize = 2048;
/// The distances at which an index meets made-up neighbours, as multiples of its radius.
const STEPS: [f64; 8] = [0.1, 0.25, 0.4, 0.6, 0.8, 1.0, 1.2, 1.5];

pub(super) fn probes<P: ?Sized>(family: &AnyFamily<P>, banding: Banding) -> usize {
    if family.is_probed { (banding.tables() * PROBES_PER_TABLE).min(MOST_PROBES) } else { 0 }
}

/// The first `most` buckets that a query reads, each a table and a key.
pub(super) fn buckets<P: ?Sized>(
    keyed: &Keyed<AnyFamily<P>>,
    query: &P,
    most: usize,
) -> Result<Vec<(usize, u32)>> {
    let Keyed { family, hasher, banding, .. } = keyed;
    match probes(family, *banding).min(most.saturating_sub(banding.tables())) {
        0 => Ok(keyed.keys(query)?.into_iter().enumerate().collect()),
        probes => likeliest(hasher.probing(), *banding, query, probes),
    }
}

pub(super) fn calibrate<P: Points<Point: Sync>, M: Metric<P::Point>>(
    sampler: &Sampler<'_, P, M>,
    keyed: &Keyed<AnyFamily<P::Point>>,
    examples: &[Example<'_, P::Point>],
    radius: f64,
) -> Result<Calibration<f64>> {
    let (tuning, most) =
        (sampler.tuning, keyed.banding.tables() + probes(&keyed.family, keyed.banding));
    if let Some(neighbour) = keyed.family.simulation {
        return Ok(Calibration::new(simulate(sampler, keyed, neighbour, radius)?, most, 1));
    }
    let trials = batch::map(examples.len(), &|position| {
        tuning.progress.advance(0)?;
        let Example { query, neighbours } = &examples[position];
        let ids: Vec<_> = neighbours.iter().map(|neighbour| neighbour.id).collect();
        let found = keyed.layout.first_holding(&buckets(keyed, query, most)?, &ids)?;
        let trials =
            neighbours.iter().zip(found).map(|(it, at)| Trial::new(position, it.distance, at));
        Ok(Vec::from_iter(trials))
    })?;
    let pooled = tuning.calibration_queries().min(examples.len()) / 2;
    Ok(Calibration::new(trials.concat(), most, pooled))
}

fn simulate<P: Points<Point: Sync>, M: Metric<P::Point>>(
    sampler: &Sampler<'_, P, M>,
    keyed: &Keyed<AnyFamily<P::Point>>,
    neighbour: Simulation<P::Point>,
    radius: f64,
) -> Result<Vec<Trial<f64>>> {
    let tuning = sampler.tuning;
    let queries = sampler.queries(tuning.calibration_queries(), 6)?;
    // Each neighbour is drawn afresh, so a few points can serve many times.
    let count = if queries.is_empty() { 0 } else { tuning.calibration_queries() };
    let steps = if tuning.is_join { &[1.0][..] } else { &STEPS };
    tuning.progress.stage("calibrating", count as u64);
    let trials = batch::map(count, &|position| {
        tuning.progress.advance(1)?;
        let query = queries[position % queries.len()].0;
        let mut random = tuning.seed.derive(7).derive(position as u64).random();
        let (read, mut trials) = (buckets(keyed, query, usize::MAX)?, Vec::new());
        for distance in steps.iter().map(|step| step * radius) {
            let other = neighbour(query, distance, &mut random);
            let keys = other.map_or(Ok(Vec::new()), |other| keyed.keys(&other))?;
            let first = read.iter().position(|(table, key)| keys.get(*table) == Some(key));
            trials.push(Trial::new(position, distance, first));
        }
        Ok(trials)
    })?;
    Ok(trials.concat())
}
