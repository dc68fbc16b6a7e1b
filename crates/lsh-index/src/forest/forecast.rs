//! The expected cost of a query, for choosing a structure before it is built.

use lsh_core::{Banding, Result, check};

use super::guarantee::{AtLimit, Probing, TAG_BITS};
use crate::{Search, binomial, cost};

/// Predicts one query's work when keys and sketches are both bits of one family of two values.
///
/// A point is described by the probability that such a bit differs from the query's. Costs are in
/// about nanoseconds, and leave out hashing the query.
#[derive(Debug)]
pub struct Forecast {
    difference: f64,
    miss: f64,
    sketch_miss: f64,
    background: Vec<Group>,
}

/// Points that are equally far from the query.
#[derive(Debug)]
struct Group {
    difference: f64,
    points: f64,
    tag_pass: f64,
}

impl Forecast {
    /// A query whose farthest wanted point differs with probability `difference`. `background`
    /// describes all the points, as pairs of such a probability and a number of points.
    ///
    /// # Errors
    ///
    /// `difference` or the recall is out of range.
    pub fn new(
        difference: f64,
        background: impl IntoIterator<Item = (f64, f64)>,
        search: &Search<'_>,
    ) -> Result<Self> {
        search.check()?;
        check::fraction("the collision probability", 1.0 - difference)?;
        let tag_limit = AtLimit::new(difference, Some(difference)).tag_limit.unwrap_or(TAG_BITS);
        let group = |(difference, points): (f64, f64)| {
            let difference = difference.clamp(0.0, 1.0);
            Group {
                difference,
                points,
                tag_pass: binomial::at_most(TAG_BITS, difference, tag_limit),
            }
        };
        let background = background.into_iter().map(group).collect();
        Ok(Self { difference, miss: search.miss(), sketch_miss: search.sketch_miss(), background })
    }

    /// The number of points whose sketch of `words` words passes the filter, each of which costs a
    /// true distance.
    #[must_use]
    pub fn distances(&self, words: usize) -> f64 {
        let bits = words.saturating_mul(64).min(1 << 22) as u32;
        let threshold = binomial::upper_quantile(bits, self.difference, self.sketch_miss);
        let passing = |group: &Group| {
            // The normal approximation to the binomial distribution.
            let mean = f64::from(bits) * group.difference;
            let spread = (2.0 * mean * (1.0 - group.difference)).sqrt();
            group.points * libm::erfc((mean - f64::from(threshold) - 0.5) / spread) / 2.0
        };
        self.background.iter().map(passing).sum()
    }

    /// The cost of comparing every sketch of `words` words.
    #[must_use]
    pub fn sketch_scan_cost(&self, words: usize) -> f64 {
        cost::sketch_scan(self.background.iter().map(|group| group.points).sum(), words)
    }

    /// The cost of reading the query's bucket in each table. It is infinite if they do not reach the
    /// recall.
    #[must_use]
    pub fn tables_cost(&self, banding: Banding) -> f64 {
        if banding.recall(1.0 - self.difference) < 1.0 - self.miss + self.sketch_miss {
            return f64::INFINITY;
        }
        let work = |group: &Group| {
            let entries = banding.collisions(1.0 - group.difference);
            group.points * (entries * cost::ID + entries.min(1.0) * cost::FETCHED_SKETCH)
        };
        banding.tables() as f64 * cost::BUCKET + self.background.iter().map(work).sum::<f64>()
    }

    /// The cost of reaching the recall in `trees` tagged trees that are probed at `depth`. It is
    /// infinite if they cannot reach it.
    #[must_use]
    pub fn forest_cost(&self, trees: usize, depth: usize) -> f64 {
        let (trees, depth) = (trees as f64, depth.min(32) as u32);
        let known = AtLimit::new(self.difference, Some(self.difference));
        let needed = -libm::log(self.miss - self.sketch_miss) / trees;
        let Some(Probing { flips, share, buckets }) = known.probing(depth, needed) else {
            return f64::INFINITY;
        };
        // At least one tree is read.
        let share = share.max(trees.recip());
        let work = |group: &Group| {
            let met = |flips| binomial::at_most(depth, group.difference, flips);
            let earlier = flips.checked_sub(1).map_or(0.0, met);
            let entries = trees * (earlier + share * (met(flips) - earlier));
            let fetched = (entries * group.tag_pass).min(1.0);
            group.points * (entries * cost::TAG + fetched * cost::FETCHED_SKETCH)
        };
        trees * buckets * cost::BUCKET + self.background.iter().map(work).sum::<f64>()
    }
}
