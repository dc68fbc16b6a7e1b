//! The order in which a query probes cells, and the score of each.
//!
//! A cell's *gap* is how much farther its centre is than the nearest one. By the triangle
//! inequality, every point whose nearest centre it has is at least half that far from the query.
//! A [screen](crate::screen) finds the centres, so that holds only to three standard deviations.
//!
//! A cell's *score* is its rank among the query's cells times the square of its gap. The rank alone
//! (a fixed `nprobe`) would ignore how near the query is to a border, and the gap alone how many
//! cells compete there. Their product probes far fewer points than either for the same recall.

use crate::blocks::LANES;
use crate::centres::Centres;
use crate::partition::Place;
use crate::screen::Shortlist;
use crate::select::count_not_above;

/// The rank that ends the second round, and the factor by which each later one ends later.
const SECOND_ROUND: usize = 4;
const GROWTH: usize = 6;
/// Halvings of the range of gaps in which the last affordable cell lies.
const BISECTIONS: usize = 5;
/// A route that is planned to within this factor of its last gap is long enough.
const SLACK: f32 = 1.05;
/// The cells with the best rough scores whose distances are always computed.
const LIKELIEST: usize = 2;
/// By how many standard deviations a rough distance may be too great: for a cell that must not be
/// missed, and for one at the end of a route.
const SURE: f32 = 3.0;
const LIKELY: f32 = 1.0;

#[inline]
pub(crate) fn score(rank: usize, gap: f32) -> f32 {
    rank as f32 * gap * gap
}

/// The rank that ends the round of probes in which `rank` is. A query's limit falls only between
/// rounds, so the cells of one can be scanned in any order.
#[inline]
pub(crate) fn end_of_round(rank: usize) -> usize {
    let mut end = if rank == 0 { 1 } else { SECOND_ROUND };
    while end <= rank {
        end *= GROWTH;
    }
    end
}

/// How far a route may go.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Reach {
    pub(crate) gap: f32,
    pub(crate) score: f32,
}

/// A cell, and the distance to its centre as far as bytes tell it. Nearer ones sort first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Stop(u64);

impl Stop {
    #[inline]
    pub(crate) fn cell(self) -> usize {
        self.0 as u32 as usize
    }

    #[inline]
    pub(crate) fn distance(self) -> f32 {
        f32::from_bits((self.0 >> 32) as u32)
    }
}

/// A point's cells, nearest first.
#[derive(Debug, Default)]
pub(crate) struct Route {
    stops: Vec<Stop>,
    /// A bit for each cell that is among the stops.
    listed: Vec<u64>,
    /// The highest score that has been planned for.
    planned: f32,
}

impl Route {
    /// Finds the nearest cell, and about `more` of the next.
    pub(crate) fn start(
        &mut self,
        place: &Place<'_>,
        centres: &Centres,
        more: usize,
        shortlist: &mut Shortlist,
    ) {
        self.stops.clear();
        self.listed.clear();
        self.listed.resize(centres.len().div_ceil(64), 0);
        self.planned = f32::NEG_INFINITY;
        // The likeliest few give a true distance, which the nearest cannot be beyond.
        let mut least = place.rough.least;
        let bound =
            *least.select_nth_unstable_by((more + LIKELIEST).min(LANES) - 1, f32::total_cmp).1;
        shortlist.cells.clear();
        lsh_simd::positions_not_above(place.rough.scores, bound, &mut shortlist.cells);
        self.add(place, centres, 0, &mut shortlist.cells);
        self.extend((place, centres), (0.0, SURE), 0, shortlist);
    }

    /// Adds the cells within `reach`, and few others. The first `visited` keep their ranks.
    pub(crate) fn plan(
        &mut self,
        (place, centres): (&Place<'_>, &Centres),
        reach: Reach,
        visited: usize,
        shortlist: &mut Shortlist,
    ) {
        self.planned = reach.score;
        let (mut low, mut high) = (0.0_f32, reach.gap.min(reach.score.sqrt()));
        for _ in 0..if reach.score.is_finite() { BISECTIONS } else { 0 } {
            let (middle, distance) = (low.midpoint(high), self.nearest() + low.midpoint(high));
            let rank = count_not_above(place.rough.scores, distance * distance - place.size.square);
            *if score(rank.saturating_sub(1), middle) > reach.score {
                &mut high
            } else {
                &mut low
            } = middle;
        }
        // A cell near the end of a route seldom matters, but the triangle inequality must hold.
        let deviations = |gap: f32| if gap < reach.gap { LIKELY } else { SURE };
        self.extend((place, centres), (high, deviations(high)), visited, shortlist);
        // Rough scores make more cells seem near than are, so the route may go farther.
        while high < reach.gap {
            let rank = self.stops.partition_point(|stop| stop.distance() <= self.nearest() + high);
            let farthest = (reach.score / rank as f32).sqrt();
            if farthest <= high * SLACK || self.stops.len() == centres.len() {
                break;
            }
            high = (high * SLACK).max((high * farthest).sqrt()).max(farthest / 4.0).min(reach.gap);
            self.extend((place, centres), (high, deviations(high)), visited, shortlist);
        }
    }

    /// Adds the cells whose gap may be at most `gap`, within so many standard deviations.
    fn extend(
        &mut self,
        (place, centres): (&Place<'_>, &Centres),
        (gap, deviations): (f32, f32),
        visited: usize,
        shortlist: &mut Shortlist,
    ) {
        // The screen knows the point before it was rounded.
        let distance = self.nearest() + gap + place.size.rounding(centres.length()) / 8.0;
        centres.screen.within((place.tables, place.rough), (distance, deviations), shortlist);
        self.add(place, centres, visited, &mut shortlist.cells);
    }

    fn add(&mut self, place: &Place<'_>, centres: &Centres, visited: usize, cells: &mut [u32]) {
        let mut new = 0;
        for at in 0..cells.partition_point(|&cell| (cell as usize) < centres.len()) {
            let (word, bit) = (&mut self.listed[cells[at] as usize / 64], 1 << (cells[at] % 64));
            cells[new] = cells[at];
            new += usize::from(*word & bit == 0);
            *word |= bit;
        }
        if new > 0 {
            centres.scores(&cells[..new], (place.bytes, place.size.step), |cell, score| {
                let distance = (score + place.size.square).max(0.0).sqrt();
                self.stops.push(Stop(u64::from(distance.to_bits()) << 32 | u64::from(cell)));
            });
            self.stops[visited..].sort_unstable();
        }
    }

    /// Whether every cell within `reach` is among the stops. A gap's bound never grows.
    #[inline]
    pub(crate) fn covers(&self, reach: Reach) -> bool {
        reach.score <= self.planned
    }

    /// The distance to the nearest centre.
    #[inline]
    pub(crate) fn nearest(&self) -> f32 {
        self.stops[0].distance()
    }

    /// The cell of this rank, counted from 0, if it is within `reach`.
    #[inline]
    pub(crate) fn stop(&self, rank: usize, reach: Reach) -> Option<Stop> {
        let stop = *self.stops.get(rank)?;
        let gap = (stop.distance() - self.nearest()).max(0.0);
        (gap <= reach.gap && score(rank, gap) <= reach.score).then_some(stop)
    }

    #[inline]
    pub(crate) fn stops(&self) -> &[Stop] {
        &self.stops
    }
}
