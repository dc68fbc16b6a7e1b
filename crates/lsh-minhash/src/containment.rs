//! The share of one set that lies in another (Broder, 1997).

use lsh_core::{Metric, Result};

use crate::Jaccard;

/// One minus the share of the first set's elements that the second has. It is not symmetric. Sets
/// are sorted and distinct, as [`Jaccard::prepare`] leaves them.
///
/// # Example
///
/// ```
/// use lsh_minhash::Containment;
///
/// assert_eq!(Containment::share(&[2, 3], &[1, 2, 3, 4]), 1.0);
/// assert_eq!(Containment::share(&[1, 2, 3, 4], &[2, 3]), 0.5);
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Containment;

impl Containment {
    /// The share of the elements of `part` that `whole` has, or 0 if either set is empty.
    #[must_use]
    pub fn share(part: &[u64], whole: &[u64]) -> f64 {
        let shared = Self::overlap(part, whole, 0).unwrap_or(0);
        shared as f64 / part.len().max(1) as f64
    }

    /// The number of elements in both sets, if that is at least `least`.
    ///
    /// It gallops through the larger set, so a set thousands of times larger costs little more.
    #[must_use]
    pub fn overlap<T: Ord>(a: &[T], b: &[T], least: usize) -> Option<usize> {
        let (few, mut many) = if a.len() <= b.len() { (a, b) } else { (b, a) };
        let (mut spare, stride) = (few.len().checked_sub(least)?, many.len() / few.len().max(1));
        for element in few {
            if many.first().is_some_and(|next| next < element) {
                let mut end = stride;
                while many.get(end).is_some_and(|other| other < element) {
                    end *= 2;
                }
                many = &many[many[..end.min(many.len())].partition_point(|it| it < element)..];
            }
            match many {
                [next, rest @ ..] if next == element => many = rest,
                _ => spare = spare.checked_sub(1)?,
            }
        }
        Some(least + spare)
    }
}

impl Metric<[u64]> for Containment {
    fn distance(&self, a: &[u64], b: &[u64]) -> f64 {
        if a.is_empty() || b.is_empty() { f64::INFINITY } else { 1.0 - Self::share(a, b) }
    }

    fn check(&self, set: &[u64]) -> Result<()> {
        Jaccard.check(set)
    }

    fn distance_within(&self, a: &[u64], b: &[u64], limit: f64) -> Option<f64> {
        // Rounding down keeps this on the safe side.
        let least = ((1.0 - limit) * a.len() as f64) as usize;
        let shared = Self::overlap(a, b, least).filter(|_| !a.is_empty() && !b.is_empty())?;
        Some(1.0 - shared as f64 / a.len() as f64).filter(|&distance| distance <= limit)
    }
}
