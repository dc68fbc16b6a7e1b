//! How many edits two strings may be apart: a fixed number, or a share of the longer one's length.

/// The greatest relative distance of two strings whose similarity is at least `threshold`.
///
/// The *relative distance* is the edit distance over the longer length, and the similarity is one
/// minus that. The result allows for rounding, so that a pair exactly at the threshold is within it.
///
/// # Example
///
/// ```
/// assert!(1.0 / 5.0 > 1.0 - 0.8);
/// assert!(1.0 / 5.0 <= lsh_edit::relative_radius(0.8));
/// ```
#[must_use]
pub fn relative_radius(threshold: f64) -> f64 {
    // Strings with nothing in common meet no threshold, however low.
    (1.0 - threshold + f64::EPSILON).min(1.0 - f64::EPSILON)
}

// The order is part of the file format: add only at the end.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Tolerance {
    Edits(u32),
    /// A relative distance.
    Share(f64),
}

impl Tolerance {
    pub(crate) fn new(radius: f64, is_relative: bool) -> Self {
        if is_relative { Self::Share(radius) } else { Self::Edits(radius as u32) }
    }

    /// The edits allowed between two strings, the longer of which has this length.
    #[inline]
    pub(crate) fn edits(self, longer: usize) -> u32 {
        match self {
            Self::Edits(edits) => edits,
            Self::Share(share) => {
                most(share.min(1.0) * longer as f64, |edits| edits / longer as f64 <= share)
            }
        }
    }

    /// The edits allowed between a string of this length and any other, which is then the longer.
    #[inline]
    pub(crate) fn reach(self, length: usize) -> u32 {
        match self {
            Self::Edits(edits) => edits,
            Self::Share(1.0..) => u32::MAX,
            Self::Share(share) => most(share * length as f64 / (1.0 - share), |edits| {
                edits / (length as f64 + edits) <= share
            }),
        }
    }

    /// Whether it allows all that `other` does, at any length.
    pub(crate) fn includes(self, other: Self) -> bool {
        match (self, other) {
            (Self::Edits(own), Self::Edits(other)) => own >= other,
            (Self::Share(own), Self::Share(other)) => own >= other,
            (Self::Edits(_), Self::Share(_)) | (Self::Share(_), Self::Edits(_)) => false,
        }
    }
}

/// The greatest whole number that `fits`, which is `estimate` but for rounding.
#[inline]
fn most(estimate: f64, fits: impl Fn(f64) -> bool) -> u32 {
    let nearest = (estimate + 0.5) as u32;
    if fits(nearest.into()) { nearest } else { nearest.saturating_sub(1) }
}
