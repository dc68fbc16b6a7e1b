//! One query: the length filter chooses ranks, the prefix filter lists, and bitmaps what to verify.

mod verify;

use std::ops::Range;

use lsh_core::{Answer, Nearest, QueryStats, Result, Want};

use super::counts::{BLOCK, Counts};
use super::decoder::Decoder;
use super::overlap::{Members, Overlap};
use super::postings::{Part, out_of_order};
use super::run::{Run, Sizes};
use super::view::View;
use crate::Search;

/// A query for the k nearest first looks this far, which costs a small share of reading all lists.
const FIRST_RADII: [f64; 2] = [0.05, 0.3];
/// Reading a posting again costs as much as sweeping this many counters.
const COUNTERS_PER_POSTING: usize = 32;
/// Up to this distance, bitmaps alone reject nearly every unrelated set.
const BITMAP_RADIUS: f64 = 0.5;
/// Finding and ordering a list costs as much as comparing this many words of bitmaps.
const WORDS_PER_LIST: usize = 40;
/// Where so few shared elements make a neighbour, those that merely share a slot must be told apart.
const FEW_SHARED: usize = 2;
/// Buckets with more postings than this may lose to the lists.
const FULL_BUCKETS: usize = 64;
/// A posting of a bucket costs as much as this many of a list, of which a part is skipped.
const BUCKET_COST: usize = 8;

pub(super) struct Query<'a> {
    elements: &'a [u64],
    overlap: Overlap,
    want: Want,
    search: &'a Search<'a>,
    decoder: &'a dyn Decoder,
    /// How far this pass looks.
    radius: f64,
    found: Nearest,
    stats: QueryStats,
    members: Option<Members>,
    decoded: Vec<u64>,
    /// The last record that was verified, and the elements that it shares. Copies come together.
    last: Option<(&'a [u8], usize)>,
}

impl<'a> Query<'a> {
    pub(super) fn new(
        elements: &'a [u64],
        overlap: Overlap,
        want: Want,
        search: &'a Search<'a>,
        decoder: &'a dyn Decoder,
    ) -> Self {
        let (found, stats, decoded) = (want.collector(), QueryStats::default(), Vec::new());
        let (radius, members, last) = (0.0, None, None);
        Self {
            elements,
            overlap,
            want,
            search,
            decoder,
            radius,
            found,
            stats,
            members,
            decoded,
            last,
        }
    }

    /// The answer among `runs`, without what lies beyond `bound`.
    pub(super) fn answer(mut self, runs: &'a [Run], bound: f64) -> Result<Answer> {
        if self.elements.is_empty() || self.found.is_full() {
            return Ok(Answer::default());
        }
        let views = runs.iter().map(|run| View::new(run, self.elements));
        let mut views = views.collect::<Result<Vec<_>>>()?;
        let is_nearest = matches!(self.want, Want::Nearest(_));
        for radius in FIRST_RADII.into_iter().filter(|&it| is_nearest && it < bound).chain([bound])
        {
            (self.radius, self.found) = (radius, self.want.collector());
            views.iter_mut().try_for_each(|view| self.search_run(view))?;
            if self.found.is_full() {
                break;
            }
        }
        if self.limit() >= 1.0 {
            return self.with_disjoint(runs);
        }
        Ok(self.found.into_answer(self.stats))
    }

    fn limit(&self) -> f64 {
        self.found.limit().min(self.radius)
    }

    fn distance(&self, size: usize, shared: usize) -> f64 {
        let own = self.elements.len();
        self.overlap.distance(own, size, shared.min(size).min(own))
    }

    /// The ranks whose size allows a distance within the limit.
    fn reach(&self, sizes: Sizes<'_>) -> Range<usize> {
        let (own, limit) = (self.elements.len(), self.limit());
        let is_near = |size| self.distance(size, size) <= limit;
        sizes.first_not(|size| size < own && !is_near(size))
            ..sizes.first_not(|size| size < own || is_near(size))
    }

    fn search_run(&mut self, view: &mut View<'a>) -> Result<()> {
        let (mut reach, mut limit) = (self.reach(view.sizes), self.limit());
        if reach.is_empty() || self.search_tables(view, &reach)? {
            return Ok(());
        }
        // Sets of the query's own size are the likeliest to lower the limit for the others.
        let home = view.sizes.first_not(|size| size < self.elements.len()) / BLOCK;
        for block in (0..=home).rev().chain(home + 1..reach.end.div_ceil(BLOCK)) {
            if self.limit() < limit {
                (reach, limit) = (self.reach(view.sizes), self.limit());
            }
            let window = reach.start.max(block * BLOCK)..reach.end.min((block + 1) * BLOCK);
            if !window.is_empty() {
                self.search_window(view, window)?;
            }
        }
        Ok(())
    }

    /// Searches `reach` by the tables, unless they fall short of the recall or the lists are cheaper.
    fn search_tables(&mut self, view: &mut View<'a>, reach: &Range<usize>) -> Result<bool> {
        let hasher = self.decoder.hasher().filter(|_| self.overlap == Overlap::Jaccard);
        let Some((bands, hasher)) = view.run.bands.as_ref().zip(hasher) else { return Ok(false) };
        let Some(tables) = bands.tables(self.limit(), self.search.recall) else { return Ok(false) };
        let buckets = bands.buckets(tables, self.elements, hasher, reach)?;
        let postings: usize = buckets.iter().map(|bucket| bucket.postings.len()).sum();
        self.stats.hashes += hasher.functions() as u64;
        self.stats.buckets += buckets.len() as u64;
        let prefix = (self.limit() * self.elements.len() as f64) as usize + 1;
        if postings > FULL_BUCKETS && BUCKET_COST * postings > view.prefix_length(prefix)? {
            return Ok(false);
        }
        self.stats.candidates += postings as u64;
        let places = buckets.iter().flat_map(Part::places);
        let mut met = Vec::from_iter(places.map(|place| (place, u8::MAX)));
        met.sort_unstable();
        met.dedup();
        if met.last().is_some_and(|&(place, _)| place as usize >= reach.len()) {
            return Err(out_of_order());
        }
        self.filter(view, reach, &met, 0).map(|()| true)
    }

    fn search_window(&mut self, view: &mut View<'a>, window: Range<usize>) -> Result<()> {
        let (own, overlap, sizes) = (self.elements.len(), self.overlap, view.sizes);
        let smallest = sizes.at(window.start);
        let needed = |limit| overlap.needed(own, smallest, limit).min(own);
        let words = window.len() * (view.run.bitmaps.width() + 2);
        if self.limit() <= BITMAP_RADIUS && words <= WORDS_PER_LIST * own {
            let all = Vec::from_iter((0..window.len()).map(|place| (place as u32, u8::MAX)));
            self.stats.candidates += all.len() as u64;
            return self.filter(view, &window, &all, 0);
        }
        let unread = view.read(own - needed(self.limit()) + 1, self.limit(), &window)?;
        let postings: usize = view.parts.iter().map(|part| part.postings.len()).sum();
        self.stats.buckets += view.parts.len() as u64;
        self.stats.candidates += postings as u64;
        if postings == 0 {
            return Ok(());
        }
        let mut counts = Counts::new(&view.parts, window.len())?;
        if let (Want::Nearest(k), 1.0..) = (self.want, self.limit()) {
            self.verify_promising(view, &window, &mut counts, k)?;
        }
        let limit = self.limit();
        if unread == 0 && needed(limit) <= FEW_SHARED {
            view.discount(&window, &mut counts)?;
        }
        let mut met = Vec::new();
        if postings * COUNTERS_PER_POSTING < window.len() {
            met = counts.drain(&view.parts, needed(limit).saturating_sub(unread))?;
        } else {
            for (size, places) in sizes.within(window.clone()) {
                let least = overlap.needed(own, size, limit).saturating_sub(unread);
                counts.sweep(places, least, |place, count| {
                    met.push((place as u32, count));
                    Ok(least)
                })?;
            }
            counts.finish();
        }
        self.filter(view, &window, &met, unread)
    }
}
