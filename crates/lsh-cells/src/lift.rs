//! Inner products as Euclidean distances, with one more coordinate (Bachrach and others, 2014).
//!
//! Points shrink until the longest has length 1, and the new coordinate lifts each to the unit
//! sphere. A query gets a fixed length and stays level. Its squared distance to a point then falls
//! as their inner product grows, whatever the point's length.

use lsh_core::Result;

use crate::Vectors;

/// A query's length. A longer one makes less of the new coordinate, which is only noise to it.
const QUERY: f64 = 2.0;
/// Room for longer points that are added later.
const HEADROOM: f64 = 1.1;
/// So many points may be left off the sphere, if they are this many times as long as any other.
const OUTLIERS: (usize, f64) = (32, 4.0);

/// The length that shrinks to 1.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Lift(f64);

impl Lift {
    pub(crate) fn fit(points: &Vectors) -> Result<Self> {
        let mut buffer = Vec::new();
        let length = |row| Ok(lsh_simd::norm(points.row(row)?.widen_in(&mut buffer)));
        let mut lengths = (0..points.len()).map(length).collect::<Result<Vec<_>>>()?;
        // Sketching names the first bad row.
        lengths.retain(|length| length.is_normal());
        let mut longest = lengths.iter().copied().reduce(f64::max).unwrap_or(1.0);
        if lengths.len() > OUTLIERS.0 {
            let usual = lengths.select_nth_unstable_by(OUTLIERS.0, |a, b| b.total_cmp(a)).1;
            longest = longest.min(OUTLIERS.1 * *usual);
        }
        Ok(Self(HEADROOM * longest))
    }

    pub(crate) fn is_valid(self) -> bool {
        self.0.is_normal() && self.0 > 0.0
    }

    /// What to multiply a point by, and its new coordinate. There is none for one that is too long.
    pub(crate) fn point(self, point: &[f32]) -> Option<(f64, f64)> {
        let length = lsh_simd::norm(point) / self.0;
        (length <= 1.0).then(|| (1.0 / self.0, (1.0 - length * length).sqrt()))
    }

    /// What to multiply a query by, unless it is zero.
    pub(crate) fn query(query: &[f32]) -> Option<f64> {
        Some(QUERY / lsh_simd::norm(query)).filter(|factor| factor.is_finite())
    }

    /// The Euclidean distance at which minus the product is `distance`, for a query with this factor.
    #[inline]
    pub(crate) fn radius(self, distance: f64, factor: f64) -> f64 {
        (QUERY * QUERY + 1.0 + 2.0 * distance * factor / self.0).max(0.0).sqrt()
    }
}
