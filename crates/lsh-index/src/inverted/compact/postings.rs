//! Inverted lists whose postings may be narrow, as in Roaring bitmaps (Chambi and others, 2016).
//!
//! Ranks are cut into *blocks* of as many as a posting can number. Elements are hashed to slots, and
//! any bits of a posting that the ranks leave hold more of the hash, as a *tag*. Elements that share
//! a slot and a tag count as one, which can only overstate a similarity.

use std::ops::Range;

#[cfg(feature = "serde")]
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Array, Error, Points, Ragged, Result, mix};

/// A tag above a rank's place in its block.
pub(super) trait Posting: bytemuck::Pod + Ord + Into<u32> {
    const BITS: u32;

    fn truncate(value: u32) -> Self;

    #[inline]
    fn block(rank: usize) -> usize {
        rank.unbounded_shr(Self::BITS)
    }
}

impl Posting for u16 {
    const BITS: u32 = u16::BITS;

    #[inline]
    fn truncate(value: u32) -> Self {
        value as u16
    }
}

impl Posting for u32 {
    const BITS: u32 = u32::BITS;

    #[inline]
    fn truncate(value: u32) -> Self {
        value
    }
}

#[derive(Debug, Clone)]
pub(super) struct Postings<P: Posting> {
    blocks: usize,
    slots: usize,
    /// The bits that no rank needs.
    tag_mask: u32,
    /// Where the postings of each block of each slot start, and where the last ones end.
    bounds: Array<u32>,
    postings: Array<P>,
}

/// The ranks that may have an element.
#[derive(Debug, Clone, Copy)]
pub(super) struct List<'a> {
    /// Where each block starts, and where the last one ends.
    bounds: &'a [u32],
    tag: u32,
}

/// The postings of a list that lie in a window of ranks.
#[derive(Debug, Clone, Copy)]
pub(super) struct Part<'a, P = u16> {
    pub(super) postings: &'a [P],
    /// What the first rank of the window would be posted as.
    first: u32,
}

impl<P: Posting> Postings<P> {
    /// Lists sets of fewer than 2^32 elements in all, in the order of their ranks. The slots take
    /// about `bytes` bytes.
    pub(super) fn build(sets: &[&[u64]], bytes: usize) -> Self {
        let mut lists = Self::new(sets.len(), Array::default(), Array::default());
        lists.slots = bytes / (4 * lists.blocks) + 1;
        let mut bounds = vec![0u32; lists.slots * lists.blocks + 1];
        for (rank, set) in sets.iter().enumerate() {
            set.iter().for_each(|&element| bounds[lists.place(element).0 + P::block(rank)] += 1);
        }
        for at in 1..bounds.len() {
            bounds[at] += bounds[at - 1];
        }
        // Each bound moves from the end of its postings to the start.
        let mut postings = vec![P::zeroed(); bounds[bounds.len() - 1] as usize];
        for (rank, set) in sets.iter().enumerate().rev() {
            for &element in *set {
                let (start, tag) = lists.place(element);
                let bound = &mut bounds[start + P::block(rank)];
                *bound -= 1;
                postings[*bound as usize] = P::truncate(tag | rank as u32);
            }
        }
        // A rank is listed once, even if two of its elements count as one.
        let mut kept = 0;
        for at in 0..bounds.len() - 1 {
            let range = bounds[at] as usize..bounds[at + 1] as usize;
            if lists.tag_mask != 0 {
                postings[range.clone()].sort_unstable();
            }
            bounds[at] = kept as u32;
            let mut last = None;
            for from in range {
                postings[kept] = postings[from];
                kept += usize::from(last.replace(postings[from]) != Some(postings[from]));
            }
        }
        postings.truncate(kept);
        bounds[lists.slots * lists.blocks] = kept as u32;
        Self { bounds: bounds.into(), postings: postings.into(), ..lists }
    }

    fn new(ranks: usize, bounds: Array<u32>, postings: Array<P>) -> Self {
        let last = ranks.saturating_sub(1);
        let tag_mask = u32::MAX.unbounded_shl(usize::BITS - last.leading_zeros());
        let (blocks, tag_mask) = (P::block(last) + 1, P::truncate(tag_mask).into());
        Self { blocks, slots: bounds.len().saturating_sub(1) / blocks, tag_mask, bounds, postings }
    }

    /// The first bound of an element's slot, and its tag.
    #[inline]
    fn place(&self, element: u64) -> (usize, u32) {
        let hash = mix(element);
        let slot = ((u128::from(hash) * self.slots as u128) >> 64) as usize;
        (slot * self.blocks, (hash as u32 >> (32 - P::BITS)) & self.tag_mask)
    }

    pub(super) fn bytes(&self) -> usize {
        4 * self.bounds.len() + size_of::<P>() * self.postings.len()
    }

    /// The list of each of `elements`.
    pub(super) fn lists(&self, elements: &[u64]) -> Result<Vec<List<'_>>> {
        let mut lists = Vec::with_capacity(elements.len());
        for &element in elements {
            let (start, tag) = self.place(element);
            let bounds = self.bounds.slice(start..start + self.blocks + 1)?;
            lsh_simd::prefetch(&bounds[0]);
            lists.push(List { bounds, tag });
        }
        Ok(lists)
    }

    /// The part of each of `lists` that lies in `window`, which is not empty and within one block.
    pub(super) fn parts<'a>(
        &'a self,
        lists: impl Iterator<Item = List<'a>>,
        window: &Range<usize>,
        parts: &mut Vec<Part<'a, P>>,
    ) -> Result<()> {
        parts.clear();
        for list in lists {
            let [start, end] = [0, 1].map(|it| list.bounds[P::block(window.start) + it] as usize);
            let postings = self.postings.slice(start..end)?;
            postings.first().into_iter().for_each(lsh_simd::prefetch);
            parts
                .push(Part { postings, first: list.tag | P::truncate(window.start as u32).into() });
        }
        // A second loop lets the cache misses of the first overlap.
        if P::block(window.len()) == 0 {
            for Part { postings, first } in parts {
                let last = *first + (window.len() - 1) as u32;
                let start = postings.partition_point(|&it| it.into() < *first);
                let end = postings.partition_point(|&it| it.into() <= last);
                *postings = &postings[start..end.max(start)];
            }
        }
        Ok(())
    }

    #[cfg(feature = "serde")]
    pub(super) fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        self.bounds.write(writer)?;
        self.postings.write(writer)
    }

    #[cfg(feature = "serde")]
    pub(super) fn read(ranks: usize, reader: &mut Reader<'_>) -> Result<Self> {
        let lists = Self::new(ranks, Array::read(reader)?, Array::read(reader)?);
        if lists.slots == 0 {
            return Err(Error::damaged("the inverted lists have no slots"));
        }
        Ok(lists)
    }
}

#[cold]
pub(super) fn out_of_order() -> Error {
    Error::damaged("an inverted list is out of order")
}

pub(super) fn rows(sets: &Ragged<u64>) -> Result<Vec<&[u64]>> {
    (0..sets.len()).map(|row| sets.point(row)).collect()
}

impl List<'_> {
    /// About the number of postings.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.bounds[self.bounds.len() - 1].saturating_sub(self.bounds[0]) as usize
    }
}

impl<P: Posting> Part<'_, P> {
    /// Each rank's place in the window, unless the list is damaged.
    #[inline(always)]
    pub(super) fn places(&self) -> impl Iterator<Item = u32> {
        self.postings.iter().map(|&posting| posting.into().wrapping_sub(self.first))
    }

    /// Hands `visit` each rank's place in the window, and its counter among those of the window.
    #[inline(always)]
    pub(super) fn visit(
        &self,
        counts: &mut [u8],
        mut visit: impl FnMut(u32, &mut u8),
    ) -> Result<()> {
        for place in self.places() {
            let Some(count) = counts.get_mut(place as usize) else {
                return Err(out_of_order());
            };
            visit(place, count);
        }
        Ok(())
    }
}
