//! Taking in every row, in order.

use lsh_core::scan::{Collector, ExactScan};
use lsh_core::{Filter, Nearest, Result};
use lsh_simd::{Backend, hamming_rows};

use super::{Candidates, Scratch, has_bit};
use crate::cost;

/// The rows taken at a time.
const BLOCK: usize = 512;

impl Candidates<'_> {
    /// The number of rows that a scan looks at.
    pub(crate) fn rows(&self) -> usize {
        self.rows.len()
    }

    /// What computing every true distance would cost.
    pub(crate) fn exact_cost(&self) -> f64 {
        self.rows() as f64 * self.costs.scanned
    }

    /// What comparing every sketch would cost, if there are sketches.
    pub(crate) fn sketch_scan_cost(&self) -> Option<f64> {
        self.sketches()
            .map(|sketches| cost::sketch_scan(self.rows() as f64, sketches.query().len()))
    }

    /// Takes in every row not met so far. Nothing may be met afterwards.
    pub(crate) fn scan(&mut self) -> Result<()> {
        if self.room < self.rows() {
            self.scan_to_cap()
        } else if self.sketches.is_some() {
            self.scan_sketches(f64::INFINITY).map(drop)
        } else {
            self.scan_points()
        }
    }

    /// Like [`scan`](Self::scan), but returns false as soon as an exact scan looks cheaper.
    pub(crate) fn scan_if_sketches_help(&mut self) -> Result<bool> {
        if self.room < self.rows() {
            return self.scan_to_cap().map(|()| true);
        }
        let helps = self.sketch_scan_cost().is_some_and(|cost| cost < self.exact_cost());
        Ok(helps && self.scan_sketches(self.exact_cost() / 2.0)?)
    }

    fn scan_points(&mut self) -> Result<()> {
        let (seen, removed, filter) = (&self.scratch.seen, self.removed, self.filter);
        let is_wanted = |id| !has_bit(seen, id) && !has_bit(removed, id) && filter.passes(id);
        let hides_none = self.met() == 0 && removed.is_empty();
        let filter = if hides_none { filter } else { Filter::new(&is_wanted) };
        let nearest = std::mem::replace(&mut self.nearest, Nearest::new(0));
        let mut found = [Collector::new(nearest, self.rows.start as u32)];
        ExactScan::new(self.rows.end, filter).by_ids(&mut found, BLOCK, |ids, found| {
            self.verifier.verify(ids, &mut found[0].nearest)
        })?;
        let [found] = found;
        self.nearest = found.nearest;
        self.stats += found.stats;
        Ok(())
    }

    /// Returns false once the true distances have cost more than `budget`.
    fn scan_sketches(&mut self, budget: f64) -> Result<bool> {
        let (mut passed, mut differing) = (Vec::new(), [0; BLOCK]);
        for (start, blocks) in self.rows.clone().step_by(BLOCK).zip(1usize..) {
            let Some(sketches) = &self.sketches else { break };
            let block = start..self.rows.end.min(start + BLOCK);
            let differing = &mut differing[..block.len()];
            self.stats.candidates += block.len() as u64;
            hamming_rows(sketches.query(), sketches.rows.rows(block)?, differing);
            passed.clear();
            positions_at_most(differing, sketches.threshold, &mut passed);
            for &position in &passed {
                let id = start as u32 + position;
                if self.is_wanted(id) {
                    let Scratch { waiting, promising, .. } = &mut self.scratch;
                    sketches.sort(id, differing[position as usize], waiting, promising);
                }
            }
            // Early limits are poor, so waiting for more rows between rounds saves distances.
            if blocks.is_power_of_two() {
                self.verify_promising()?;
                if self.stats.distances as f64 * self.costs.fetched > budget {
                    return Ok(false);
                }
            }
        }
        self.verify_promising().map(|()| true)
    }

    /// Takes in rows in order up to the cap, and past it while fewer than k points are known.
    fn scan_to_cap(&mut self) -> Result<()> {
        let mut next = self.rows.start;
        while next < self.rows.end && (self.room > 0 || self.lacks_points()) {
            self.room = self.room.max(1);
            let end = self.rows.end.min(next + self.room.min(BLOCK));
            self.meet_rows(next..end)?;
            next = end;
        }
        Ok(())
    }
}

/// Appends the positions of the values that are at most `threshold`, of which there are usually few.
fn positions_at_most(values: &[u32], threshold: u32, positions: &mut Vec<u32>) {
    Backend::current().vectorise(
        #[inline(always)]
        || {
            for (values, start) in values.chunks(32).zip((0..).step_by(32)) {
                if values.iter().fold(u32::MAX, |least, &value| least.min(value)) <= threshold {
                    let passing =
                        values.iter().zip(start..).filter(|(value, _)| **value <= threshold);
                    positions.extend(passing.map(|(_, position)| position));
                }
            }
        },
    );
}
