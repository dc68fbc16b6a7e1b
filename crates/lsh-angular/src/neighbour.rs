//! Made-up neighbours, on which the recall of a family that only sees angles can be measured.

use lsh_core::{Random, SparseEntry};

/// The sine of the angle between vectors `distance` apart.
fn sine(distance: f64) -> f64 {
    (distance * (2.0 - distance)).sqrt()
}

/// A vector at this cosine `distance` from `point`, in a random direction. There is none for a zero
/// vector, in one dimension, or for a distance outside [0, 2].
#[must_use]
pub fn neighbour_at(point: &[f32], distance: f64, random: &mut Random) -> Option<Box<[f32]>> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let point: Vec<f64> = point.iter().map(|&value| value.into()).collect();
    let mut aside: Vec<f64> = point.iter().map(|_| random.gaussian()).collect();
    let square = dot(&point, &point);
    let along = dot(&aside, &point) / square;
    aside.iter_mut().zip(&point).for_each(|(aside, value)| *aside -= along * value);
    let (a, b) = ((1.0 - distance) / square.sqrt(), sine(distance) / dot(&aside, &aside).sqrt());
    let turned = point.iter().zip(&aside).map(|(value, aside)| (a * value + b * aside) as f32);
    (point.len() > 1 && (a * b).is_finite()).then(|| turned.collect())
}

/// [`neighbour_at`] for a sparse vector, which is turned toward a coordinate that it lacks.
#[must_use]
pub fn sparse_neighbour_at(
    point: &[SparseEntry],
    distance: f64,
    random: &mut Random,
) -> Option<Box<[SparseEntry]>> {
    let square: f64 = point.iter().map(|it| f64::from(it.value) * f64::from(it.value)).sum();
    let (scale, value) = ((1.0 - distance) / square.sqrt(), sine(distance) as f32);
    let scaled =
        |it: &SparseEntry| SparseEntry { value: (f64::from(it.value) * scale) as f32, ..*it };
    let mut turned: Vec<_> = point.iter().map(scaled).collect();
    let mut indices = std::iter::repeat_with(|| random.word() as u32);
    let (place, index) = indices.find_map(|index| {
        Some((point.binary_search_by_key(&index, |it| it.index).err()?, index))
    })?;
    turned.insert(place, SparseEntry { index, value });
    (scale.is_finite() && value.is_finite()).then(|| turned.into())
}
