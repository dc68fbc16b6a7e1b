//! The stopping rule that guarantees a forest's recall.
//!
//! The order in which buckets are read is fixed in advance. A query stops once a point at its
//! limit would have been met with the wanted probability. The limit is never below the distance of
//! a true neighbour, so the query reads at least as far as that neighbour needs, whatever the data.

use lsh_core::{CollisionLaw, Result};

use super::walk::Walk;
use crate::candidates::Candidates;
use crate::{binomial, cost};

pub(super) const TAG_BITS: u32 = 32;
/// The loosest tag filter. It passes one unrelated point in 40.
const MOST_TAG_DIFFERENCES: u32 = 10;
/// The filter is tighter when it can be, while losing at most this share of the neighbours.
const TAG_MISS: f64 = 0.03;

/// The work queued between two looks at the limit.
const ROUND_COST: f64 = 5000.0;
/// The share of a scan's cost spent in the hope that a much nearer point will turn up.
const HOPE: f64 = 0.15;

/// How much of one tree has been read.
#[derive(Debug, Clone, Copy)]
struct Reach {
    depth: u32,
    /// The buckets whose prefixes differ from the query's in at most this many bits are included.
    flips: u32,
}

impl Reach {
    /// The buckets that this reach adds to the one before it.
    fn buckets(self) -> f64 {
        (0..self.flips).map(|flip| f64::from(self.depth - flip) / f64::from(flip + 1)).product()
    }
}

/// How far each tree must be probed, on average.
pub(super) struct Probing {
    /// The last reach, and the share of the trees that are read so far.
    pub(super) flips: u32,
    pub(super) share: f64,
    pub(super) buckets: f64,
}

/// What is known about a point at the query's limit.
pub(super) struct AtLimit {
    /// The probability that one of its digits differs from the query's.
    difference: f64,
    pub(super) tag_limit: Option<u32>,
    /// The least probability that it passes the tag filter, now and at any earlier limit.
    tag_pass: f64,
}

impl AtLimit {
    /// `tag_difference` is the probability that a bit of its tag differs, if there are tags.
    pub(super) fn new(difference: f64, tag_difference: Option<f64>) -> Self {
        let tight = |differs| binomial::upper_quantile(TAG_BITS, differs, TAG_MISS);
        let pass = |differs| binomial::at_most(TAG_BITS, differs, MOST_TAG_DIFFERENCES);
        Self {
            difference,
            tag_limit: tag_difference.map(|differs| tight(differs).min(MOST_TAG_DIFFERENCES)),
            tag_pass: tag_difference.map_or(1.0, |differs| pass(differs).min(1.0 - TAG_MISS)),
        }
    }

    /// What it takes for a tree probed at `depth` to give the evidence `needed`, if it can.
    pub(super) fn probing(&self, depth: u32, needed: f64) -> Option<Probing> {
        let (mut before, mut buckets) = (0.0, 0.0);
        for reach in (0..depth).map(|flips| Reach { depth, flips }) {
            let evidence = self.evidence(Some(reach));
            if evidence >= needed {
                let share = (needed - before) / (evidence - before);
                return Some(Probing {
                    flips: reach.flips,
                    share,
                    buckets: buckets + share * reach.buckets(),
                });
            }
            (before, buckets) = (evidence, buckets + reach.buckets());
        }
        None
    }

    /// Minus the logarithm of the probability that one tree misses the point. Trees add up.
    fn evidence(&self, reach: Option<Reach>) -> f64 {
        let met = |reach: Reach| binomial::at_most(reach.depth, self.difference, reach.flips);
        // The cap keeps certainty finite, so that no trees times it is still 0.
        reach.map_or(0.0, |reach| (-libm::log1p(-met(reach) * self.tag_pass)).min(1e3))
    }
}

/// What a query must achieve.
pub(super) struct Goal<'a> {
    pub(super) law: &'a dyn CollisionLaw,
    /// The probability with which the trees may miss a neighbour.
    pub(super) miss: f64,
    pub(super) tagged: bool,
    pub(super) probe_depth: Option<u32>,
}

impl Goal<'_> {
    /// Reads the trees until the recall is met (true) or a scan is the cheaper way to it (false).
    pub(super) fn pursue(&self, mut walk: Walk<'_>, found: &mut Candidates<'_>) -> Result<bool> {
        let (trees, needed) = (walk.trees(), -libm::log(self.miss));
        let scan_cost = found.sketch_scan_cost().unwrap_or(f64::MAX).min(found.exact_cost());
        let (mut limit, mut known) = (found.limit(), self.at_limit(found));
        let mut buckets = self.buckets_needed(&walk, &known);
        let (mut before, mut spent) = (None, 0.0);
        for reach in self.schedule(&walk) {
            let mut each = (known.evidence(before), known.evidence(Some(reach)));
            let evidence = |done: usize, each: (f64, f64)| {
                (trees - done) as f64 * each.0 + done as f64 * each.1
            };
            if spent + reach.buckets() * cost::BUCKET > scan_cost {
                break;
            }
            for tree in 0..trees {
                match reach.flips {
                    0 => walk.queue_prefix(tree, reach.depth as usize)?,
                    flips => walk.queue_flips(tree, reach.depth, flips),
                }
                let (done, queued) = (tree + 1, self.cost(&walk, found));
                if queued > scan_cost {
                    return Ok(false);
                }
                if queued < spent + ROUND_COST && done < trees && evidence(done, each) < needed {
                    continue;
                }
                walk.read(known.tag_limit, found)?;
                if found.limit() < limit {
                    (limit, known) = (found.limit(), self.at_limit(found));
                    each = (known.evidence(before), known.evidence(Some(reach)));
                    buckets = self.buckets_needed(&walk, &known);
                }
                if evidence(done, each) >= needed || found.is_capped() {
                    return Ok(!found.lacks_points());
                }
                spent = self.cost(&walk, found);
                // The rest costs at least what evidence, and what buckets, have cost so far.
                let growth = (needed / evidence(done, each)).max(buckets / walk.buckets as f64);
                let remaining = spent * (growth - 1.0);
                if remaining > scan_cost && spent > HOPE * scan_cost {
                    return Ok(false);
                }
            }
            before = Some(reach);
        }
        Ok(false)
    }

    /// The buckets that probing must read in all to meet the recall at the present limit.
    fn buckets_needed(&self, walk: &Walk<'_>, known: &AtLimit) -> f64 {
        let (trees, needed) = (walk.trees() as f64, -libm::log(self.miss));
        let probing = |depth| known.probing(depth, needed / trees);
        self.probe_depth
            .map_or(0.0, |depth| probing(depth).map_or(f64::INFINITY, |it| trees * it.buckets))
    }

    /// Shorter and shorter prefixes and, where digits are bits, then wider and wider balls.
    fn schedule(&self, walk: &Walk<'_>) -> impl Iterator<Item = Reach> + use<> {
        let full = walk.shape.banding.k() as u32;
        let shortest = self.probe_depth.unwrap_or(1);
        let prefixes = (shortest..=full).rev().map(|depth| Reach { depth, flips: 0 });
        prefixes.chain((1..shortest).map(move |flips| Reach { depth: shortest, flips }))
    }

    fn at_limit(&self, found: &Candidates<'_>) -> AtLimit {
        let limit = found.limit();
        let collision = if limit < f64::MAX { self.law.collision_probability(limit) } else { 0.0 };
        let tags = found.sketches().filter(|_| self.tagged);
        AtLimit::new(1.0 - collision, tags.map(|sketches| sketches.difference()))
    }

    /// The work done or queued. Behind sketches it leaves out distances, which a scan needs too.
    fn cost(&self, walk: &Walk<'_>, found: &Candidates<'_>) -> f64 {
        let entry = if self.tagged { cost::TAG } else { cost::ID };
        let point =
            if found.sketches().is_some() { cost::FETCHED_SKETCH } else { found.costs.fetched };
        walk.buckets as f64 * cost::BUCKET
            + walk.entries as f64 * entry
            + found.met() as f64 * point
    }
}
