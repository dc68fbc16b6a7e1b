//! Generated points, and the naive search that answers are compared with.

use lsh_cells::Distance;
use lsh_core::{Matrix, Metric, Neighbour, Points, Seed};

pub(crate) const DISTANCES: [Distance; 3] =
    [Distance::Cosine, Distance::Euclidean, Distance::Manhattan];

/// Gaussian points, with each coordinate then passed through `shape`.
pub(crate) fn gaussian(
    rows: usize,
    width: usize,
    seed: u64,
    shape: impl Fn(f64) -> f64,
) -> Matrix<f32> {
    let mut random = Seed::new(seed).random();
    let values: Vec<f32> = (0..rows * width).map(|_| shape(random.gaussian()) as f32).collect();
    Matrix::new(width, values).unwrap()
}

pub(crate) fn rows(points: &Matrix<f32>) -> impl Iterator<Item = &[f32]> {
    (0..points.len()).map(|row| points.point(row).unwrap())
}

/// Every point that can match, nearest first.
pub(crate) fn ranked(points: &Matrix<f32>, distance: Distance, query: &[f32]) -> Vec<Neighbour> {
    let mut all: Vec<_> = (0..)
        .zip(rows(points))
        .map(|(id, point)| Neighbour { id, distance: distance.distance(query, point) })
        .filter(|neighbour| neighbour.distance.is_finite())
        .collect();
    all.sort_unstable();
    all
}
