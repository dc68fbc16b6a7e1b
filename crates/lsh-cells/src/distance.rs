//! The distances that this crate searches by.

use lsh_core::{Error, Metric, Result, check};
use lsh_simd::Values;

/// A distance between dense vectors.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Distance {
    /// One minus the cosine of the angle. A zero vector matches nothing.
    Cosine,
    /// The straight-line distance.
    Euclidean,
    /// The sum of the absolute differences.
    Manhattan,
    /// Minus the inner product. It can be negative, and a point need not be its own nearest.
    Dot,
}

impl Distance {
    /// What scales `point` to length 1 under cosine, where the squared Euclidean distance is then
    /// twice the cosine distance. It is 1 otherwise, and `None` if the point matches nothing.
    #[inline]
    pub(crate) fn unit_factor(self, point: &[f32]) -> Option<f64> {
        match self {
            Self::Cosine => Some(1.0 / lsh_simd::norm(point)).filter(|factor| factor.is_finite()),
            Self::Euclidean | Self::Manhattan | Self::Dot => Some(1.0),
        }
    }

    #[inline]
    pub(crate) fn between(self, a: &[f32], b: Values<'_>) -> f64 {
        match self {
            _ if a.len() != b.len() => f64::INFINITY,
            Self::Cosine => b.cosine_distance(a),
            Self::Euclidean => b.euclidean_distance(a),
            Self::Manhattan => b.manhattan_distance(a),
            // Negating would give -0, which sorts before 0.
            Self::Dot => 0.0 - b.inner_product(a),
        }
    }
}

impl Metric<[f32]> for Distance {
    #[inline]
    fn distance(&self, a: &[f32], b: &[f32]) -> f64 {
        self.between(a, Values::F32(b))
    }

    fn check(&self, point: &[f32]) -> Result<()> {
        check::finite(point)?;
        if *self == Self::Cosine && point.iter().all(|&value| value == 0.0) {
            return Err(Error::EmptyPoint);
        }
        Ok(())
    }
}

/// Refuses the first row that has another width or is not finite.
pub(crate) fn check_rows<'a>(
    width: usize,
    rows: impl IntoIterator<Item = &'a [f32]>,
) -> Result<()> {
    rows.into_iter()
        .enumerate()
        .try_for_each(|(row, point)| check_row(width, point).map_err(|error| error.in_row(row)))
}

#[inline]
pub(crate) fn check_row(width: usize, point: &[f32]) -> Result<()> {
    check::length(width, point.len())?;
    lsh_simd::Backend::current().vectorise(
        #[inline(always)]
        || check::finite(point),
    )
}
