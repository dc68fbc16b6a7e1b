//! Generated points, and the naive search that answers are compared with.

use std::fmt::Debug;

use lsh_cells::Distance;
use lsh_core::{Answer, Matrix, Metric, Neighbour, Points, Seed};

pub(crate) const DISTANCES: [Distance; 4] =
    [Distance::Cosine, Distance::Euclidean, Distance::Manhattan, Distance::Dot];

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

/// Kinds of data on which a recall that was measured carelessly would not hold.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Shape {
    Plain,
    Uncentred,
    Tiny,
    Huge,
    /// Clusters of very different sizes and spreads.
    Clustered,
    /// Three dimensions of spread, in many coordinates.
    LowDimensional,
    HeavyTailed,
    /// A few points near the origin are among the nearest of most others.
    Hubs,
    /// A small grid, so that distances tie and points repeat.
    Lattice,
}

impl Shape {
    pub(crate) const HARD: [Self; 6] = [
        Self::Uncentred,
        Self::Clustered,
        Self::LowDimensional,
        Self::HeavyTailed,
        Self::Hubs,
        Self::Lattice,
    ];

    /// Independent draws from one distribution, whatever the seed.
    pub(crate) fn points(self, rows: usize, width: usize, seed: u64) -> Matrix<f32> {
        let (anchors, mut random) = (gaussian(40, width, 99, |x| x), Seed::new(seed).random());
        let anchor = |row: usize, axis: usize| f64::from(anchors.point(row).unwrap()[axis]);
        let rows = (0..rows).map(|_| {
            let noise: Vec<f64> = (0..width.max(3)).map(|_| random.gaussian()).collect();
            let (draw, tail) = (random.uniform(), random.gaussian());
            let cluster = (40.0 * draw * draw * draw) as usize;
            let value = |axis: usize| match self {
                Self::Plain => noise[axis],
                Self::Uncentred => 100.0 + noise[axis],
                Self::Tiny => 1e-20 * noise[axis],
                Self::Huge => 1e20 * noise[axis],
                Self::Clustered => {
                    anchor(cluster, axis) + noise[axis] * 0.1_f64.powi(cluster as i32 % 4 + 1)
                }
                Self::LowDimensional => (0..3).map(|at| noise[at] * anchor(at, axis)).sum(),
                Self::HeavyTailed => noise[axis].powi(3) / tail,
                Self::Hubs => 0.3 + noise[axis] * if draw < 0.01 { 0.1 } else { 1.0 },
                Self::Lattice => f64::from(axis < 12 && noise[axis] > 0.0),
            };
            (0..width).map(|axis| value(axis) as f32).collect::<Vec<_>>()
        });
        Matrix::from_rows(width, rows).unwrap()
    }
}

/// Fails if `found` is four standard errors below `recall`, which a true recall does 3 times in
/// 100,000. Every neighbour found must be distinct and as near as a true one could be.
#[track_caller]
pub(crate) fn assert_recall(found: &[Answer], exact: &[Answer], recall: f64, case: impl Debug) {
    let (mut shortfall, mut variance, mut wanted) = (0.0, 0.0, 0);
    for (found, exact) in found.iter().zip(exact) {
        assert!(found.neighbours.is_sorted_by(|a, b| a < b), "{case:?}");
        let last = exact.neighbours.last().map_or(f64::NEG_INFINITY, |last| last.distance);
        let hits = found.neighbours.iter().filter(|found| found.distance <= last).count();
        assert!(hits <= exact.neighbours.len(), "{case:?}");
        let gap = recall * exact.neighbours.len() as f64 - hits as f64;
        (shortfall, variance) = (shortfall + gap, variance + gap * gap);
        wanted += exact.neighbours.len();
    }
    let measured = recall - shortfall / wanted as f64;
    assert!(wanted > 0 && shortfall <= 4.0 * variance.sqrt(), "{case:?}: {measured} < {recall}");
}
