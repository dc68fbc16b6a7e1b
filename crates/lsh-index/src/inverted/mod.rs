//! Inverted lists for exact Jaccard search, by ScanCount (Li, Lu and Lu, 2008).
//!
//! No hash function tells a similarity of 0.2 from one of 0.1 cheaply, and a set's tenth neighbour
//! is often that far. Counting shared elements does, and reads only rows that share some. The same
//! lists find the [`containers`] of a set.

mod compact;
mod containers;

#[cfg(feature = "serde")]
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{
    Answer, Array, CollisionLaw, Error, Family, Metric, Nearest, Neighbour, Points, QueryStats,
    Ragged, Result, Sketcher, Want, mix,
};

pub use self::compact::{CompactLists, Decoder, Overlap};
use crate::{Search, Searcher};

/// Elements are hashed to slots that hold this many on average. Those that share a slot count as
/// one, which can only overstate a similarity.
const SLOT_ENTRIES: usize = 4;
/// Up to this distance hashing answers a range query faster than the lists do.
const HASHED_RADIUS: f64 = 0.55;
/// A query for the k nearest first looks this far, which costs a small share of reading the lists.
const FIRST_RADIUS: f64 = 0.3;
/// Added sets are compared one by one until they are this share of the listed ones.
const UNLISTED_SHARE: usize = 64;

/// The rows that hold each element of some sets. The caller keeps the sets, and may append to them.
#[derive(Debug, Clone)]
pub struct InvertedLists {
    /// The rows of a slot are `rows[bounds[slot]..bounds[slot + 1]]`.
    bounds: Array<u32>,
    rows: Array<u32>,
    /// The size of each set. Later sets are not listed yet.
    sizes: Array<u32>,
}

#[inline]
fn slot(element: u64, slots: usize) -> usize {
    ((u128::from(mix(element)) * slots as u128) >> 64) as usize
}

impl InvertedLists {
    /// The bytes that the lists of `sets` take, unless they have too many elements to list.
    #[must_use]
    pub fn bytes(sets: &Ragged<u64>) -> Option<usize> {
        u32::try_from(sets.elements()).ok()?;
        Some(4 * (sets.elements() + sets.elements() / SLOT_ENTRIES + sets.len()))
    }

    /// Lists `sets`.
    ///
    /// # Errors
    ///
    /// They have 2^32 elements or more, or are stored and damaged.
    pub fn build(sets: &Ragged<u64>) -> Result<Self> {
        lsh_core::check::count(
            "the number of elements",
            sets.elements().max(1),
            u32::MAX as usize,
        )?;
        let slots = sets.elements() / SLOT_ENTRIES + 1;
        let (mut bounds, mut sizes) = (vec![0u32; slots + 1], Vec::with_capacity(sets.len()));
        let mut total = 0;
        for row in 0..sets.len() {
            let set = sets.point(row)?;
            total += set.len();
            if total > sets.elements() {
                return Err(Error::damaged("sets overlap"));
            }
            set.iter().for_each(|&element| bounds[slot(element, slots)] += 1);
            sizes.push(set.len() as u32);
        }
        for slot in 1..=slots {
            bounds[slot] += bounds[slot - 1];
        }
        // Each bound moves from the end of its slot to the start.
        let mut rows = vec![0; total];
        for row in (0..sets.len()).rev() {
            for &element in sets.point(row)? {
                let bound = &mut bounds[slot(element, slots)];
                *bound -= 1;
                rows[*bound as usize] = row as u32;
            }
        }
        Ok(Self { bounds: bounds.into(), rows: rows.into(), sizes: sizes.into() })
    }

    /// The number of sets that are listed.
    #[must_use]
    pub fn sets(&self) -> usize {
        self.sizes.len()
    }

    /// Whether so many of `rows` sets are unlisted that a new build would pay.
    #[must_use]
    pub fn is_stale(&self, rows: usize) -> bool {
        rows.saturating_sub(self.sets()) > self.sets() / UNLISTED_SHARE
    }

    /// Whether [`answer`](Self::answer) uses the lists alone, and so is exact.
    #[must_use]
    pub fn suffice(want: Want, recall: f64) -> bool {
        recall >= 1.0 || matches!(want, Want::Within(radius) if radius > HASHED_RADIUS)
    }

    /// Answers by the hashing of `searcher` where the neighbours are close, and else by the lists,
    /// which must be those of its sets. Its metric must be the Jaccard distance.
    ///
    /// # Errors
    ///
    /// The query is malformed, the recall is out of range, or stored data is damaged.
    pub fn answer<F, M, S>(
        &self,
        searcher: &Searcher<F, Ragged<u64>, M, S>,
        query: &[u64],
        want: Want,
        search: &Search<'_>,
    ) -> Result<Answer>
    where
        F: Family<Point = [u64]> + CollisionLaw,
        M: Metric<[u64]>,
        S: Sketcher<Point = [u64]>,
    {
        let (sets, jaccard) = (searcher.scan().points(), searcher.scan().metric());
        match want {
            _ if Self::suffice(want, search.recall) => {
                self.search(sets, jaccard, query, want, search)
            }
            Want::Within(_) => searcher.answer(query, want, search),
            Want::Nearest(k) => {
                // If k sets are this near, so are the true k nearest, and the range's recall is theirs.
                let mut near = searcher.answer(query, Want::Within(FIRST_RADIUS), search)?;
                if near.neighbours.len() >= k {
                    near.neighbours.truncate(k);
                    return Ok(near);
                }
                let mut answer = self.search(sets, jaccard, query, want, search)?;
                answer.stats += near.stats;
                Ok(answer)
            }
        }
    }

    /// For each element of `query`, the ascending rows that may have it. Finding all the lists first
    /// lets their cache misses overlap.
    fn lists(&self, query: &[u64]) -> Result<Vec<&[u32]>> {
        let list = |&element: &u64| {
            let slot = slot(element, self.bounds.len() - 1);
            let bounds = self.bounds.slice(slot..slot + 2)?;
            self.rows.slice(bounds[0] as usize..bounds[1] as usize)
        };
        query.iter().map(list).collect()
    }

    /// For each listed set, at least the number of elements that it shares with `query`.
    fn count(&self, query: &[u64], stats: &mut QueryStats) -> Result<Vec<u32>> {
        let mut shared = vec![0u32; self.sets()];
        for rows in self.lists(query)? {
            stats.buckets += 1;
            stats.candidates += rows.len() as u64;
            for &row in rows {
                let Some(count) = shared.get_mut(row as usize) else {
                    return Err(Error::damaged("an element is listed for an unknown row"));
                };
                *count = count.wrapping_add(1);
            }
        }
        Ok(shared)
    }

    /// The exact answer among all of `sets`, whether listed or not. `jaccard` gives their distance.
    ///
    /// # Errors
    ///
    /// Stored data is damaged, or a listed set is missing from `sets`.
    pub fn search(
        &self,
        sets: &Ragged<u64>,
        jaccard: &impl Metric<[u64]>,
        query: &[u64],
        want: Want,
        search: &Search<'_>,
    ) -> Result<Answer> {
        let (mut found, mut stats) = (want.collector(), QueryStats::default());
        if query.is_empty() {
            return Ok(found.into_answer(stats));
        }
        let (mut shared, sizes) = (self.count(query, &mut stats)?, self.sizes.all()?);
        let mut verify = |row: u32, found: &mut Nearest| -> Result<()> {
            stats.distances += 1;
            let distance = jaccard.distance_within(query, sets.point(row as usize)?, found.limit());
            distance.into_iter().for_each(|distance| found.offer(row, distance));
            Ok(())
        };
        for row in (self.sets() as u32..sets.len() as u32).filter(|&row| search.passes(row)) {
            verify(row, &mut found)?;
        }
        // The most promising rows go first, so that the rest meet a limit that is nearly final.
        if let Want::Nearest(k) = want {
            let mut promising = Nearest::new(k.saturating_mul(2));
            let sweep = Sweep { shared: &shared, sizes, own: query.len(), search };
            sweep.offer(&mut promising, |row, promising| {
                promising.offer(row.id, row.distance);
                Ok(())
            })?;
            for row in promising.into_answer(QueryStats::default()).neighbours {
                verify(row.id, &mut found)?;
                shared[row.id as usize] = VERIFIED;
            }
        }
        let sweep = Sweep { shared: &shared, sizes, own: query.len(), search };
        sweep.offer(&mut found, |row, found| verify(row.id, found))?;
        // Sets with nothing in common tie at distance 1, where the lowest ids win.
        if let (Want::Nearest(k), 1.0..) = (want, found.limit()) {
            let disjoint = (0..)
                .zip(shared.iter().zip(sizes))
                .filter(|&(row, (&shared, &size))| shared == 0 && size > 0 && search.passes(row));
            disjoint.take(k).for_each(|(row, _)| found.offer(row, 1.0));
        }
        Ok(found.into_answer(stats))
    }
}

/// In place of the count of a row that needs no more attention.
const VERIFIED: u32 = u32::MAX;

/// One pass over the counts of a query with `own` elements.
struct Sweep<'a> {
    shared: &'a [u32],
    sizes: &'a [u32],
    own: usize,
    search: &'a Search<'a>,
}

impl Sweep<'_> {
    /// Hands `visit` each row whose least possible distance is within the limit of `kept`.
    fn offer(
        &self,
        kept: &mut Nearest,
        mut visit: impl FnMut(Neighbour, &mut Nearest) -> Result<()>,
    ) -> Result<()> {
        const RUN: usize = 16;
        for (run, counts) in self.shared.chunks(RUN).enumerate() {
            // The union is no smaller than the query. Rounding down keeps this on the safe side.
            let needed = (((1.0 - kept.limit()) * self.own as f64) as u32).max(1);
            if !counts.iter().fold(false, |any, &count| any | (count >= needed)) {
                continue;
            }
            for (row, &count) in (run * RUN..).zip(counts) {
                if count < needed || count == VERIFIED {
                    continue;
                }
                let size = self.sizes[row] as usize;
                let most = self.own.min(size).min(count as usize);
                let distance = 1.0 - most as f64 / (self.own + size - most) as f64;
                if distance <= kept.limit() && self.search.passes(row as u32) {
                    visit(Neighbour { id: row as u32, distance }, kept)?;
                }
            }
        }
        Ok(())
    }
}

#[cfg(feature = "serde")]
impl Store for InvertedLists {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        [&self.bounds, &self.rows, &self.sizes]
            .into_iter()
            .try_for_each(|array| array.write(writer))
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let mut next = || Array::read(reader);
        let lists = Self { bounds: next()?, rows: next()?, sizes: next()? };
        if lists.bounds.len() < 2 {
            return Err(Error::damaged("the inverted lists have no slots"));
        }
        Ok(lists)
    }
}
