//! The stopping rule that guarantees a forest's recall.
//!
//! The order in which buckets are read is fixed in advance. A query stops once a point at its
//! limit would have been met with the wanted probability. The limit is never below the distance of
//! a true neighbour, so the query reads at least as far as that neighbour needs, whatever the data.

use lsh_core::{CollisionLaw, Result};

use super::walk::Walk;
use crate::binomial;
use crate::candidates::Candidates;

/// The buckets that are probed by flipping bits hold 2^this to 2^(this + 1) evenly spread points.
const PROBED_BUCKET_LOG: u32 = 4;

const TAG_BITS: u32 = 32;
/// The loosest tag filter. It passes one unrelated point in 18.
const MOST_TAG_DIFFERENCES: u32 = 11;
/// The filter is tighter when it can be, while losing at most this share of the neighbours.
const TAG_MISS: f64 = 0.03;

// Costs in nanoseconds.
const BUCKET_COST: f64 = 20.0;
const TAG_COST: f64 = 0.4;
const ID_COST: f64 = 2.0;
const FETCHED_SKETCH_COST: f64 = 12.0;
const SCANNED_WORD_COST: f64 = 0.25;
/// A scan reads in order, so its distances cost this share of a candidate's.
const SCANNED_DISTANCE_SHARE: f64 = 0.6;
/// The work queued between two looks at the limit.
const ROUND_COST: f64 = 1500.0;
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

/// What is known about a point at the query's limit.
struct AtLimit {
    limit: f64,
    /// The probability that one of its digits differs from the query's.
    difference: f64,
    tag_limit: Option<u32>,
    /// The least probability that it passes the tag filter, now and at any earlier limit.
    tag_pass: f64,
}

impl AtLimit {
    /// Minus the logarithm of the probability that one tree misses the point. Trees add up.
    fn evidence(&self, reach: Option<Reach>) -> f64 {
        let met = |reach: Reach| binomial::at_most(reach.depth, self.difference, reach.flips);
        // The cap keeps certainty finite, so that no trees times it is still 0.
        reach.map_or(0.0, |reach| (-libm::log1p(-met(reach) * self.tag_pass)).min(1e3))
    }
}

/// What a query must achieve, and what it would cost to scan instead.
pub(super) struct Goal<'a> {
    pub(super) law: &'a dyn CollisionLaw,
    /// The probability with which the trees may miss a neighbour.
    pub(super) miss: f64,
    pub(super) tagged: bool,
    pub(super) rows: usize,
    pub(super) distance_cost: f64,
}

impl Goal<'_> {
    /// Reads the trees until the recall is met (true) or a scan is the cheaper way to it (false).
    pub(super) fn pursue(&self, mut walk: Walk<'_>, found: &mut Candidates<'_>) -> Result<bool> {
        let (trees, needed) = (walk.trees(), -libm::log(self.miss));
        let scan_cost = self.scan_cost(found);
        let mut known = self.at_limit(found);
        let (mut before, mut spent) = (None, 0.0);
        for reach in self.schedule(&walk) {
            let mut each = (known.evidence(before), known.evidence(Some(reach)));
            let evidence = |done: usize, each: (f64, f64)| {
                (trees - done) as f64 * each.0 + done as f64 * each.1
            };
            if spent + reach.buckets() * BUCKET_COST > scan_cost {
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
                if found.limit() < known.limit {
                    known = self.at_limit(found);
                    each = (known.evidence(before), known.evidence(Some(reach)));
                }
                if evidence(done, each) >= needed || found.is_capped() {
                    return Ok(!found.lacks_points());
                }
                spent = self.cost(&walk, found);
                // Evidence only gets dearer, so its price so far is a floor for the rest.
                let remaining = spent * (needed / evidence(done, each) - 1.0);
                if remaining > scan_cost && spent > HOPE * scan_cost {
                    return Ok(false);
                }
            }
            before = Some(reach);
        }
        Ok(false)
    }

    /// Shorter and shorter prefixes and, where digits are bits, then wider and wider balls.
    fn schedule(&self, walk: &Walk<'_>) -> impl Iterator<Item = Reach> + use<> {
        let full = walk.shape.banding.k() as u32;
        let binary = walk.shape.digit_bits == 1;
        let probed = self.rows.max(1).ilog2().saturating_sub(PROBED_BUCKET_LOG).clamp(1, full);
        let (shortest, most_flips) = if binary { (probed, probed - 1) } else { (1, 0) };
        let prefixes = (shortest..=full).rev().map(|depth| Reach { depth, flips: 0 });
        prefixes.chain((1..=most_flips).map(move |flips| Reach { depth: shortest, flips }))
    }

    fn at_limit(&self, found: &Candidates<'_>) -> AtLimit {
        let limit = found.limit();
        let collision = if limit < f64::MAX { self.law.collision_probability(limit) } else { 0.0 };
        let mut known =
            AtLimit { limit, difference: 1.0 - collision, tag_limit: None, tag_pass: 1.0 };
        if let Some(sketches) = found.sketches().filter(|_| self.tagged) {
            let differs = sketches.difference();
            let tight = binomial::upper_quantile(TAG_BITS, differs, TAG_MISS);
            known.tag_limit = Some(tight.min(MOST_TAG_DIFFERENCES));
            known.tag_pass =
                binomial::at_most(TAG_BITS, differs, MOST_TAG_DIFFERENCES).min(1.0 - TAG_MISS);
        }
        known
    }

    /// The work done or queued. Behind sketches it leaves out distances, which a scan needs too.
    fn cost(&self, walk: &Walk<'_>, found: &Candidates<'_>) -> f64 {
        let entry = if self.tagged { TAG_COST } else { ID_COST };
        let point =
            if found.sketches().is_some() { FETCHED_SKETCH_COST } else { self.distance_cost };
        walk.buckets as f64 * BUCKET_COST + walk.entries as f64 * entry + found.met() as f64 * point
    }

    fn scan_cost(&self, found: &Candidates<'_>) -> f64 {
        let row = match found.sketches() {
            Some(sketches) => sketches.query().len() as f64 * SCANNED_WORD_COST,
            None => self.distance_cost * SCANNED_DISTANCE_SHARE,
        };
        self.rows as f64 * row
    }
}
