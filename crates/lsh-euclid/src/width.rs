//! Choosing the width of a bucket.

use lsh_core::{Error, Metric, Points, Result, Seed, check};

use crate::stable::Stable;

const RADII_PER_BUCKET: f64 = 4.0;

/// A width for finding points within `radius`: four times it. For Gaussian projections, rho is then
/// within a few hundredths of its least for far points at up to four radii.
///
/// # Errors
///
/// `radius` is not finite and above 0.
pub fn width_for_radius(radius: f64) -> Result<f64> {
    check::positive("the radius", radius)?;
    Ok((RADII_PER_BUCKET * radius).min(f64::MAX))
}

/// A width for finding nearest neighbours among `points`: the one for the median distance from a
/// sampled point to the nearest that differs from it. It is 1 when the sample has no such pair.
///
/// It compares at most 32 points with at most 20,000 others.
///
/// # Errors
///
/// A sampled point cannot be read, or the metric refuses it.
pub fn width_for_data<P: Points>(
    points: &P,
    metric: &impl Metric<P::Point>,
    seed: Seed,
) -> Result<f64> {
    let rows = seed.random().sample(points.len(), 20_000);
    let queries = rows.iter().take(32).map(|&row| points.point(row)).collect::<Result<Vec<_>>>()?;
    let mut nearest = vec![f64::INFINITY; queries.len()];
    for &row in &rows {
        let point = points.point(row)?;
        metric.check(point).map_err(|error| error.in_row(row))?;
        for (query, nearest) in queries.iter().zip(&mut nearest) {
            let distance = metric.distance(query, point);
            if distance > 0.0 {
                *nearest = nearest.min(distance);
            }
        }
    }
    nearest.retain(|distance| distance.is_finite());
    nearest.sort_unstable_by(f64::total_cmp);
    nearest.get(nearest.len() / 2).map_or(Ok(1.0), |&median| width_for_radius(median))
}

/// The width, from 1 to 32 times `near`, at which p-stable projections have the least rho between
/// the distances `near` and `far`.
///
/// For p of 1 and below, rho falls for ever as buckets widen, and the answer is the widest. Wider
/// buckets need more functions in a key, so [`width_for_radius`] is often faster in practice.
///
/// # Errors
///
/// `p` is outside (0, 2], or the distances are not finite with `0 < near < far`.
pub fn best_width(p: f64, near: f64, far: f64) -> Result<f64> {
    let stable = Stable::new(p)?;
    check::positive("the near distance", near)?;
    if !(far > near && far.is_finite()) {
        let expected = format_args!("finite and above {near}");
        return Err(Error::parameter("the far distance", expected, far));
    }
    let surprise = |ratio| -libm::log(stable.collision_probability(ratio));
    let rho = |radii: f64| surprise(radii) / surprise(radii * (near / far));
    // Rho has one minimum, so a ternary search finds it.
    let (mut low, mut high) = (1.0, 32.0);
    while high - low > 1e-5 {
        let third = (high - low) / 3.0;
        if rho(low + third) < rho(high - third) { high -= third } else { low += third }
    }
    Ok((near * high).min(f64::MAX))
}
