//! The size of a forest.

use lsh_core::{Banding, Error, MAX_FUNCTIONS, Result, check};

use crate::buckets::KEY_BITS;

/// By default, the buckets that are probed hold 2^this to 2^(this + 1) evenly spread points.
const PROBED_BUCKET_LOG: u32 = 4;

/// The number of trees in a [`Forest`](crate::Forest), their depth, and their least leaf size.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ForestShape {
    pub(super) banding: Banding,
    pub(super) digit_bits: u32,
    pub(super) least_leaf: usize,
    pub(super) probe_depth: Option<u32>,
}

impl ForestShape {
    /// `trees` trees of `depth` levels, each of which branches on the low `bits` bits of one
    /// function. `depth * bits` is at most 32.
    ///
    /// Use 1 bit for a family of two values. Such a forest probes the buckets around the query's,
    /// which needs far fewer candidates than ever shorter prefixes do.
    ///
    /// # Errors
    ///
    /// A count is 0 or too large.
    pub fn new(trees: usize, depth: usize, bits: u32) -> Result<Self> {
        check::count("the bits of a level", bits as usize, KEY_BITS as usize)?;
        check::count("the depth of a tree", depth, (KEY_BITS / bits) as usize)?;
        check::count("the number of trees", trees, MAX_FUNCTIONS / depth)?;
        Ok(Self {
            banding: Banding::new(depth, trees)?,
            digit_bits: bits,
            least_leaf: 1,
            probe_depth: None,
        })
    }

    /// Merges each leaf of fewer than `points` points with its siblings (default 1).
    ///
    /// # Errors
    ///
    /// `points` is out of range.
    pub fn with_least_leaf(self, points: usize) -> Result<Self> {
        if points == 0 {
            return Err(Error::parameter("the least leaf size", "at least 1", points));
        }
        Ok(Self { least_leaf: points, ..self })
    }

    /// Sets the depth at which a forest of 1-bit levels stops shortening the prefix and probes the
    /// buckets around it. The default suits evenly spread points; crowded ones want more.
    ///
    /// # Errors
    ///
    /// The depth is out of range.
    pub fn with_probe_depth(self, depth: usize) -> Result<Self> {
        check::count("the probe depth", depth, self.banding.k())?;
        Ok(Self { probe_depth: Some(depth as u32), ..self })
    }

    /// The depth at which buckets are probed among `rows` points, if they are.
    pub(super) fn probe_depth(&self, rows: usize) -> Option<u32> {
        let even = rows.max(1).ilog2().saturating_sub(PROBED_BUCKET_LOG);
        let depth = self.probe_depth.unwrap_or(even.clamp(1, self.banding.k() as u32));
        (self.digit_bits == 1).then_some(depth)
    }

    /// The depth as k, and the number of trees as L.
    #[must_use]
    pub fn banding(&self) -> Banding {
        self.banding
    }
}
