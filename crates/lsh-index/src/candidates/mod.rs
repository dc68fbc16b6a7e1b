//! One query's progress from the ids it meets, through the filters, to verified neighbours.

mod filter;
mod sweep;

use std::cell::Cell;
use std::ops::Range;

use lsh_core::{Answer, Error, Filter, Nearest, Points, QueryStats, Result};
use lsh_simd::{hamming, prefetch};

pub(crate) use self::filter::SketchFilter;
use crate::Search;
use crate::cost::DistanceCosts;

/// The true distances computed between two updates of the sketch threshold.
const ROUND: usize = 8;

/// The parts of a query that depend on the type of point. Keeping them behind one call for many
/// ids lets the rest be compiled once.
pub(crate) trait Verifier {
    /// Offers each id, with its true distance from the query, to `nearest`.
    fn verify(&self, ids: &[u32], nearest: &mut Nearest) -> Result<()>;

    /// The probability that a sketch bit differs at `distance`.
    fn difference_probability(&self, distance: f64) -> f64;
}

/// Buffers that each thread keeps between queries.
#[derive(Default)]
struct Scratch {
    /// A bit for each row, which unlike a stamp stays in cache for millions of rows.
    seen: Vec<u64>,
    /// The ids set in `seen`.
    met: Vec<u32>,
    /// Differing bits in the high half and an id in the low half, for points yet to be verified.
    waiting: Vec<u64>,
    /// The same, for points that are likely to lower the limit.
    promising: Vec<u64>,
}

thread_local!(static SCRATCH: Cell<Scratch> = Cell::default());

/// The state of one query.
///
/// The limit only falls, and never below the distance of the true k-th neighbour. So a neighbour
/// whose sketch would pass at that distance passes whenever it is met.
pub(crate) struct Candidates<'a> {
    verifier: &'a dyn Verifier,
    /// The rows that may be returned.
    rows: Range<usize>,
    removed: &'a [u64],
    pub(crate) costs: DistanceCosts,
    filter: Filter<'a>,
    sketches: Option<SketchFilter<'a>>,
    /// How many more points the cap admits.
    room: usize,
    nearest: Nearest,
    scratch: Scratch,
    pub(crate) stats: QueryStats,
}

/// Whether the bit for `id` is set. Bits past the end are clear.
#[inline]
pub(crate) fn has_bit(bits: &[u64], id: u32) -> bool {
    bits.get(id as usize / 64).is_some_and(|word| word >> (id % 64) & 1 == 1)
}

impl<'a> Candidates<'a> {
    pub(crate) fn new(
        verifier: &'a dyn Verifier,
        rows: usize,
        removed: &'a [u64],
        costs: DistanceCosts,
        sketches: Option<SketchFilter<'a>>,
        nearest: Nearest,
        search: &Search<'a>,
    ) -> Self {
        // Taken, not borrowed: a metric or a filter may itself run a query.
        let mut scratch = SCRATCH.try_with(Cell::take).unwrap_or_default();
        scratch.seen.resize(scratch.seen.len().max(rows.div_ceil(64)), 0);
        let rows = search.first.min(rows)..rows;
        let (filter, room, stats) = (search.filter, search.max_candidates, QueryStats::default());
        Self { verifier, rows, removed, costs, filter, sketches, room, nearest, scratch, stats }
    }

    /// The greatest distance that can still be in the answer; `f64::MAX` until there is one.
    pub(crate) fn limit(&self) -> f64 {
        self.nearest.limit()
    }

    pub(crate) fn is_full(&self) -> bool {
        self.nearest.is_full()
    }

    pub(crate) fn is_capped(&self) -> bool {
        self.room == 0
    }

    /// The number of distinct points admitted by [`meet`](Self::meet).
    pub(crate) fn met(&self) -> usize {
        self.scratch.met.len()
    }

    pub(crate) fn sketches(&self) -> Option<&SketchFilter<'a>> {
        self.sketches.as_ref()
    }

    #[inline]
    fn is_wanted(&self, id: u32) -> bool {
        !has_bit(&self.scratch.seen, id) && !has_bit(self.removed, id) && self.filter.passes(id)
    }

    /// Takes in ids from buckets, skipping those met before.
    pub(crate) fn meet(&mut self, ids: &[u32]) -> Result<()> {
        let earlier = self.scratch.met.len();
        for &id in ids {
            if id as usize >= self.rows.end {
                return Err(Error::damaged("a bucket holds an unknown id"));
            }
            if self.room > 0 && id as usize >= self.rows.start && self.is_wanted(id) {
                self.room -= 1;
                self.scratch.seen[id as usize / 64] |= 1 << (id % 64);
                self.scratch.met.push(id);
            }
        }
        let Scratch { met, waiting, promising, .. } = &mut self.scratch;
        let new = &met[earlier..];
        self.stats.candidates += new.len() as u64;
        let Some(sketches) = &self.sketches else {
            self.stats.distances += new.len() as u64;
            return self.verifier.verify(new, &mut self.nearest);
        };
        for ids in new.chunks(32) {
            let mut rows = [&[][..]; 32];
            for (row, &id) in rows.iter_mut().zip(ids) {
                *row = sketches.rows.point(id as usize)?;
                prefetch(*row);
            }
            for (row, &id) in rows.iter().zip(ids) {
                sketches.sort(id, hamming(sketches.query(), row), waiting, promising);
            }
        }
        self.verify_promising()
    }

    /// Takes in a run of rows.
    pub(crate) fn meet_rows(&mut self, rows: Range<usize>) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        self.meet(&rows.map(|row| row as u32).collect::<Vec<_>>())
    }

    /// Whether this is a query for the k nearest that has fewer than k points.
    pub(crate) fn lacks_points(&self) -> bool {
        !self.is_full() && self.limit() == f64::MAX
    }

    /// Whether verifying what still passes the sketch filter is cheaper than an exact scan.
    pub(crate) fn is_worth_finishing(&mut self) -> bool {
        self.drop_hopeless();
        self.scratch.waiting.len() as f64 * self.costs.fetched <= self.exact_cost()
    }

    fn drop_hopeless(&mut self) {
        if let Some(sketches) = &self.sketches {
            self.scratch.waiting.retain(|entry| (entry >> 32) as u32 <= sketches.threshold);
        }
    }

    fn verify_promising(&mut self) -> Result<()> {
        let mut entries = std::mem::take(&mut self.scratch.promising);
        let done =
            self.verify_in_order(&mut entries, |sketches, bits| bits < sketches.promising)?;
        self.scratch.waiting.extend(&entries[done..]);
        entries.clear();
        self.scratch.promising = entries;
        Ok(())
    }

    /// Verifies the closest sketches first while they `qualify`, and returns how many did.
    fn verify_in_order(
        &mut self,
        entries: &mut [u64],
        qualify: fn(&SketchFilter<'_>, u32) -> bool,
    ) -> Result<usize> {
        let Some(sketches) = &mut self.sketches else { return Ok(0) };
        entries.sort_unstable();
        let mut done = 0;
        loop {
            // Rounds grow, since the limit settles early and long rounds prefetch better.
            let (mut ids, mut count) = ([0; 8 * ROUND], 0);
            let round = &entries[done..entries.len().min(done + done.clamp(ROUND, ids.len()))];
            for entry in round.iter().take_while(|&entry| qualify(sketches, (entry >> 32) as u32)) {
                ids[count] = *entry as u32;
                count += 1;
            }
            if count == 0 {
                return Ok(done);
            }
            self.verifier.verify(&ids[..count], &mut self.nearest)?;
            self.stats.distances += count as u64;
            sketches.follow(self.nearest.limit(), self.verifier);
            done += count;
        }
    }

    /// Verifies what still passes the sketch filter.
    pub(crate) fn finish(&mut self) -> Result<Answer> {
        self.drop_hopeless();
        let mut entries = std::mem::take(&mut self.scratch.waiting);
        self.verify_in_order(&mut entries, |sketches, bits| bits <= sketches.threshold)?;
        self.scratch.waiting = entries;
        Ok(std::mem::replace(&mut self.nearest, Nearest::new(0)).into_answer(self.stats))
    }
}

impl Drop for Candidates<'_> {
    fn drop(&mut self) {
        let mut scratch = std::mem::take(&mut self.scratch);
        scratch.met.drain(..).for_each(|id| scratch.seen[id as usize / 64] = 0);
        scratch.waiting.clear();
        scratch.promising.clear();
        // This fails only while the thread is ending.
        let _ = SCRATCH.try_with(|kept| kept.set(scratch));
    }
}
