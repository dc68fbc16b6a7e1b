//! The true neighbours on which a family with no law and no made-up neighbours is calibrated.

use lsh_core::recall::Calibration;
use lsh_core::{Metric, Points, Result, Want};

use super::pairs::{ClosePairs, SHELL};
use super::sample::{Example, NEIGHBOURS, Sampler, farthest, quantile};

/// An index for a radius is calibrated on the pairs around it, if this many sample queries have one.
const FEWEST_IN_SHELL: usize = 100;

pub(super) struct Evidence<'a, P: ?Sized> {
    /// Here each query counts alike, as it does for the k nearest and in a dedup.
    pub(super) examples: Vec<Example<'a, P>>,
    /// Here each pair does, as in a range or a join.
    pub(super) pairs: ClosePairs<'a, P>,
}

/// There is none for a join whose sample is too small to vouch for its recall.
pub(super) fn gather<'a, P: Points<Point: Sync>, M: Metric<P::Point>>(
    sampler: &Sampler<'a, P, M>,
    radius: f64,
) -> Result<Option<Evidence<'a, P::Point>>> {
    let (tuning, count) = (sampler.tuning, sampler.tuning.calibration_queries());
    if tuning.radius.is_some() {
        // An index's queries may all lie near its radius, however near each other the points are.
        let reach = if tuning.is_join { radius } else { radius * SHELL };
        // Not every point has such a neighbour.
        let examples = sampler.examples(2 * count, Want::Within(reach))?;
        let examples = at_radius(examples, radius, tuning.is_join, count / 2);
        if tuning.is_join && Calibration::<f64>::best_recall(examples.len()) < tuning.recall {
            return Ok(None);
        } else if tuning.is_join || examples.len() >= FEWEST_IN_SHELL {
            // Each example holds a pair, so as many pairs are due within half of these scans.
            let pairs = ClosePairs::one_pool(sampler, reach, examples.len().min(count), 4 * count)?;
            return Ok(Some(Evidence { examples, pairs }));
        }
    }
    let examples = sampler.examples(count, Want::Nearest(2 * NEIGHBOURS))?;
    // A calibration reaches as far as half of the examples do.
    let reach = quantile(farthest(&examples), 0.5).unwrap_or(0.0);
    let pairs = ClosePairs::up_to(sampler.scan, tuning, reach, count / 2)?;
    Ok(Some(Evidence { examples, pairs }))
}

/// Keeps the neighbours that together stand for `radius`, and puts them at that distance.
fn at_radius<P: ?Sized>(
    mut examples: Vec<Example<'_, P>>,
    radius: f64,
    is_join: bool,
    fewest: usize,
) -> Vec<Example<'_, P>> {
    let least = if is_join { outer_half(&examples, fewest) } else { radius / SHELL };
    for Example { neighbours, .. } in &mut examples {
        neighbours.retain(|neighbour| neighbour.distance >= least);
        // One neighbour for each query, or a few large clusters would make most of the sample.
        neighbours.drain(..neighbours.len().saturating_sub(1) * usize::from(is_join));
        neighbours.iter_mut().for_each(|neighbour| neighbour.distance = radius);
    }
    examples.retain(|example| !example.neighbours.is_empty());
    examples
}

/// The distance at or beyond which half of the queries, and at least `fewest`, have a neighbour.
/// Near copies make most of a join's pairs and are the easiest, so they cannot vouch for the rest.
fn outer_half<P: ?Sized>(examples: &[Example<'_, P>], fewest: usize) -> f64 {
    let left_out = examples.len().saturating_sub(fewest).min(examples.len() / 2);
    quantile(farthest(examples), left_out as f64 / examples.len().max(1) as f64).unwrap_or(0.0)
}
