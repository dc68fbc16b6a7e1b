//! Screening sparse vectors by a hash join with the query, before their entries are merged.
//!
//! Each step of a merge waits for the one before, but look-ups overlap.

use crate::{Metric, SparseEntry};

/// The most slots that a look-up reads. Only indices chosen to collide need more.
const LONGEST_RUN: usize = 16;

/// The sums of a metric's term over the coordinates of two vectors.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Sums {
    /// Of the query with itself.
    pub query: f64,
    /// Of the point with itself.
    pub point: f64,
    /// Of the query with the point.
    pub shared: f64,
    /// At least the relative error that rounding can cause.
    pub error: f64,
}

impl Sums {
    /// At most `query + point - 2 shared`, whatever the rounding.
    #[inline]
    #[must_use]
    pub fn gap(self) -> f64 {
        (self.query + self.point) * (1.0 - self.error) - 2.0 * self.shared
    }
}

/// [`Metric::distances_from`] for a metric that has a `lower_bound`, or NaN, in the sums of a `term`
/// of two coordinates. The term must be 0 when either is.
#[inline]
pub fn distances_from(
    metric: &impl Metric<[SparseEntry]>,
    query: &[SparseEntry],
    term: impl Fn(f64, f64) -> f64,
    lower_bound: impl Fn(Sums) -> f64,
) -> impl FnMut(&[SparseEntry], f64) -> Option<f64> {
    let free = SparseEntry { index: 0, value: 0.0 };
    let (mut slots, mut own) = (vec![free; (16 * query.len().max(1)).next_power_of_two()], 0.0);
    for entry in query {
        own += term(entry.value.into(), entry.value.into());
        match find(&slots, entry.index) {
            Some(slot) => slots[slot] = *entry,
            // No bound is then above any limit.
            None => own = f64::NAN,
        }
    }
    move |point, limit| {
        if limit < f64::MAX {
            let error = 1e-12 + 8.0 * f64::EPSILON * (query.len() + point.len()) as f64;
            let mut sums = Sums { query: own, point: 0.0, shared: 0.0, error };
            for entry in point {
                let own = find(&slots, entry.index).map_or(0.0, |slot| slots[slot].value);
                sums.point += term(entry.value.into(), entry.value.into());
                sums.shared += term(own.into(), entry.value.into());
            }
            if lower_bound(sums) > limit {
                return None;
            }
        }
        metric.distance_within(query, point, limit)
    }
}

/// The slot that holds `index`, or else the free one, of value 0, where it belongs.
#[inline]
fn find(slots: &[SparseEntry], index: u32) -> Option<usize> {
    let home = (u64::from(index).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize;
    let mut run = (0..LONGEST_RUN).map(|step| home.wrapping_add(step) & (slots.len() - 1));
    run.find(|&slot| (slots[slot].value == 0.0) | (slots[slot].index == index))
}
