//! Choosing the radii, and building the tables for each.

use lsh_core::{Banding, Error, Metric, Points, Result, Want, check};

use super::calibrate::{Measured, calibrate};
use super::evidence::gather;
use super::family::AnyFamily;
use super::plan::{Background, MAX_TABLES, cheapest};
use super::sample::{NEIGHBOURS, Sampler, farthest, quantile};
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
const ENTRY_BYTES: usize = 10;

/// Each radius, from the least up, with its tables.
pub(super) type Rungs<P> = Vec<(f64, Keyed<AnyFamily<P>>)>;

/// No rungs are built where tables cannot reach the recall.
#[allow(clippy::type_complexity)]
pub(super) fn build<P: Points<Point: Sync>, M: Metric<P::Point>>(
    sampler: &Sampler<'_, P, M>,
    families: &dyn Fn(f64) -> Result<AnyFamily<P::Point>>,
) -> Result<(Rungs<P::Point>, Measured)> {
    let (tuning, points) = (sampler.tuning, sampler.scan.points());
    check::fraction("recall", tuning.recall)?;
    tuning.radius.map_or(Ok(()), check::radius)?;
    if tuning.recall == 1.0 || sampler.points(SURVEY_QUERIES * SURVEY_QUERIES, 0)?.is_empty() {
        return Ok((Vec::new(), Measured::Nothing));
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
    let mut evidence = None;
    if is_calibrated && family.simulation.is_none() {
        evidence = gather(sampler, radius)?;
        if evidence.is_none() {
            return Ok((Vec::new(), Measured::Nothing));
        }
    }
    let examples = evidence.as_ref().map_or(&[][..], |evidence| &evidence.examples);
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
                (examples, &background),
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
        return Ok((rungs, Measured::Nothing));
    };
    let mut measured = calibrate(sampler, &keyed, evidence.as_ref(), radius)?;
    // Few examples leave a wide margin, which a poor draw can miss. More tables cost less than a scan.
    let (k, tables) = (keyed.banding.k(), keyed.banding.tables());
    let more = tables.min(room).min(MAX_TABLES.saturating_sub(tables));
    let may_grow = tuning.is_join && !examples.is_empty() && tuning.banding.is_none() && more > 0;
    if may_grow && measured.buckets(Want::Within(radius), radius, tuning.recall).is_none() {
        drop(keyed);
        keyed = hash_all(families(radius)?, Banding::new(k, tables + more)?, 0)?;
        measured = calibrate(sampler, &keyed, evidence.as_ref(), radius)?;
    }
    Ok((vec![(radius, keyed)], measured))
}

/// The least and the greatest radius that are worth tables, both above 0.
fn survey<P: Points<Point: Sync>, M: Metric<P::Point>>(
    sampler: &Sampler<'_, P, M>,
    is_ladder: bool,
) -> Result<(f64, f64)> {
    let examples = sampler.examples(SURVEY_QUERIES, Want::Nearest(NEIGHBOURS))?;
    let nearest = examples.iter().map(|example| example.neighbours[0].distance);
    let least = quantile(nearest, 1.0 - COVERED).unwrap_or(1.0);
    let greatest = quantile(farthest(&examples), COVERED).unwrap_or(least);
    Ok(match sampler.tuning.radius {
        // Only copies are sought, but a family's width must be above 0.
        Some(_) if !is_ladder => (least / 16.0, least / 16.0),
        Some(radius) => (least, greatest.max(radius)),
        None => (least, greatest),
    })
}
