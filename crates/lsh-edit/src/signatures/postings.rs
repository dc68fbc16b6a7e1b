//! Inverted lists of rows and their tags, by the hash of a key.

use std::ops::Range;

#[cfg(feature = "serde")]
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Array, Error, Result};
use lsh_simd::{Backend, prefetch};

use super::key::{Probe, Signature, Test};
use super::{chunks, deletions, segments};

/// Keys are hashed to lists that hold this many postings on average.
const LIST_POSTINGS: usize = 3;
/// The postings that are tested at once. Most lists are shorter, and so take no branch of their own.
const WINDOW: usize = 8;
/// For each number of first lanes that belong to other lists, a bit for each of the rest. From a
/// table, the compiler treats all lanes alike and so keeps them in one vector.
static BITS: [[u32; WINDOW]; WINDOW + 1] = {
    let (mut bits, mut cell) = ([[0; WINDOW]; WINDOW + 1], 0);
    while cell < WINDOW * WINDOW {
        let (foreign, lane) = (cell / WINDOW, cell % WINDOW);
        bits[foreign][lane] = ((lane >= foreign) as u32) << lane;
        cell += 1;
    }
    bits
};
/// The lists that are fetched together.
pub(super) const AHEAD: usize = 32;

/// The signatures of some strings, in the order of their rows.
#[derive(Default)]
pub(super) struct Tile {
    pub(super) signatures: Vec<Signature>,
    /// The first row, and where the signatures of each end.
    pub(super) first: u32,
    pub(super) ends: Vec<u32>,
}

pub(super) struct Postings {
    /// List i is `entries[bounds[i]..bounds[i + 1]]`. There is at least one.
    bounds: Array<u32>,
    /// A window of padding, then each list's rows in order, with their tags.
    entries: Array<[u32; 2]>,
}

impl Postings {
    /// A counting sort by list.
    pub(super) fn new(tiles: Vec<Tile>) -> Result<Self> {
        let total: usize = tiles.iter().map(|tile| tile.signatures.len()).sum();
        lsh_core::check::count("the number of signatures", total + WINDOW, u32::MAX as usize)?;
        let slots = total / LIST_POSTINGS + 1;
        let (mut bounds, mut entries) = (vec![0_u32; slots + 1], vec![[0; 2]; total + WINDOW]);
        let ends = &mut bounds[1..];
        for tile in &tiles {
            tile.signatures.iter().for_each(|signature| ends[signature.slot(slots)] += 1);
        }
        // Each entry moves from the start of its list to the end.
        ends.iter_mut().fold(WINDOW as u32, |start, count| start + std::mem::replace(count, start));
        for Tile { signatures, first, ends: rows } in tiles {
            // A row starts wherever the one before it ends, so these add up to each signature's row.
            let mut steps = vec![0; signatures.len() + 1];
            rows.into_iter().for_each(|end| steps[end as usize] += 1);
            let mut row = first;
            for (place, (signature, step)) in signatures.iter().zip(steps).enumerate() {
                if let Some(later) = signatures.get(place + 2 * AHEAD) {
                    prefetch(&ends[later.slot(slots)]);
                    prefetch(&entries[ends[signatures[place + AHEAD].slot(slots)] as usize]);
                }
                let end = &mut ends[signature.slot(slots)];
                row += step;
                entries[*end as usize] = [row, signature.tag];
                *end += 1;
            }
        }
        bounds[0] = WINDOW as u32;
        Ok(Self { bounds: bounds.into(), entries: entries.into() })
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len().saturating_sub(WINDOW)
    }

    /// The number of lists.
    pub(super) fn lists(&self) -> usize {
        self.bounds.len() - 1
    }

    /// Appends the pairs of rows in `lists` that share a deletion signature, within the `edits` of
    /// the earlier. After a long list it asks `goes_on`, with the pairs so far and the postings met.
    pub(super) fn sweep(
        &self,
        lists: Range<usize>,
        edits: &[u8],
        pairs: &mut Vec<(u32, u32)>,
        mut goes_on: impl FnMut(usize, u64) -> bool,
    ) -> Result<()> {
        let (bounds, entries) =
            (self.bounds.slice(lists.start..lists.end + 1)?, self.entries.all()?);
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for list in bounds.windows(2) {
                    let (start, end) = (list[0] as usize, list[1] as usize);
                    for later in start + 1..end {
                        let [row, own] = entries[later - 1];
                        let rest = (&entries[later - WINDOW..end], row + 1);
                        let test = (own, edits[row as usize].into());
                        let met = keep(rest, deletions::passes, test, |it| pairs.push((row, it)));
                        if met > WINDOW as u64 && !goes_on(pairs.len(), met) {
                            return;
                        }
                    }
                }
            },
        );
        Ok(())
    }

    /// For each of at most [`AHEAD`] probes, by position, hands `found` the rows from its `least` on
    /// whose tags pass. Returns how many postings it met.
    #[inline]
    pub(super) fn probe<'a>(
        postings: impl Fn(Test) -> &'a Self,
        probes: &[Probe],
        least: impl Fn(usize) -> u32,
        mut found: impl FnMut(usize, u32),
    ) -> Result<u64> {
        // Finding all the lists first lets their cache misses overlap.
        let mut lists = [&[][..]; AHEAD];
        for (list, probe) in lists.iter_mut().zip(probes) {
            *list = postings(probe.test).list(probe.signature)?;
            prefetch(&list[list.len() - WINDOW][0]);
            prefetch(&list[list.len() - 1][0]);
        }
        Ok(Backend::current().vectorise(
            #[inline(always)]
            || {
                let mut met = 0;
                for (position, (list, probe)) in lists.iter().zip(probes).enumerate() {
                    let (list, own) =
                        ((*list, least(position)), (probe.signature.tag, probe.limit));
                    let found = |row| found(position, row);
                    met += match probe.test {
                        Test::Deletions => keep(list, deletions::passes, own, found),
                        Test::Segments => keep(list, segments::passes, own, found),
                        Test::Contexts => keep(list, segments::follows_alike, own, found),
                        Test::Chunks => keep(list, chunks::passes, own, found),
                    };
                }
                met
            },
        ))
    }

    /// The list of `signature`, after a window of other postings.
    #[inline(always)]
    fn list(&self, signature: Signature) -> Result<&[[u32; 2]]> {
        let slot = signature.slot(self.lists());
        match *self.bounds.slice(slot..slot + 2)? {
            [start, end] if WINDOW as u32 <= start && start <= end => {
                self.entries.slice(start as usize - WINDOW..end as usize)
            }
            _ => Err(Error::damaged("the lists of signatures are out of order")),
        }
    }
}

/// Goes back through a list, which comes after a window of other postings.
#[inline(always)]
fn keep(
    (mut list, least): (&[[u32; 2]], u32),
    passes: impl Fn(u32, u32, u32) -> bool,
    (own, limit): (u32, u32),
    mut found: impl FnMut(u32),
) -> u64 {
    let mut met = 0;
    while let Some((rest, window)) = list.split_last_chunk::<WINDOW>() {
        let (foreign, mut passing) = (WINDOW.saturating_sub(rest.len()), 0_u32);
        for (&[row, tag], bit) in window.iter().zip(&BITS[foreign]) {
            passing |= u32::from((row >= least) & passes(own, tag, limit)).wrapping_neg() & bit;
        }
        while passing != 0 {
            found(window[passing.trailing_zeros() as usize % WINDOW][0]);
            passing &= passing - 1;
        }
        met += (WINDOW - foreign) as u64;
        if (rest.len() <= WINDOW) | (window[0][0] < least) {
            break;
        }
        list = rest;
    }
    met
}

#[cfg(feature = "serde")]
impl Store for Postings {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        self.bounds.write(writer)?;
        self.entries.write(writer)
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let postings = Self { bounds: Array::read(reader)?, entries: Array::read(reader)? };
        if postings.bounds.len() < 2 {
            return Err(Error::damaged("the signatures have no lists"));
        }
        Ok(postings)
    }
}
