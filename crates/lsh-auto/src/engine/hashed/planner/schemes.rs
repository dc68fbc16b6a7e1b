//! The schemes worth trying for a metric, at the scale of the data.

use crate::Metric;
use crate::engine::hashed::bits::Scheme;
use crate::engine::hashed::cuts::Cuts;
use crate::engine::hashed::profile::Profile;

/// The widths, in distances, at which the parity of a projection tells that distance best.
const GAUSSIAN_WIDTH: f64 = 3.0;
const CAUCHY_WIDTH: f64 = 5.0;
/// In fewer dimensions, distant points too often fall a whole number of periods apart under cuts.
const FEWEST_CUT_DIMENSIONS: usize = 16;

pub(super) fn candidates(
    metric: Metric,
    dimension: Option<usize>,
    radius: Option<f64>,
    profiles: &[Profile],
) -> Vec<Scheme> {
    if metric == Metric::Cosine {
        return vec![Scheme::Hyperplanes];
    }
    // Among many copies the neighbours are at distance 0, which says nothing of the scale.
    let positive = |profile: &Profile| {
        let farther = profile.groups.iter().map(|group| group.0).find(|&distance| distance > 0.0);
        farther.map(|least| least.max(profile.neighbour_distance()))
    };
    let typical = median(profiles.iter().filter_map(positive)).unwrap_or(1.0);
    let mut scales = vec![typical, 1.5 * typical, 2.5 * typical];
    // Far below the neighbours' distance, the scale no longer matters.
    let radius = radius.map(|radius| radius.clamp(typical / 1e3, 1e100));
    scales.extend(radius.into_iter().flat_map(|radius| [radius, 2.0 * radius, 4.0 * radius]));
    let concentration = median(profiles.iter().filter_map(|profile| profile.concentration));
    let scheme = |scale: f64| match (metric, dimension) {
        (Metric::Euclidean, _) => Scheme::Gaussian(GAUSSIAN_WIDTH * scale),
        (_, Some(dimension @ FEWEST_CUT_DIMENSIONS..)) => {
            Scheme::Cuts(Cuts::new(dimension, scale, concentration.unwrap_or(0.0)))
        }
        _ => Scheme::Cauchy(CAUCHY_WIDTH * scale),
    };
    scales.into_iter().map(scheme).collect()
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_unstable_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}
