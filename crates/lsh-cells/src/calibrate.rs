//! Measuring, on sample queries, what effort each true neighbour takes to find.
//!
//! A walk's limit never falls below the true k-th distance. So a neighbour whose detour and
//! estimate pass at that distance is found, and one thorough walk for each query gives the whole
//! curve from effort to recall.

use lsh_core::{Neighbour, Result};

use crate::curve::{Curve, DEEPEST, Effort, RANKS, RECALLS, SKETCH_SHARE};
use crate::estimate::Candidate;
use crate::partition::Locator;
use crate::search::Query;
use crate::settings::Progress;
use crate::space::Embedding;
use crate::tally::{Needs, Tally};
use crate::walk::{Scratch, Walk};
use crate::{Cells, Search, parallel};

/// The most queries of a sample.
pub(crate) const QUERIES: usize = 1000;
/// The recall of the walks that stand for the truth, on a neighbour right at the limit.
const THOROUGH: f64 = 0.99;
const QUERIES_A_JOB: usize = 16;
/// The share of a k-nearest query's misses that goes to the sketches rather than to the cells.
const NEAREST_SKETCH_SHARE: f64 = 0.25;

/// One true neighbour of a sample query.
#[derive(Debug, Clone, Copy)]
struct Found {
    candidate: Candidate,
    distance: f64,
    /// The walk's limit if this is the last neighbour.
    limit: f32,
    detour: f32,
}

/// A sample query's neighbours, nearest first.
#[derive(Debug)]
struct Trial {
    found: Vec<Found>,
    blur: f32,
}

/// The curve for queries like `queries`, with a level at `radius` if there is one.
pub(crate) fn calibrate(
    cells: &Cells,
    queries: &[Query<'_>],
    radius: Option<f64>,
    progress: Progress<'_>,
) -> Result<Curve> {
    let trials = parallel::flat_map(queries.chunks(QUERIES_A_JOB), |job| {
        progress.advance(job.len(), queries.len())?;
        trials(cells, job)
    })?;
    let share = if cells.cells() == 1 { 1.0 } else { NEAREST_SKETCH_SHARE };
    let rows = parallel::map(RANKS, |k| Ok(nearest(&trials, k, share)))?;
    let within = parallel::map(radii(&trials, radius), |r| Ok((r, within(&trials, r))))?;
    Ok(Curve { nearest: std::array::from_fn(|level| rows[level]), within })
}

fn trials(cells: &Cells, queries: &[Query<'_>]) -> Result<Vec<Trial>> {
    let (mut trials, mut scratch) = (Vec::new(), Scratch::default());
    let search = Search::nearest(DEEPEST).recall(THOROUGH);
    let points = queries.iter().map(|query| query.point);
    cells.partition.locate(points, &mut Locator::default(), |at, place| {
        if place.embedding != Embedding::Placed {
            return Ok(());
        }
        let (query, effort) = (&queries[at], Effort::cautious(THOROUGH));
        Walk::run(cells, (query, place), &search, effort, &mut scratch)?;
        let accepted = &mut scratch.accepted;
        accepted.retain(|&(_, distance)| !(query.held_out && distance == 0.0));
        accepted
            .sort_unstable_by_key(|&(Candidate { id, .. }, distance)| Neighbour { id, distance });
        let found = accepted.iter().take(DEEPEST).map(|&(candidate, distance)| {
            let cell = candidate.cell as usize;
            let detour = if cell < cells.cells() { place.detour(cell) } else { 0.0 };
            Found { candidate, distance, limit: cells.embedded_radius(place, distance), detour }
        });
        trials.push(Trial { found: found.collect(), blur: place.blur() });
        Ok(())
    })?;
    Ok(trials)
}

fn nearest(trials: &[Trial], k: usize, sketch_share: f64) -> [Option<Effort>; RECALLS.len()] {
    let (mut owners, mut slacks, mut deviations) = (Vec::new(), Vec::new(), Vec::new());
    for (trial, owner) in trials.iter().zip(0..) {
        let found = &trial.found[..k.min(trial.found.len())];
        let Some(&Found { limit, .. }) = found.last() else { continue };
        for Found { candidate, detour, .. } in found {
            owners.push(owner);
            slacks.push(detour / (limit + trial.blur));
            deviations.push((candidate.estimate - limit * limit) / candidate.deviation(limit));
        }
    }
    let [slacks, deviations] = [slacks, deviations].map(|needs| Needs::new(needs.into_iter()));
    RECALLS.map(|recall| {
        let mut tally = Tally::new(&owners, 1.0 - recall)?;
        let deviations = tally.spend(&deviations, sketch_share);
        Some(Effort { slack: tally.spend(&slacks, 1.0), detour: f32::INFINITY, deviations })
    })
}

/// Radii from each of which to the next the sample's pairs grow by half.
fn radii(trials: &[Trial], wanted: Option<f64>) -> Vec<f64> {
    let mut distances: Vec<f64> =
        trials.iter().flat_map(|trial| &trial.found).map(|found| found.distance).collect();
    distances.sort_unstable_by_key(|distance| distance.to_bits());
    let ranks = std::iter::successors(Some(32), |rank| Some(rank + rank / 2));
    let mut radii: Vec<f64> = ranks.map_while(|rank| distances.get(rank).copied()).collect();
    radii.extend(wanted);
    radii.sort_unstable_by(f64::total_cmp);
    radii.dedup();
    radii
}

fn within(trials: &[Trial], radius: f64) -> [Option<f32>; RECALLS.len()] {
    let pairs = trials.iter().zip(0..).flat_map(|(trial, owner)| {
        let close = trial.found.iter().take_while(|found| found.distance <= radius);
        close.map(move |found| (owner, found.detour))
    });
    let (owners, detours): (Vec<u32>, Vec<f32>) = pairs.unzip();
    let detours = Needs::new(detours.into_iter());
    RECALLS.map(|recall| {
        Some(Tally::new(&owners, (1.0 - recall) * (1.0 - SKETCH_SHARE))?.spend(&detours, 1.0))
    })
}
