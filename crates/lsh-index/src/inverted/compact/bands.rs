//! Hash tables for close sets, where no element is rare enough for the prefix filter: among millions
//! of records, or over a small alphabet. The key of each band is posted like an element.

use std::ops::Range;

use lsh_core::recall::with_margin;
#[cfg(feature = "serde")]
use lsh_core::store::{Reader, Writer};
use lsh_core::{Banding, Hasher, Result, bucket_key, parallel};

use super::postings::{List, Part, Postings};

/// k and L for a recall of 0.99 at a similarity of 0.8, best first.
const BANDINGS: [(usize, usize); 2] = [(4, 11), (3, 8)];
pub(super) const FUNCTIONS: usize = 44;
/// At that similarity, a set may lack one in this many of a query's elements.
const LACKED: usize = 5;
/// Tables pay where the prefixes of sets have more postings than this on average.
const LONG_PREFIX: usize = 800;
const SLOT_POSTINGS: usize = 16;
const SAMPLED_SETS: usize = 256;

#[derive(Debug, Clone)]
pub(super) struct Bands {
    pub(super) banding: Banding,
    postings: Postings<u32>,
}

impl Bands {
    /// Tables of `sets` in the order of their ranks, if their `lists` are long and `room` has the bytes.
    pub(super) fn build(
        sets: &[&[u64]],
        lists: &Postings<u16>,
        hasher: &dyn Hasher<Point = [u64]>,
        room: usize,
    ) -> Result<Option<Self>> {
        let fits = |&(_, tables): &(usize, usize)| {
            let postings = tables * sets.len();
            4 * (postings + postings / SLOT_POSTINGS) <= room && u32::try_from(postings).is_ok()
        };
        let Some((k, tables)) = BANDINGS.into_iter().find(fits) else { return Ok(None) };
        if mean_prefix(sets, lists)? <= LONG_PREFIX {
            return Ok(None);
        }
        let banding = Banding::new(k, tables)?;
        let keys = parallel::ragged(sets.len(), |rank| keys(banding, sets[rank], hasher))?;
        let slot_bytes = 4 * keys.elements() / SLOT_POSTINGS;
        let postings = Postings::build(&super::postings::rows(&keys)?, slot_bytes);
        Ok(Some(Self { banding, postings }))
    }

    pub(super) fn bytes(&self) -> usize {
        self.postings.bytes()
    }

    /// The fewest tables that find a set at `distance` with `recall` and its margin.
    pub(super) fn tables(&self, distance: f64, recall: f64) -> Option<Banding> {
        let enough = Banding::for_recall(self.banding.k(), 1.0 - distance, with_margin(recall));
        enough.ok().filter(|it| recall < 1.0 && it.tables() <= self.banding.tables())
    }

    /// What the buckets of `set` in the `first` tables hold of `window`, which is not empty.
    pub(super) fn buckets(
        &self,
        first: Banding,
        set: &[u64],
        hasher: &dyn Hasher<Point = [u64]>,
        window: &Range<usize>,
    ) -> Result<Vec<Part<'_, u32>>> {
        let (lists, mut parts) = (self.postings.lists(&keys(first, set, hasher)?)?, Vec::new());
        self.postings.parts(lists.into_iter(), window, &mut parts).map(|()| parts)
    }

    #[cfg(feature = "serde")]
    pub(super) fn write<'a>(bands: Option<&'a Self>, writer: &mut Writer<'a>) -> Result<()> {
        writer.value(&bands.map(|it| (it.banding.k(), it.banding.tables())))?;
        bands.map_or(Ok(()), |it| it.postings.write(writer))
    }

    #[cfg(feature = "serde")]
    pub(super) fn read(ranks: usize, reader: &mut Reader<'_>) -> Result<Option<Self>> {
        let Some((k, tables)) = reader.value()? else { return Ok(None) };
        let banding = Banding::new(k, tables).ok().filter(|it| it.functions() <= FUNCTIONS);
        let banding = banding.ok_or_else(|| lsh_core::Error::damaged("k or L is out of range"))?;
        Ok(Some(Self { banding, postings: Postings::read(ranks, reader)? }))
    }
}

fn keys(banding: Banding, set: &[u64], hasher: &dyn Hasher<Point = [u64]>) -> Result<Vec<u64>> {
    if set.is_empty() {
        return Ok(Vec::new());
    }
    let mut values = [0; FUNCTIONS];
    hasher.hash(set, &mut values)?;
    let bands = values.chunks(banding.k()).zip(0..banding.tables() as u64);
    Ok(bands.map(|(band, table)| bucket_key(band).wrapping_add(table)).collect())
}

/// The postings in the prefix of a set, on average over sets of all sizes.
fn mean_prefix(sets: &[&[u64]], lists: &Postings<u16>) -> Result<usize> {
    // Among few sets, the length of a slot says little about those of its tags.
    if sets.len() < 16 * SAMPLED_SETS {
        return Ok(0);
    }
    let mut postings = 0;
    for set in (0..SAMPLED_SETS).map(|step| sets[(2 * step + 1) * sets.len() / (2 * SAMPLED_SETS)])
    {
        let mut lengths = Vec::from_iter(lists.lists(set)?.iter().map(List::len));
        lengths.sort_unstable();
        postings += lengths.iter().take(set.len() / LACKED + 1).sum::<usize>();
    }
    Ok(postings / SAMPLED_SETS)
}
