//! Measuring after how many buckets sample queries meet their neighbours.

use lsh_core::recall::{Calibration, Trial};
use lsh_core::{Banding, Metric, Points, Result, Want};

use super::evidence::Evidence;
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

/// What was measured of the only rung. The variants and their order are part of the file format.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Measured {
    /// A law gives the recall, or there are no tables.
    Nothing,
    /// One calibration serves all queries.
    Alike(Calibration<f64>),
    /// The k nearest count each query alike, and a range counts each pair.
    Apart { nearest: Calibration<f64>, ranges: Calibration<f64> },
}

impl Measured {
    /// The buckets that find `recall` of the neighbours up to `limit` away, if that is known.
    pub(super) fn buckets(&self, want: Want, limit: f64, recall: f64) -> Option<usize> {
        match (self, want) {
            (Self::Nothing, _) => None,
            (Self::Alike(calibration), _) => calibration.buckets(limit, recall),
            (Self::Apart { nearest, .. }, Want::Nearest(_)) => nearest.buckets(limit, recall),
            (Self::Apart { ranges, .. }, Want::Within(_)) => ranges.buckets(limit, recall),
        }
    }

    pub(super) fn is_calibrated(&self) -> bool {
        !matches!(self, Self::Nothing)
    }
}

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
    evidence: Option<&Evidence<'_, P::Point>>,
    radius: f64,
) -> Result<Measured> {
    let (tuning, most) =
        (sampler.tuning, keyed.banding.tables() + probes(&keyed.family, keyed.banding));
    let Some(Evidence { examples, pairs }) = evidence else {
        let simulated = |neighbour| simulate(sampler, keyed, neighbour, radius);
        let trials = keyed.family.simulation.map_or(Ok(Vec::new()), simulated)?;
        return Ok(Measured::Alike(Calibration::new(trials, most, 1)));
    };
    let first_holding = |query: &P::Point, ids: &[u32]| {
        tuning.progress.advance(0)?;
        keyed.layout.first_holding(&buckets(keyed, query, most)?, ids)
    };
    let trials = batch::map(examples.len(), &|position| {
        let Example { query, neighbours } = &examples[position];
        let ids: Vec<_> = neighbours.iter().map(|neighbour| neighbour.id).collect();
        let found = first_holding(query, &ids)?;
        let trials =
            neighbours.iter().zip(found).map(|(it, at)| Trial::new(position, it.distance, at));
        Ok(Vec::from_iter(trials))
    })?;
    let pooled = tuning.calibration_queries().min(examples.len()) / 2;
    let nearest = Calibration::new(trials.concat(), most, pooled);
    let mut ranges = nearest.clone();
    pairs.lower(&mut ranges, &|query, id| Ok(first_holding(query, &[id])?[0]))?;
    Ok(Measured::Apart { nearest, ranges })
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
