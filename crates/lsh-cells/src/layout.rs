//! What an index keeps for each point, and how much memory that takes.

use crate::blocks::{self, LANES};
use crate::curve::Curve;
use crate::rescore::Codes;
use crate::space::padded;

/// With fewer cells, a query probes most of them anyway.
const FEWEST_TO_SPILL: usize = 48;
/// In so few dimensions, a query probes few cells anyway.
const WIDEST_WITHOUT_SPILL: usize = 8;
/// A point of at most this many coordinates is read as fast as its code.
const WIDEST_WITHOUT_CODE: usize = 32;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Layout {
    pub(crate) cells: usize,
    /// Whether each point is listed in a second cell.
    pub(crate) spills: bool,
    /// Whether each point of `f32` has a code for re-scoring.
    pub(crate) has_codes: bool,
}

impl Layout {
    /// The fastest for queries, unless it is to be compact.
    pub(crate) fn new(width: usize, cells: usize, is_compact: bool) -> Self {
        let spills = !is_compact && cells >= FEWEST_TO_SPILL && width > WIDEST_WITHOUT_SPILL;
        Self { cells, spills, has_codes: spills && width > WIDEST_WITHOUT_CODE }
    }

    /// About how many bytes an index takes in memory beyond its points.
    pub(crate) fn overhead(self, points: usize, width: usize) -> u64 {
        let (length, listed) = (padded(width), points as u64 * (1 + u64::from(self.spills)));
        let blocks = listed / LANES as u64 + self.cells.div_ceil(2) as u64 + 1;
        let codes =
            if self.has_codes { points as u64 * Codes::record_size(length) as u64 } else { 0 };
        let centres = (4 * self.cells as u64 + 32) * length as u64;
        blocks * 64 * blocks::stride(length) as u64 + codes + centres + Curve::BYTES as u64
    }
}

/// A build screens every centre for every point. That is most of a join's work, so a compact
/// index has fewer cells than would suit its queries best.
pub(crate) fn usual_cells(points: usize, is_compact: bool) -> usize {
    let few = 6.0 * libm::pow(points as f64, 0.4);
    let cells = if is_compact { few } else { few.max(2.5 * (points as f64).sqrt()) };
    (cells as usize).min(points / 64).max(1)
}
