//! Probing the tables, for as long as that is cheaper than the scan.
//!
//! With m tables, step `s * m + t` reads the buckets of table t whose keys differ from the query's
//! in exactly s bits. A code that steps 0 to j all miss differs in more than j bits.

use lsh_core::scan::Collector;
use lsh_core::{Error, Filter, Result};
use lsh_simd::prefetch;

use super::table::{Part, Passing, digest};
use super::{MAX_PARTS, MultiIndex};

// Costs are in units of one word scanned.
const BUCKET_COST: f64 = 250.0;
const ENTRY_COST: f64 = 4.0;
const CODE_COST: f64 = 150.0;
const CODE_WORD_COST: f64 = 80.0;
/// The least that a scan is taken to cost when probing is eager.
const EAGER_BUDGET: f64 = 1e6;
/// The share of a scan that a k-nearest query may spend in the hope of a close neighbour.
const GAMBLE: f64 = 1.0 / 32.0;
/// Buckets are located and prefetched this many at a time, so that their cache misses overlap.
const OVERLAP: usize = 16;
/// Below this radius, digests reject nearly all unrelated codes.
const DIGEST_REACH: usize = 11;

/// Buffers that the queries of a batch share.
#[derive(Default)]
pub(super) struct Scratch {
    /// Rows whose digests pass, each with the step that met it.
    rows: Vec<(usize, u32)>,
    /// The bits in which one code differs from the query.
    difference: Vec<u64>,
}

fn code_cost(words: usize) -> f64 {
    CODE_COST + CODE_WORD_COST * words as f64
}

/// The buckets that one step reads, and the share of evenly spread codes in each.
pub(super) fn step_buckets(parts: &[Part], step: usize) -> (f64, f64) {
    let (flips, bits) = (step / parts.len(), parts[step % parts.len()].key_bits);
    let buckets = (0..flips).map(|i| bits.saturating_sub(i) as f64 / (i + 1) as f64).product();
    (buckets, 1.0 / (1u64 << bits) as f64)
}

/// The expected cost of steps 0 to j on evenly spread codes, for each j within `budget`.
pub(super) fn step_costs(parts: &[Part], rows: usize, words: usize, budget: f64) -> Vec<f64> {
    let (mut costs, mut total) = (Vec::new(), 0.0);
    for step in 0..parts.iter().map(|part| part.key_bits).sum() {
        let (buckets, share) = step_buckets(parts, step);
        let entries = rows as f64 * share;
        total += buckets * (BUCKET_COST + entries * ENTRY_COST);
        let verified = if step < DIGEST_REACH { 0.0 } else { entries * code_cost(words) };
        total += buckets * verified;
        if total > budget {
            break;
        }
        costs.push(total);
    }
    costs
}

/// The numbers below `2^bits` that have `ones` bits set.
#[inline(always)]
fn masks(bits: usize, ones: usize) -> impl Iterator<Item = u32> {
    let following = |&mask: &u64| {
        let carried = mask + (mask & mask.wrapping_neg());
        (mask != 0).then(|| carried | (carried ^ mask) >> 2 >> mask.trailing_zeros())
    };
    let masks = std::iter::successors(Some((1 << ones) - 1), following);
    masks.take_while(move |mask| mask >> bits == 0).map(|mask| mask as u32)
}

impl MultiIndex {
    /// What probing may cost in place of a scan of `rows` rows.
    pub(super) fn scan_cost(&self, rows: usize) -> f64 {
        let cost = rows as f64 * self.codes.words as f64;
        if self.eager { cost.max(EAGER_BUDGET) } else { cost }
    }

    /// Searches the tabled rows from `found.first` on. It returns false, with an incomplete
    /// result, as soon as a scan looks cheaper.
    #[inline(always)]
    pub(super) fn probe(
        &self,
        query: &[u64],
        found: &mut Collector,
        filter: Filter<'_>,
        scratch: &mut Scratch,
    ) -> Result<bool> {
        let budget = self.scan_cost(self.tabled.saturating_sub(found.first as usize));
        let gamble = if found.nearest.limit() == f64::MAX { GAMBLE * budget } else { 0.0 };
        let affordable = |step: usize, most| self.step_costs.get(step).is_some_and(|&c| c <= most);
        if !affordable(found.nearest.limit() as usize, budget) && !affordable(0, gamble) {
            return Ok(false);
        }
        let mut keys = [0; MAX_PARTS];
        for (key, table) in keys.iter_mut().zip(&self.tables) {
            *key = table.part.key(query);
        }
        found.stats.hashes += self.tables.len() as u64;

        let (mut spent, mut step) = (0.0, 0);
        let mut waiting = [(0, &[][..]); OVERLAP];
        let mut count = 0;
        while step <= found.nearest.limit() as usize {
            let sure = affordable(found.nearest.limit() as usize, budget);
            if !sure && !affordable(step, gamble) {
                return Ok(false);
            }
            let (flips, part) = (step / self.tables.len(), step % self.tables.len());
            let table = &self.tables[part];
            let mut masks = masks(table.part.key_bits, flips).peekable();
            while let Some(mask) = masks.next() {
                let bucket = table.bucket(keys[part] ^ mask)?;
                prefetch(&bucket[..bucket.len().min(32)]);
                spent += BUCKET_COST + ENTRY_COST * bucket.len() as f64;
                waiting[count] = (step, bucket);
                count += 1;
                let pause = !sure || step >= found.nearest.limit() as usize;
                if count == OVERLAP || pause && masks.peek().is_none() {
                    let allowance = if sure { budget } else { 2.0 * gamble } - spent;
                    match self.read(&waiting[..count], allowance, query, found, filter, scratch)? {
                        Some(cost) => (spent, count) = (spent + cost, 0),
                        None => return Ok(false),
                    }
                }
            }
            step += 1;
        }
        Ok(self.read(&waiting[..count], budget, query, found, filter, scratch)?.is_some())
    }

    /// Offers the codes of some buckets, each given with its step. It returns the cost of the codes
    /// read, or nothing if that would pass `allowance`.
    #[inline(always)]
    fn read(
        &self,
        buckets: &[(usize, &[u64])],
        allowance: f64,
        query: &[u64],
        found: &mut Collector,
        filter: Filter<'_>,
        scratch: &mut Scratch,
    ) -> Result<Option<f64>> {
        let Scratch { rows, difference } = scratch;
        let (own, mut limit) = (digest(query), found.nearest.limit() as u32);
        let mut cost = 0.0;
        // All the codes are asked for before any is read, so that their cache misses overlap.
        rows.clear();
        for &(step, bucket) in buckets {
            found.stats.buckets += 1;
            found.stats.candidates += bucket.len() as u64;
            for row in Passing::new(bucket, own, limit) {
                if row as usize >= self.tabled {
                    return Err(Error::damaged("a bucket holds an unknown row"));
                }
                if row >= found.first && filter.passes(row) {
                    cost += code_cost(self.codes.words);
                    if cost > allowance {
                        return Ok(None);
                    }
                    self.codes.prefetch(row as usize);
                    rows.push((step, row));
                }
            }
        }
        found.stats.distances += rows.len() as u64;
        for &(step, row) in rows.iter() {
            difference.clear();
            for (word, query) in self.codes.code(row as usize)?.zip(query) {
                difference.push(word ^ query);
            }
            let distance: u32 = difference.iter().map(|word| word.count_ones()).sum();
            if distance <= limit && !self.met_before(step, difference) {
                found.nearest.offer(row, distance.into());
                limit = found.nearest.limit() as u32;
            }
        }
        Ok(Some(cost).filter(|&cost| cost <= allowance))
    }

    /// Whether a step before `step` meets the code that differs from the query in these bits. It
    /// stands in for a set of visited rows.
    #[inline(always)]
    fn met_before(&self, step: usize, difference: &[u64]) -> bool {
        self.tables.iter().enumerate().any(|(part, table)| {
            table.part.key(difference).count_ones() as usize * self.tables.len() + part < step
        })
    }
}
