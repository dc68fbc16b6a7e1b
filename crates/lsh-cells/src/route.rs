//! The order in which a query visits cells, and what each costs.
//!
//! A cell's *detour* is how much farther its centre is than the nearest one. By the triangle
//! inequality, every point of the cell is at least half that far from the query.
//!
//! A cell's *toll* is its rank among the query's cells times the square of its detour. The rank
//! alone would ignore how near the query is to a border, and the detour alone how many cells compete
//! there. Their product visits far fewer points than either for the same recall.

use lsh_simd::Backend;

use crate::partition::Place;

/// Halvings of the range of detours in which the last affordable cell lies.
const BISECTIONS: usize = 6;

/// A cell on a route.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stop {
    pub(crate) cell: usize,
    detour: f32,
    pub(crate) toll: f32,
}

/// How far a route may go.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reach {
    pub(crate) detour: f32,
    pub(crate) toll: f32,
}

impl Reach {
    #[inline]
    pub(crate) fn includes(self, stop: &Stop) -> bool {
        stop.detour <= self.detour && stop.toll <= self.toll
    }
}

/// The cells after a query's own, nearest first.
#[derive(Debug, Default)]
pub(crate) struct Route {
    cells: Vec<u32>,
    /// The bits of a distance, then a cell.
    order: Vec<u64>,
    nearest: f32,
}

impl Route {
    /// Sorts the cells within `reach`, and few others.
    pub(crate) fn plan(&mut self, place: &Place<'_>, reach: Reach) {
        self.nearest = place.distance(place.home);
        let score = |detour: f32| {
            let distance = (self.nearest + detour) * 1.0001;
            distance * distance - place.square
        };
        let (mut low, mut high) = (0.0_f32, reach.detour.min(reach.toll.sqrt()));
        for _ in 0..if reach.toll.is_finite() { BISECTIONS } else { 0 } {
            let middle = low.midpoint(high);
            let rank = count_not_above(place.scores, score(middle));
            *if rank as f32 * middle * middle > reach.toll { &mut high } else { &mut low } = middle;
        }
        self.cells.clear();
        lsh_simd::positions_not_above(place.scores, score(high), &mut self.cells);
        let others = self.cells.iter().filter(|&&cell| cell as usize != place.home);
        let key =
            |&cell| u64::from(place.distance(cell as usize).to_bits()) << 32 | u64::from(cell);
        self.order.clear();
        self.order.extend(others.map(key));
        self.order.sort_unstable();
    }

    /// The cell of this rank, counted from 1.
    #[inline]
    pub(crate) fn stop(&self, rank: usize) -> Option<Stop> {
        let key = *self.order.get(rank - 1)?;
        let detour = f32::from_bits((key >> 32) as u32) - self.nearest;
        Some(Stop { cell: key as u32 as usize, detour, toll: rank as f32 * detour * detour })
    }
}

/// Every stop of a route, kept to ask what a shorter step would have cost.
#[derive(Debug)]
pub(crate) struct Stops(Vec<(f32, f32)>);

impl Stops {
    pub(crate) fn of(route: &Route) -> Self {
        Self(
            (1..).map_while(|rank| route.stop(rank)).map(|stop| (stop.detour, stop.toll)).collect(),
        )
    }

    /// The toll of a detour that is `share` of the one which costs `toll`.
    pub(crate) fn shortened(&self, toll: f32, share: f32) -> f32 {
        if toll == 0.0 || share >= 1.0 {
            return toll;
        }
        let Some((full, _)) = self.0.get(self.0.partition_point(|stop| stop.1 < toll)) else {
            return toll;
        };
        let detour = share * full;
        (1 + self.0.partition_point(|stop| stop.0 < detour)) as f32 * detour * detour
    }
}

fn count_not_above(scores: &[f32], most: f32) -> u32 {
    Backend::current().vectorise(
        #[inline(always)]
        || scores.iter().fold(0_u32, |count, &score| count.wrapping_add(u32::from(score <= most))),
    )
}
