//! Choosing the radii, and building the tables for each.

use lsh_core::recall::Calibration;
use lsh_core::{Banding, Error, Metric, Points, Result, Want, check};

use super::calibrate::calibrate;
use super::family::AnyFamily;
use super::plan::{Background, MAX_TABLES, cheapest};
use super::sample::{Example, NEIGHBOURS, Sampler, quantile};
use crate::keyed::Keyed;

/// The queries that show how far neighbours are.
const SURVEY_QUERIES: usize = 32;
/// The share of those whose neighbours the tables are planned to reach.
const COVERED: f64 = 0.9;
/// Each rung's radius is this many times the one below.
const GROWTH: f64 = 1.5;
const MOST_RUNGS: usize = 6;
/// How often an index tries a shorter radius when no tables reach the one before.
const RETRIES: usize = 8;
/// An index for a radius is calibrated on the pairs within this factor of it, if this many sample
/// queries have one.
const SHELL: f64 = 1.25;
const FEWEST_IN_SHELL: usize = 100;
const ENTRY_BYTES: usize = 10;

/// Each radius, from the least up, with its tables.
pub(super) type Rungs<P> = Vec<(f64, Keyed<AnyFamily<P>>)>;

/// No rungs are built where tables cannot reach the recall.
#[allow(clippy::type_complexity)]
pub(super) fn build<P: Points<Point: Sync>, M: Metric<P::Point>>(
    sampler: &Sampler<'_, P, M>,
    families: &dyn Fn(f64) -> Result<AnyFamily<P::Point>>,
) -> Result<(Rungs<P::Point>, Option<Calibration<f64>>)> {
    let (tuning, points) = (sampler.tuning, sampler.scan.points());
    check::fraction("recall", tuning.recall)?;
    tuning.radius.map_or(Ok(()), check::radius)?;
    if tuning.recall == 1.0 || sampler.points(SURVEY_QUERIES * SURVEY_QUERIES, 0)?.is_empty() {
        return Ok((Vec::new(), None));
    }
    let is_ladder = tuning.is_ladder && !tuning.is_join;
    let (least, mut radius) = match tuning.radius {
        Some(radius) if radius > 0.0 && !is_ladder => (radius, radius),
        _ => survey(sampler, is_ladder)?,
    };
    let mut family = families(radius)?;
    let is_calibrated = family.guarantee().is_none();
    if is_calibrated && is_ladder {
        return Err(Error::parameter("a ladder's family", "one with a guarantee", family));
    }
    let mut examples = Vec::new();
    if is_calibrated && family.simulation.is_none() {
        examples = true_neighbours(sampler, radius)?;
        if tuning.is_join && Calibration::<f64>::best_recall(examples.len()) < tuning.recall {
            return Ok((Vec::new(), None));
        }
    }
    let hash_all = |family, banding, rung: usize| {
        let seed = tuning.seed.derive(8).derive(rung as u64);
        Keyed::hash_all(family, banding, seed, points, tuning.progress)
    };
    let background = Background::sample(sampler, &family)?;
    let (mut rungs, mut retries) = (Vec::new(), if tuning.is_join { 0 } else { RETRIES });
    let mut room = tuning.spare_bytes / ENTRY_BYTES;
    loop {
        // Where the tenth neighbour is as far as any point, tables can still serve the nearer ones.
        let is_free = tuning.radius.is_none() && family.law.is_some() && rungs.is_empty();
        let must_help = is_free && retries > 0 && radius > least;
        let banding = match tuning.banding {
            None => cheapest(
                sampler,
                &family,
                (&examples, &background),
                radius,
                room.min(MAX_TABLES),
                must_help,
            )?,
            given => given,
        };
        let next = radius / GROWTH;
        if let Some(banding) = banding {
            rungs.push((radius, hash_all(family, banding, rungs.len())?));
            room = room.saturating_sub(banding.tables());
            if !is_ladder || radius <= least || rungs.len() == MOST_RUNGS {
                break;
            }
            family = families(next)?;
        } else if retries > 0 && rungs.is_empty() {
            retries -= 1;
            family = families(next)?;
        } else {
            break;
        }
        radius = next;
    }
    rungs.reverse();
    let Some((radius, mut keyed)) = rungs.pop_if(|_| is_calibrated) else {
        return Ok((rungs, None));
    };
    let mut calibration = calibrate(sampler, &keyed, &examples, radius)?;
    // Few examples leave a wide margin, which a poor draw can miss. More tables cost less than a scan.
    let (k, tables) = (keyed.banding.k(), keyed.banding.tables());
    let more = tables.min(room).min(MAX_TABLES.saturating_sub(tables));
    let may_grow = tuning.is_join && !examples.is_empty() && tuning.banding.is_none() && more > 0;
    if may_grow && calibration.buckets(radius, tuning.recall).is_none() {
        drop(keyed);
        keyed = hash_all(families(radius)?, Banding::new(k, tables + more)?, 0)?;
        calibration = calibrate(sampler, &keyed, &examples, radius)?;
    }
    Ok((vec![(radius, keyed)], Some(calibration)))
}

/// Sample queries with the neighbours to calibrate on. Those that together stand for `radius` are
/// all put at that distance.
fn true_neighbours<'a, P: Points<Point: Sync>, M: Metric<P::Point>>(
    sampler: &Sampler<'a, P, M>,
    radius: f64,
) -> Result<Vec<Example<'a, P::Point>>> {
    let (tuning, count) = (sampler.tuning, sampler.tuning.calibration_queries());
    if tuning.radius.is_some() {
        // An index's queries may all lie near its radius, however near each other the points are.
        let most = if tuning.is_join { radius } else { radius * SHELL };
        // Not every point has such a neighbour.
        let mut examples = sampler.examples(2 * count, Want::Within(most))?;
        let least = if tuning.is_join { outer_half(&examples, count / 2) } else { radius / SHELL };
        for Example { neighbours, .. } in &mut examples {
            neighbours.retain(|neighbour| neighbour.distance >= least);
            // One neighbour for each query, or a few large clusters would make most of the sample.
            neighbours.drain(..neighbours.len().saturating_sub(1) * usize::from(tuning.is_join));
            neighbours.iter_mut().for_each(|neighbour| neighbour.distance = radius);
        }
        examples.retain(|example| !example.neighbours.is_empty());
        if tuning.is_join || examples.len() >= FEWEST_IN_SHELL {
            return Ok(examples);
        }
    }
    sampler.examples(count, Want::Nearest(2 * NEIGHBOURS))
}

/// The distance at or beyond which half of the queries, and at least `fewest`, have a neighbour.
/// Near copies make most of a join's pairs and are the easiest, so they cannot vouch for the rest.
fn outer_half<P: ?Sized>(examples: &[Example<'_, P>], fewest: usize) -> f64 {
    let farthest = examples.iter().filter_map(|it| Some(it.neighbours.last()?.distance));
    let left_out = examples.len().saturating_sub(fewest).min(examples.len() / 2);
    quantile(farthest, left_out as f64 / examples.len().max(1) as f64).unwrap_or(0.0)
}

/// The least and the greatest radius that are worth tables, both above 0.
fn survey<P: Points<Point: Sync>, M: Metric<P::Point>>(
    sampler: &Sampler<'_, P, M>,
    is_ladder: bool,
) -> Result<(f64, f64)> {
    let examples = sampler.examples(SURVEY_QUERIES, Want::Nearest(NEIGHBOURS))?;
    let nearest = examples.iter().map(|example| example.neighbours[0].distance);
    let least = quantile(nearest, 1.0 - COVERED).unwrap_or(1.0);
    let farthest = examples.iter().filter_map(|it| Some(it.neighbours.last()?.distance));
    let greatest = quantile(farthest, COVERED).unwrap_or(least);
    Ok(match sampler.tuning.radius {
        // Only copies are sought, but a family's width must be above 0.
        Some(_) if !is_ladder => (least / 16.0, least / 16.0),
        Some(radius) => (least, greatest.max(radius)),
        None => (least, greatest),
    })
}
