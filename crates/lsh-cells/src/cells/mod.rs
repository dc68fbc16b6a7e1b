//! An inverted file (IVF): points are listed by their nearest k-means centre, and a query probes
//! the nearest few lists (Jégou, Douze and Schmid, 2011).
//!
//! The lists hold RaBitQ sketches in place of the paper's product codes, the number of probes
//! adapts to each query, and every answer is verified against the points.

mod answer;
mod build;
#[cfg(feature = "serde")]
mod store;

use std::sync::OnceLock;

use lsh_core::{Matrix, Seed};

use crate::Distance;
use crate::blocks::{self, Blocks, LANES};
use crate::curve::Curve;
use crate::partition::{Partition, Place};
use crate::space::padded;
use crate::vectors::Vectors;

/// Dense vectors in Voronoi cells, searched at any recall under cosine or Euclidean distance.
///
/// Every neighbour returned carries its true distance. The recall is calibrated: it holds on
/// average among queries of each difficulty, and one harder than any that was measured probes
/// every cell that can hold a neighbour.
///
/// # Example
///
/// ```
/// use lsh_cells::{BuildOptions, Cells, Distance, Matrix, Search};
///
/// let grid = Matrix::from_rows(2, (0..900).map(|n| [(n / 30) as f32, (n % 30) as f32]))?;
/// let mut cells = Cells::build(grid, Distance::Euclidean, &BuildOptions::new())?;
/// cells.add(&Matrix::new(2, vec![7.5, 7.5])?)?;
/// let answer = cells.search(&[7.4, 7.5], &Search::nearest(1).recall(0.99))?;
/// assert_eq!(answer.neighbours[0].id, 900);
/// # Ok::<(), lsh_cells::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Cells {
    pub(crate) points: Vectors,
    /// The copy of narrow points that [`points`](Self::points) lends.
    widened: OnceLock<Matrix<f32>>,
    pub(crate) partition: Partition,
    pub(crate) blocks: Blocks,
    curve: Curve,
    sample_queries: Matrix<f32>,
    seed: Seed,
    /// The number of points when the centres were trained.
    trained: usize,
    /// The points from this one on are in the overflow.
    placed: usize,
}

impl Cells {
    /// The number of cells for this many points, unless
    /// [`BuildOptions::cells`](crate::BuildOptions::cells) gives another.
    #[must_use]
    pub fn default_cells(points: usize) -> usize {
        // A little slower than the root, since a build compares every point with every centre.
        ((6.0 * libm::pow(points as f64, 0.4)) as usize).min(points / 64).max(1)
    }

    /// About how many bytes an index takes in memory beyond its points.
    #[must_use]
    pub fn overhead(points: usize, width: usize, cells: usize) -> u64 {
        let length = padded(width);
        let block = 64 * blocks::stride(length) as u64;
        let blocks = (points / LANES + cells.div_ceil(2) + 1) as u64;
        let centres = 2 * cells + cells.next_multiple_of(64);
        blocks * block + (centres as u64 + 24) * length as u64 + Curve::BYTES as u64
    }

    /// Whether a new build would serve much better: so much has been added that it would be far
    /// faster, or the stored calibration is from before it allowed for copies.
    #[must_use]
    pub fn is_outgrown(&self) -> bool {
        self.points.len() / 3 > self.trained || self.curve.is_unbinned
    }

    /// The points, whose rows are their ids.
    #[must_use]
    pub fn vectors(&self) -> &Vectors {
        &self.points
    }

    /// The points as `f32`. If they are held narrow, the first call makes a copy that lasts until
    /// the next [`add`](Self::add); [`vectors`](Self::vectors) makes none.
    #[must_use]
    pub fn points(&self) -> &Matrix<f32> {
        match &self.points {
            Vectors::F32(points) => points,
            narrow => self.widened.get_or_init(|| narrow.widened_or_damaged()),
        }
    }

    /// The distance.
    #[must_use]
    pub fn distance(&self) -> Distance {
        self.partition.space.distance()
    }

    /// The number of cells.
    #[must_use]
    pub fn cells(&self) -> usize {
        self.partition.centres.len()
    }

    /// The number of bits in a sketch.
    #[must_use]
    pub fn sketch_bits(&self) -> usize {
        self.partition.space.length()
    }

    /// A true distance from a query as a radius in the embedded space, whose coordinates are rounded.
    #[inline]
    pub(crate) fn embedded_radius(&self, place: &Place<'_>, distance: f64) -> f32 {
        self.partition.space.radius(distance) + 1e-6 * place.square.sqrt()
    }
}
