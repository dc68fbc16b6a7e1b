//! Measuring, on sample queries, what effort each true neighbour takes to find.
//!
//! A walk's limit never falls below the true k-th distance. So a neighbour whose toll and
//! estimate pass at that distance is found, and one thorough walk for each query gives the whole
//! curve from effort to recall.

use std::collections::BTreeMap;

use lsh_core::{Neighbour, Result};

use crate::curve::{ByRecall, Curve, DEEPEST, Effort, RANKS, RECALLS, SKETCH_SHARE};
use crate::estimate::Candidate;
use crate::options::Progress;
use crate::partition::Locator;
use crate::route::Stops;
use crate::search::Query;
use crate::space::Embedding;
use crate::tally::{Needs, Tally};
use crate::walk::{Scratch, Walk};
use crate::{Cells, Search, parallel};

/// The most queries of a sample.
pub(crate) const QUERIES: usize = 1000;
/// The recall asked of the walks that stand for the truth. It allows three standard deviations, and
/// so loses one in 700 of the neighbours right at the last rank, and far fewer of the others.
const THOROUGH: f64 = 0.963;
const QUERIES_A_JOB: usize = 16;

const _: () = assert!(DEEPEST <= u128::BITS as usize);

/// One true neighbour of a sample query.
#[derive(Debug, Clone, Copy)]
struct Found {
    candidate: Candidate,
    distance: f64,
    /// The walk's limit if this is the last neighbour.
    limit: f32,
    /// A bit for each of the query's neighbours that lies in a cell with a lower toll.
    earlier: u128,
}

/// A sample query's neighbours, nearest first.
#[derive(Debug)]
struct Trial {
    found: Vec<Found>,
    blur: f32,
    stops: Stops,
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
    let share = if cells.cells() == 1 { 1.0 } else { SKETCH_SHARE };
    let rows = parallel::map(RANKS, |k| Ok(nearest(&trials, k, share)))?;
    let within = within(cells, &trials, radius)?;
    Ok(Curve { nearest: std::array::from_fn(|level| rows[level]), within })
}

fn trials(cells: &Cells, queries: &[Query<'_>]) -> Result<Vec<Trial>> {
    let (mut trials, mut scratch) = (Vec::new(), Scratch::default());
    let search = Search { is_trial: true, ..Search::nearest(DEEPEST).recall(THOROUGH) };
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
        let mut found: Vec<Found> = (accepted.iter().take(DEEPEST))
            .map(|&(candidate, distance)| Found {
                candidate,
                distance,
                limit: cells.embedded_radius(place, distance),
                earlier: 0,
            })
            .collect();
        mark_earlier(&mut found);
        trials.push(Trial { found, blur: place.blur(), stops: Stops::of(&scratch.route) });
        Ok(())
    })?;
    Ok(trials)
}

fn mark_earlier(found: &mut [Found]) {
    let mut order: Vec<(u32, usize)> =
        found.iter().map(|found| found.candidate.toll.to_bits()).zip(0..).collect();
    order.sort_unstable();
    let mut seen = 0;
    for cell in order.chunk_by(|a, b| a.0 == b.0) {
        cell.iter().for_each(|&(_, at)| found[at].earlier = seen);
        cell.iter().for_each(|&(_, at)| seen |= 1 << at);
    }
}

/// The least slack at which each of the `k` nearest is reached. A cell is judged by the limit that
/// the cells before it leave, which is at least the k-th distance among their neighbours.
fn slacks(trial: &Trial, k: usize) -> impl Iterator<Item = f32> {
    trial.found.iter().take(k).map(move |found| {
        let kth = if found.earlier.count_ones() as usize >= k {
            (1..k).fold(found.earlier, |bits, _| bits & (bits - 1)).trailing_zeros() as usize
        } else {
            trial.found.len() - 1
        };
        let limit = trial.found[kth].limit + trial.blur;
        found.candidate.toll / (limit * limit)
    })
}

fn nearest(trials: &[Trial], k: usize, sketch_share: f64) -> ByRecall<Effort> {
    let (mut owners, mut deviations) = (Vec::new(), Vec::new());
    for (trial, owner) in trials.iter().zip(0..) {
        let found = &trial.found[..k.min(trial.found.len())];
        let Some(&Found { limit, .. }) = found.last() else { continue };
        for Found { candidate, .. } in found {
            owners.push(owner);
            deviations.push((candidate.estimate - limit * limit) / candidate.deviation(limit));
        }
    }
    let slacks = Needs::new(trials.iter().flat_map(|trial| slacks(trial, k)));
    let deviations = Needs::new(deviations.into_iter());
    RECALLS.map(|recall| {
        let mut tally = Tally::new(&owners, 1.0 - recall)?;
        let deviations = tally.spend(&deviations, sketch_share);
        Some(Effort { slack: tally.spend(&slacks, 1.0), toll: f32::INFINITY, deviations })
    })
}

/// Tolls at `wanted`, and at radii from each of which to the next the sample's pairs grow by half.
///
/// Close pairs are often too rare to measure a high recall on. The next closest then stand in, each
/// with its detour shrunk in proportion. That overstates their tolls, since a shorter step often
/// crosses no border at all.
fn within(
    cells: &Cells,
    trials: &[Trial],
    wanted: Option<f64>,
) -> Result<Vec<(f64, ByRecall<f32>)>> {
    let mut pairs: Vec<(f64, u32, f32)> = (trials.iter().zip(0..))
        .flat_map(|(trial, owner)| {
            trial.found.iter().map(move |found| (found.distance, owner, found.candidate.toll))
        })
        .collect();
    pairs.sort_by_key(|pair| pair.0.to_bits());
    let owners: Vec<u32> = pairs.iter().map(|pair| pair.1).collect();
    let ranks = std::iter::successors(Some(16), |rank| Some(rank + rank / 2));
    let mut radii: Vec<f64> =
        ranks.map_while(|rank| Some(pairs.get(rank)?.0)).chain(wanted).collect();
    radii.sort_unstable_by(f64::total_cmp);
    radii.dedup();
    let tallies = parallel::map(&radii, |&radius| {
        let owners = &owners[..pairs.partition_point(|pair| pair.0 <= radius)];
        Ok(RECALLS.map(|recall| Tally::new(owners, (1.0 - recall) * (1.0 - SKETCH_SHARE))))
    })?;
    let space = &cells.partition.space;
    parallel::map(radii.iter().enumerate(), |(level, &radius)| {
        let shrunk = |&(distance, owner, toll): &(f64, u32, f32)| {
            trials[owner as usize]
                .stops
                .shortened(toll, space.radius(radius) / space.radius(distance))
        };
        let mut needs = BTreeMap::new();
        let tolls = std::array::from_fn(|column| {
            let mut tally = tallies[level..].iter().find_map(|row| row[column].clone())?;
            let pooled = &pairs[..tally.neighbours()];
            let needs =
                needs.entry(pooled.len()).or_insert_with(|| Needs::new(pooled.iter().map(shrunk)));
            Some(tally.spend(needs, 1.0))
        });
        Ok((radius, tolls))
    })
}
