//! The size of a forest.

use lsh_core::{Banding, Error, MAX_FUNCTIONS, Result, check};

use crate::buckets::KEY_BITS;

/// The number of trees in a [`Forest`](crate::Forest), their depth, and their least leaf size.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ForestShape {
    pub(super) banding: Banding,
    pub(super) digit_bits: u32,
    pub(super) least_leaf: usize,
}

impl ForestShape {
    /// `trees` trees of `depth` levels, each of which branches on the low `bits` bits of one
    /// function. `depth * bits` is at most 32.
    ///
    /// Use 1 bit for a family of two values. Such a forest probes the buckets around the query's,
    /// which needs far fewer candidates than ever shorter prefixes do.
    pub fn new(trees: usize, depth: usize, bits: u32) -> Result<Self> {
        check::count("the bits of a level", bits as usize, KEY_BITS as usize)?;
        check::count("the depth of a tree", depth, (KEY_BITS / bits) as usize)?;
        check::count("the number of trees", trees, MAX_FUNCTIONS / depth)?;
        Ok(Self { banding: Banding::new(depth, trees)?, digit_bits: bits, least_leaf: 1 })
    }

    /// Merges each leaf of fewer than `points` points with its siblings (default 1).
    pub fn with_least_leaf(self, points: usize) -> Result<Self> {
        if points == 0 {
            return Err(Error::parameter("the least leaf size", "at least 1", points));
        }
        Ok(Self { least_leaf: points, ..self })
    }

    /// The depth as k, and the number of trees as L.
    #[must_use]
    pub fn banding(&self) -> Banding {
        self.banding
    }
}
