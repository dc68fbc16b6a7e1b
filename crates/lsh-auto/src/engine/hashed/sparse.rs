//! True distances between sparse vectors, screened without merging their entries.

use lsh_angular::Cosine;
use lsh_core::{Metric, Result, SparseEntry};
use lsh_euclid::{Euclidean, Manhattan};

/// The order of the variants is part of the file format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum SparseDistance {
    Cosine,
    Euclidean,
    Manhattan,
}

impl Metric<[SparseEntry]> for SparseDistance {
    fn distance(&self, a: &[SparseEntry], b: &[SparseEntry]) -> f64 {
        match self {
            Self::Cosine => Cosine.distance(a, b),
            Self::Euclidean => Euclidean.distance(a, b),
            Self::Manhattan => Manhattan.distance(a, b),
        }
    }

    fn check(&self, point: &[SparseEntry]) -> Result<()> {
        if *self == Self::Cosine { Cosine.check(point) } else { SparseEntry::check(point) }
    }

    fn distances_from(
        &self,
        query: &[SparseEntry],
    ) -> impl FnMut(&[SparseEntry], f64) -> Option<f64> {
        let screen = Screen::new(*self, query);
        move |point, limit| {
            let is_beyond = limit < f64::MAX && screen.lower_bound(point) > limit;
            if is_beyond { None } else { self.distance_within(query, point, limit) }
        }
    }
}

/// A query's entries in a hash table. Each step of a merge waits for the one before, but look-ups
/// overlap.
struct Screen {
    distance: SparseDistance,
    /// Open addressing. A slot whose value is 0 is free.
    slots: Vec<SparseEntry>,
    entries: usize,
    /// The sum of the absolute values for Manhattan distance, and otherwise of the squares.
    size: f64,
}

impl Screen {
    /// The most slots that a look-up reads. Only indices chosen to collide need more.
    const LONGEST_RUN: usize = 16;

    fn new(distance: SparseDistance, query: &[SparseEntry]) -> Self {
        let free = SparseEntry { index: 0, value: 0.0 };
        let slots = vec![free; (16 * query.len().max(1)).next_power_of_two()];
        let mut screen = Self { distance, slots, entries: query.len(), size: 0.0 };
        for entry in query {
            screen.size += screen.weigh(entry.value.into());
            match screen.find(entry.index) {
                Some(slot) => screen.slots[slot] = *entry,
                // No bound is then above any limit.
                None => screen.size = f64::NAN,
            }
        }
        screen
    }

    #[inline]
    fn weigh(&self, value: f64) -> f64 {
        if self.distance == SparseDistance::Manhattan { value.abs() } else { value * value }
    }

    /// The slot that holds `index`, or else the free one where it belongs.
    #[inline]
    fn find(&self, index: u32) -> Option<usize> {
        let home = (u64::from(index).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize;
        let mut slots =
            (0..Self::LONGEST_RUN).map(|step| home.wrapping_add(step) & (self.slots.len() - 1));
        slots.find(|&slot| (self.slots[slot].value == 0.0) | (self.slots[slot].index == index))
    }

    /// The distance less all that rounding can add, or NaN.
    fn lower_bound(&self, point: &[SparseEntry]) -> f64 {
        let (mut size, mut shared) = (0.0, 0.0);
        for entry in point {
            let own = self.find(entry.index).map_or(0.0, |slot| self.slots[slot].value);
            let (a, b) = (f64::from(own), f64::from(entry.value));
            size += self.weigh(b);
            shared += match self.distance {
                SparseDistance::Manhattan => (a.abs() + b.abs() - (a - b).abs()) / 2.0,
                _ => a * b,
            };
        }
        let error = 1e-12 + 8.0 * f64::EPSILON * (self.entries + point.len()) as f64;
        let gap = (self.size + size) * (1.0 - error) - 2.0 * shared;
        match self.distance {
            SparseDistance::Cosine => 1.0 - shared / (self.size * size).sqrt() - error,
            SparseDistance::Euclidean => gap.sqrt(),
            SparseDistance::Manhattan => gap,
        }
    }
}

#[cfg(test)]
mod tests {
    use lsh_core::Seed;

    use super::*;

    #[test]
    fn screening_keeps_a_point_at_the_limit_and_rejects_one_beyond_it() {
        let mut random = Seed::new(1).random();
        let mut vector = |offset: f32, scale: f32| -> Vec<_> {
            let value = |index: u32| {
                let value =
                    [0.0, (offset + random.gaussian() as f32) * scale][random.below(9).min(1)];
                (random.below(9) > 0).then_some(SparseEntry { index: index * 977, value })
            };
            (0..12).filter_map(value).collect()
        };
        for (offset, scale) in [(0.0, 1.0), (1e6, 1.0), (0.0, 1e-30), (0.0, 1e30)].repeat(300) {
            let (query, other) = (vector(offset, scale), vector(offset, scale));
            for metric in
                [SparseDistance::Cosine, SparseDistance::Euclidean, SparseDistance::Manhattan]
            {
                let (mut within, distance) =
                    (metric.distances_from(&query), metric.distance(&query, &other));
                assert_eq!(within(&query, 0.0), Some(0.0));
                assert_eq!(within(&other, distance), Some(distance));
                let bound = Screen::new(metric, &query).lower_bound(&other);
                assert!(offset > 0.0 || bound > distance * 0.999_999, "{bound} for {distance}");
            }
        }
    }
}
