//! An inverted file (IVF): points are listed by their nearest k-means centre, and a query probes
//! the nearest few lists (Jégou, Douze and Schmid, 2011).
//!
//! The lists hold RaBitQ sketches in place of the paper's product codes, a point may be in two,
//! the number of probes adapts to each query, and every answer is verified against the points.

mod answer;
mod build;
mod choice;
mod graph;
#[cfg(feature = "serde")]
mod store;

use std::sync::OnceLock;

use lsh_core::{Matrix, Seed};

use crate::Distance;
use crate::blocks::Blocks;
use crate::curve::{Choice, Curve};
use crate::layout::{Layout, usual_cells};
use crate::partition::Partition;
use crate::rescore::Codes;
use crate::sketch::Placement;
use crate::vectors::Vectors;

/// Every query verifies the points that are too far out for a cell, so there should be few.
const MOST_REMOTE: usize = 256;

/// Dense vectors in Voronoi cells, searched at any recall by cosine, Euclidean distance or inner
/// product.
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
    pub(crate) codes: Option<Codes>,
    curve: Curve,
    /// There is one if searches may go to the scan for speed alone.
    choice: Option<Choice>,
    sample_queries: Matrix<f32>,
    seed: Seed,
    placement: Placement,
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
        usual_cells(points, false)
    }

    /// About how many bytes an index takes in memory beyond its points, unless it is
    /// [fitted](crate::BuildOptions::fitted) to less.
    #[must_use]
    pub fn overhead(points: usize, width: usize, cells: usize) -> u64 {
        Layout::new(width, cells, false).overhead(points, width)
    }

    /// Whether a new build would serve much better: so much has been added that it would be far
    /// faster, or the stored calibration is from before it allowed for copies.
    #[must_use]
    pub fn is_outgrown(&self) -> bool {
        let remote = self.blocks.in_overflow().saturating_sub(self.points.len() - self.placed);
        self.points.len() / 3 > self.trained || remote > MOST_REMOTE || self.curve.is_unbinned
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

    pub(crate) fn spills(&self) -> bool {
        self.placement == Placement::TwoCells
    }
}
