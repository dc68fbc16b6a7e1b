//! Consecutive records and their lists. A record's *rank* is its place in the order of set sizes.

use std::ops::Range;

#[cfg(feature = "serde")]
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Array, Error, Hasher, Matrix, Result, check, mix};

use super::bands::Bands;
use super::postings::Postings;

/// A bitmap has a word for this many elements of the mean set.
const ELEMENTS_PER_WORD: usize = 9;
const MOST_WORDS: usize = 64;
/// Tables may fill a run up to this many times the size of its records as lines.
const MOST_GROWTH: f64 = 4.9;

#[derive(Debug, Clone)]
pub(super) struct Run {
    /// The id of the first record.
    pub(super) first: usize,
    /// Record i is `records[bounds[i]..bounds[i + 1]]`.
    bounds: Array<u32>,
    records: Array<u8>,
    /// The record at each rank.
    rows: Array<u32>,
    /// Each size that a set has, ascending, with the first rank of that size.
    classes: Array<[u32; 2]>,
    /// For each rank, a bit for each of its elements.
    pub(super) bitmaps: Matrix<u32>,
    pub(super) postings: Postings<u16>,
    pub(super) bands: Option<Bands>,
}

impl Run {
    /// Lists `records`, which stand for `sets`.
    pub(super) fn build(
        first: usize,
        records: &[&[u8]],
        sets: &[&[u64]],
        hasher: Option<&dyn Hasher<Point = [u64]>>,
    ) -> Result<Self> {
        let elements: usize = sets.iter().map(|set| set.len()).sum();
        let bytes: usize = records.iter().map(|record| record.len()).sum();
        check::count("the number of elements", elements.max(1), u32::MAX as usize)?;
        check::count("the size of the records", bytes.max(1), u32::MAX as usize)?;
        let ends = records.iter().scan(0, |end, record| {
            *end += record.len() as u32;
            Some(*end)
        });
        let mut rows = Vec::from_iter(0..sets.len() as u32);
        rows.sort_by_key(|&row| sets[row as usize].len());
        let ranked = Vec::from_iter(rows.iter().map(|&row| sets[row as usize]));

        let words = elements.div_ceil(ELEMENTS_PER_WORD * sets.len().max(1)).clamp(1, MOST_WORDS);
        let (mut bitmaps, mut classes) = (vec![0; words * sets.len()], Vec::<[u32; 2]>::new());
        for ((set, bitmap), rank) in ranked.iter().zip(bitmaps.chunks_mut(words)).zip(0..) {
            mark(set, bitmap);
            if classes.last().is_none_or(|&[size, _]| size as usize != set.len()) {
                classes.push([set.len() as u32, rank]);
            }
        }
        let mut run = Self {
            first,
            bounds: Vec::from_iter([0].into_iter().chain(ends)).into(),
            records: records.concat().into(),
            rows: rows.into(),
            classes: classes.into(),
            bitmaps: Matrix::new(words, bitmaps)?,
            postings: Postings::build(&ranked, bytes / 2),
            bands: None,
        };
        if let Some(hasher) = hasher {
            let room =
                ((MOST_GROWTH * (bytes + run.len()) as f64) as usize).saturating_sub(run.bytes());
            run.bands = Bands::build(&ranked, &run.postings, hasher, room)?;
        }
        Ok(run)
    }

    pub(super) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn record_bytes(&self) -> usize {
        self.records.len()
    }

    pub(super) fn bytes(&self) -> usize {
        let words = (2 + self.bitmaps.width()) * self.len() + 2 * self.classes.len();
        let bands = self.bands.as_ref().map_or(0, Bands::bytes);
        self.records.len() + 4 * words + self.postings.bytes() + bands
    }

    #[inline]
    pub(super) fn record(&self, row: usize) -> Result<&[u8]> {
        let bounds = self.bounds.slice(row..row.saturating_add(2))?;
        self.records.slice(bounds[0] as usize..bounds[1] as usize)
    }

    /// The id of the record at `rank`.
    #[inline]
    pub(super) fn id(&self, rank: usize) -> Result<u32> {
        match self.rows.get(rank)? as usize {
            row if row < self.len() => Ok((self.first + row) as u32),
            _ => Err(Error::damaged("an element is listed for an unknown row")),
        }
    }

    pub(super) fn sizes(&self) -> Result<Sizes<'_>> {
        Ok(Sizes { classes: self.classes.all()?, ranks: self.len() })
    }

    #[cfg(feature = "serde")]
    pub(super) fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        self.bounds.write(writer)?;
        self.records.write(writer)?;
        self.rows.write(writer)?;
        self.classes.write(writer)?;
        self.bitmaps.write(writer)?;
        self.postings.write(writer)?;
        Bands::write(self.bands.as_ref(), writer)
    }

    #[cfg(feature = "serde")]
    pub(super) fn read(first: usize, reader: &mut Reader<'_>) -> Result<Self> {
        let (bounds, records) = (Array::read(reader)?, Array::read(reader)?);
        let (rows, classes) = (Array::<u32>::read(reader)?, Array::read(reader)?);
        let (bitmaps, postings) = (Matrix::read(reader)?, Postings::read(rows.len(), reader)?);
        if bounds.len() != rows.len() + 1 || classes.is_empty() || bitmaps.width() > MOST_WORDS {
            return Err(Error::damaged("the inverted lists do not fit their records"));
        }
        let bands = Bands::read(rows.len(), reader)?;
        Ok(Self { first, bounds, records, rows, classes, bitmaps, postings, bands })
    }
}

/// Sets the bit of each of `elements`.
pub(super) fn mark(elements: &[u64], bitmap: &mut [u32]) {
    for &element in elements {
        let (word, bit) = bit_of(element, bitmap.len());
        bitmap[word] |= bit;
    }
}

/// The word and the bit of an element in a bitmap of `words` words.
#[inline]
pub(super) fn bit_of(element: u64, words: usize) -> (usize, u32) {
    // The lists use the other bits of the hash.
    let bit = (usize::from(mix(element) as u16) * words * 32) >> 16;
    (bit / 32, 1 << (bit % 32))
}

/// The size of the set at each rank.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sizes<'a> {
    classes: &'a [[u32; 2]],
    ranks: usize,
}

impl Sizes<'_> {
    fn start(&self, class: usize) -> usize {
        self.classes.get(class).map_or(self.ranks, |&[_, rank]| self.ranks.min(rank as usize))
    }

    #[inline]
    fn class(&self, rank: usize) -> usize {
        self.classes.partition_point(|&[_, start]| start as usize <= rank).saturating_sub(1)
    }

    #[inline]
    pub(super) fn at(&self, rank: usize) -> usize {
        self.classes[self.class(rank)][0] as usize
    }

    /// The first rank whose size is not `below`, which must hold for small sizes only.
    pub(super) fn first_not(&self, below: impl Fn(usize) -> bool) -> usize {
        self.start(self.classes.partition_point(|&[size, _]| below(size as usize)))
    }

    /// Each size in `window`, with its places there.
    pub(super) fn within(
        self,
        window: Range<usize>,
    ) -> impl Iterator<Item = (usize, Range<usize>)> {
        let place = move |class| self.start(class).clamp(window.start, window.end) - window.start;
        (self.class(window.start)..=self.class(window.end - 1)).map(move |class| {
            (self.classes[class][0] as usize, place(class)..place(class + 1).max(place(class)))
        })
    }
}
