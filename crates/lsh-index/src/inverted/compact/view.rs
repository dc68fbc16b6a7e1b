//! A query's inverted lists in one run, and the choice of those that it reads.

use std::ops::Range;

use lsh_core::Result;

use super::counts::Counts;
use super::postings::{List, Part};
use super::run::{Run, Sizes, bit_of, mark};

/// What a candidate costs, and what finding a list's postings in a window does, in postings read.
const CANDIDATE_COST: f64 = 3.0;
const LIST_COST: f64 = 15.0;

pub(super) struct View<'a> {
    pub(super) run: &'a Run,
    pub(super) sizes: Sizes<'a>,
    pub(super) bitmap: Vec<u32>,
    /// The postings that were last read, in the order of `order`.
    pub(super) parts: Vec<Part<'a>>,
    elements: &'a [u64],
    /// The list of each element, once one is needed.
    lists: Vec<List<'a>>,
    /// The length of each list above its position, shortest first.
    order: Vec<u64>,
}

impl<'a> View<'a> {
    pub(super) fn new(run: &'a Run, elements: &'a [u64]) -> Result<Self> {
        let (sizes, mut bitmap) = (run.sizes()?, vec![0; run.bitmaps.width()]);
        mark(elements, &mut bitmap);
        let (parts, lists, order) = Default::default();
        Ok(Self { run, sizes, bitmap, parts, elements, lists, order })
    }

    /// The postings of the `prefix` shortest lists.
    pub(super) fn prefix_length(&mut self, prefix: usize) -> Result<usize> {
        if self.lists.is_empty() {
            self.lists = self.run.postings.lists(self.elements)?;
            let key = |(list, at): (&List<'_>, u64)| (list.len() as u64) << 32 | at;
            self.order.extend(self.lists.iter().zip(0..).map(key));
            self.order.sort_unstable();
        }
        Ok(self.order.iter().take(prefix).map(|key| (key >> 32) as usize).sum())
    }

    /// Reads the postings in `window` for sets within `limit`, which are in one of the `prefix`
    /// shortest lists. Returns the number of lists that are left unread.
    pub(super) fn read(
        &mut self,
        prefix: usize,
        limit: f64,
        window: &Range<usize>,
    ) -> Result<usize> {
        // Each further list must be matched as well, so a short one pays with fewer candidates.
        let mut worth = CANDIDATE_COST * self.prefix_length(prefix)? as f64;
        let overhead = LIST_COST * self.run.len() as f64 / window.len() as f64;
        // A list halves the candidates. From a distance of 0.7 on no bitmap rejects one, so all pay.
        let decay = (1.0 - 2.5 * (0.7 - limit)).max(0.5);
        let more = self.order[prefix..].iter().take_while(|&key| {
            let pays = (key >> 32) as f64 + overhead < worth;
            worth *= decay;
            pays
        });
        let keys = &self.order[..prefix + more.count()];
        let lists = keys.iter().map(|&key| self.lists[key as u32 as usize]);
        self.run.postings.parts(lists, window, &mut self.parts)?;
        Ok(self.elements.len() - keys.len())
    }

    /// Takes back the postings of lists that a bitmap shows to be those of another element.
    pub(super) fn discount(&self, window: &Range<usize>, counts: &mut Counts) -> Result<()> {
        let (bitmaps, words) = (self.run.bitmaps.rows(window.clone())?, self.bitmap.len());
        for (part, &key) in self.parts.iter().zip(&self.order) {
            let (word, bit) = bit_of(self.elements[key as u32 as usize], words);
            counts.discount(part, |place| bitmaps[place * words + word] & bit == 0)?;
        }
        Ok(())
    }
}
