//! The order in which a query probes cells, and the score of each.
//!
//! A cell's *gap* is how much farther its centre is than the nearest one. By the triangle
//! inequality, every point of the cell is at least half that far from the query.
//!
//! A cell's *score* is its rank among the query's cells times the square of its gap. The rank alone
//! (a fixed `nprobe`) would ignore how near the query is to a border, and the gap alone how many
//! cells compete there. Their product probes far fewer points than either for the same recall.

use lsh_simd::Backend;

use crate::partition::Place;

/// Halvings of the range of gaps in which the last affordable cell lies.
const BISECTIONS: usize = 6;

#[inline]
pub(crate) fn score(rank: usize, gap: f32) -> f32 {
    rank as f32 * gap * gap
}

/// A cell on a route.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stop {
    pub(crate) cell: usize,
    gap: f32,
    score: f32,
}

/// How far a route may go.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Reach {
    pub(crate) gap: f32,
    pub(crate) score: f32,
}

impl Reach {
    #[inline]
    pub(crate) fn includes(self, stop: &Stop) -> bool {
        stop.gap <= self.gap && stop.score <= self.score
    }
}

/// The cells after a query's own, nearest first.
#[derive(Debug, Default)]
pub(crate) struct Route {
    cells: Vec<u32>,
    /// The bits of a distance, then a cell.
    order: Vec<u64>,
    nearest: f32,
    planned: Reach,
}

impl Route {
    /// Sorts the cells within `reach`, and few others.
    pub(crate) fn plan(&mut self, place: &Place<'_>, reach: Reach) {
        (self.nearest, self.planned) = (place.distance(place.home), reach);
        let bound = |gap: f32| {
            let distance = (self.nearest + gap) * 1.0001;
            distance * distance - place.square
        };
        let (mut low, mut high) = (0.0_f32, reach.gap.min(reach.score.sqrt()));
        for _ in 0..if reach.score.is_finite() { BISECTIONS } else { 0 } {
            let middle = low.midpoint(high);
            let rank = count_not_above(place.scores, bound(middle)) as usize;
            *if score(rank, middle) > reach.score { &mut high } else { &mut low } = middle;
        }
        self.cells.clear();
        lsh_simd::positions_not_above(place.scores, bound(high), &mut self.cells);
        let others = self.cells.iter().filter(|&&cell| cell as usize != place.home);
        let key =
            |&cell| u64::from(place.distance(cell as usize).to_bits()) << 32 | u64::from(cell);
        self.order.clear();
        self.order.extend(others.map(key));
        self.order.sort_unstable();
    }

    /// Whether every cell within `reach` has been sorted. A gap's bound never grows.
    #[inline]
    pub(crate) fn covers(&self, reach: Reach) -> bool {
        reach.score <= self.planned.score
    }

    /// The cell of this rank, counted from 1.
    #[inline]
    pub(crate) fn stop(&self, rank: usize) -> Option<Stop> {
        let key = *self.order.get(rank - 1)?;
        let gap = distance(key) - self.nearest;
        Some(Stop { cell: key as u32 as usize, gap, score: score(rank, gap) })
    }

    /// The distance to the query's own centre, and then to those of the route.
    pub(crate) fn distances(&self) -> impl Iterator<Item = f32> {
        [self.nearest].into_iter().chain(self.order.iter().copied().map(distance))
    }
}

#[inline]
fn distance(key: u64) -> f32 {
    f32::from_bits((key >> 32) as u32)
}

fn count_not_above(scores: &[f32], most: f32) -> u32 {
    Backend::current().vectorise(
        #[inline(always)]
        || scores.iter().fold(0_u32, |count, &score| count.wrapping_add(u32::from(score <= most))),
    )
}
