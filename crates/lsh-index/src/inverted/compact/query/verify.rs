//! From the ranks that a query has met to its neighbours.

use std::ops::Range;

use lsh_core::{Answer, Nearest, Neighbour, Result, Want};
use lsh_simd::{Backend, prefetch};

use super::Query;
use crate::inverted::compact::counts::Counts;
use crate::inverted::compact::overlap::Members;
use crate::inverted::compact::run::Run;
use crate::inverted::compact::view::View;

/// Reading one bitmap of a stored file brings in about this many.
const BITMAPS_READ: usize = 1024;
/// Records are fetched this many at a time, so that their cache misses overlap.
const FETCHED: usize = 8;

/// A rank, the size of its set, and the most elements that it can share.
#[derive(Clone, Copy)]
struct Candidate {
    rank: usize,
    size: usize,
    most: usize,
}

impl<'a> Query<'a> {
    /// The most elements shared by a set that is in `count` of the lists that were read.
    fn most(&self, count: u8, unread: usize) -> usize {
        if count == u8::MAX { self.elements.len() } else { usize::from(count) + unread }
    }

    /// Verifies the `k` best by the counts of all lists, so that the rest meet a nearly final limit.
    pub(super) fn verify_promising(
        &mut self,
        view: &View<'a>,
        window: &Range<usize>,
        counts: &mut Counts,
        k: usize,
    ) -> Result<()> {
        let (own, mut best) = (self.elements.len(), Nearest::new(k));
        for (size, places) in view.sizes.within(window.clone()) {
            // A tie is no more promising.
            let least = |best: &Nearest| self.overlap.needed(own, size, best.limit() - 1e-3);
            counts.sweep(places, least(&best), |place, count| {
                if self.search.filter.passes_all()
                    || self.search.passes(view.run.id(window.start + place)?)
                {
                    best.offer(place as u32, self.distance(size, self.most(count, 0)));
                }
                Ok(least(&best))
            })?;
        }
        let places = best.into_answer(self.stats).neighbours.into_iter().map(|it| it.id as usize);
        let candidates = places.map(|place| {
            counts.forget(place);
            let rank = window.start + place;
            Candidate { rank, size: view.sizes.at(rank), most: own }
        });
        self.verify(view.run, &Vec::from_iter(candidates))
    }

    /// Verifies the places that were `met` and pass the bitmap filter of Sandes, Teodoro and Melo
    /// (2020): a bit that one set alone has stands for an element that the other lacks.
    pub(super) fn filter(
        &mut self,
        view: &View<'a>,
        window: &Range<usize>,
        met: &[(u32, u8)],
        unread: usize,
    ) -> Result<()> {
        let (own, bitmaps, mut candidates) = (self.elements.len(), &view.run.bitmaps, Vec::new());
        let needed = self.overlap.needed(own, view.sizes.at(window.start), self.limit());
        // Stored blocks are checked as they are read, so a few bitmaps are read one by one.
        let all = (met.len() * BITMAPS_READ > window.len())
            .then(|| bitmaps.rows(window.clone()))
            .transpose()?;
        Backend::current().vectorise(
            #[inline(always)]
            || -> Result<()> {
                for &(place, count) in met {
                    let (place, rank) = (place as usize, window.start + place as usize);
                    let bitmap = match all {
                        Some(all) => &all[place * bitmaps.width()..][..bitmaps.width()],
                        None => bitmaps.rows(rank..rank + 1)?,
                    };
                    let most = own - bits_beyond(&view.bitmap, bitmap);
                    if most >= needed {
                        let size = view.sizes.at(rank);
                        let most = most.min(size.saturating_sub(bits_beyond(bitmap, &view.bitmap)));
                        candidates.push(Candidate {
                            rank,
                            size,
                            most: most.min(self.most(count, unread)),
                        });
                    }
                }
                Ok(())
            },
        )?;
        self.verify(view.run, &candidates)
    }

    /// Offers the candidates, but for those that cannot be kept.
    fn verify(&mut self, run: &'a Run, candidates: &[Candidate]) -> Result<()> {
        let mut bounds = Vec::new();
        for it in candidates {
            let distance = self.distance(it.size, it.most);
            if distance <= self.limit() {
                let bound = Neighbour { id: run.id(it.rank)?, distance };
                if self.could_keep(bound) && self.search.passes(bound.id) {
                    bounds.push((bound, it.size));
                }
            }
        }
        if let Want::Nearest(_) = self.want {
            bounds.sort_unstable();
        }
        for bounds in bounds.chunks(FETCHED) {
            let mut records: [&[u8]; FETCHED] = [&[]; FETCHED];
            for (record, (bound, _)) in records.iter_mut().zip(bounds) {
                *record = run.record(bound.id as usize - run.first)?;
                prefetch(*record);
            }
            for (record, &(bound, size)) in records.into_iter().zip(bounds) {
                if !self.could_keep(bound) {
                    return Ok(());
                }
                let shared = self.shared(record)?;
                if shared > 0 && self.distance(size, shared) <= self.radius {
                    self.found.offer(bound.id, self.distance(size, shared));
                }
            }
        }
        Ok(())
    }

    fn could_keep(&self, bound: Neighbour) -> bool {
        self.found.last().is_none_or(|last| bound < last)
    }

    fn shared(&mut self, record: &'a [u8]) -> Result<usize> {
        self.stats.distances += 1;
        if let Some((_, shared)) = self.last.filter(|&(last, _)| last == record) {
            return Ok(shared);
        }
        self.decoder.elements(record, &mut self.decoded)?;
        let members = self.members.get_or_insert_with(|| Members::new(self.elements));
        Ok(self.last.insert((record, members.count(&self.decoded))).1)
    }

    /// Sets with nothing in common tie at distance 1, where the lowest ids win. All others are found.
    pub(super) fn with_disjoint(mut self, runs: &[Run]) -> Result<Answer> {
        let mut near = self.found.clone().into_answer(self.stats).neighbours;
        near.sort_unstable_by_key(|it| it.id);
        for (run, row) in runs.iter().flat_map(|run| (0..run.len()).map(move |row| (run, row))) {
            let id = (run.first + row) as u32;
            if self.found.is_full() {
                break;
            }
            if self.search.passes(id) && near.binary_search_by_key(&id, |it| it.id).is_err() {
                self.decoder.elements(run.record(row)?, &mut self.decoded)?;
                if !self.decoded.is_empty() {
                    self.found.offer(id, 1.0);
                }
            }
        }
        Ok(self.found.into_answer(self.stats))
    }
}

/// The number of bits that `a` has and `b` lacks.
#[inline(always)]
fn bits_beyond(a: &[u32], b: &[u32]) -> usize {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<2>(), b.as_chunks::<2>());
    let wide = |words: &[u32; 2]| bytemuck::cast::<_, u64>(*words);
    let pairs: u32 = a.iter().zip(b).map(|(a, b)| (wide(a) & !wide(b)).count_ones()).sum();
    let rest = a_rest.first().zip(b_rest.first()).map_or(0, |(a, b)| (a & !b).count_ones());
    (pairs + rest) as usize
}
