//! Inverted lists of rows and their tags, by the hash of a key.

#[cfg(feature = "serde")]
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Array, Error, Result};
use lsh_simd::{Backend, prefer_huge_pages, prefetch};
use smallvec::SmallVec;

use super::key::{Probe, Signature, Test};
use super::{chunks, deletions, segments};

/// Keys are hashed to lists that hold this many postings on average.
const LIST_POSTINGS: usize = 3;
/// The postings that are tested at once. Most lists are shorter, and so take no branch of their own.
const WINDOW: usize = 8;
/// The lists that are fetched together.
pub(super) const AHEAD: usize = 32;

/// Rows that may be close to a query. Some may come more than once.
pub(crate) type Candidates = SmallVec<[u32; 16]>;

/// The signatures of some consecutive strings.
#[derive(Default)]
pub(super) struct Tile {
    pub(super) signatures: Vec<Signature>,
    /// How many each string has.
    pub(super) counts: Vec<u32>,
}

pub(super) struct Postings {
    /// List i is `entries[bounds[i]..bounds[i + 1]]`. There is at least one.
    bounds: Array<u32>,
    /// A window of padding, then each list's rows in order, with their tags.
    entries: Array<[u32; 2]>,
}

impl Postings {
    /// A counting sort by list.
    pub(super) fn new(tiles: &[Tile]) -> Result<Self> {
        let total: usize = tiles.iter().map(|tile| tile.signatures.len()).sum();
        lsh_core::check::count("the number of signatures", total + WINDOW, u32::MAX as usize)?;
        let slots = total / LIST_POSTINGS + 1;
        let (mut bounds, mut entries) = (vec![0_u32; slots + 1], vec![[0; 2]; total + WINDOW]);
        let ends = &mut bounds[1..];
        for tile in tiles {
            tile.signatures.iter().for_each(|signature| ends[signature.slot(slots)] += 1);
        }
        // Each entry moves from the start of its list to the end.
        ends.iter_mut().fold(WINDOW as u32, |start, count| start + std::mem::replace(count, start));
        entries.iter_mut().step_by(1 << 17).for_each(|entry| *entry = [0, 1]);
        prefer_huge_pages(ends);
        prefer_huge_pages(&entries);
        let (mut rows, mut first) = (Vec::new(), 0);
        for tile in tiles {
            rows.clear();
            for (row, &count) in (first..).zip(&tile.counts) {
                rows.resize(rows.len() + count as usize, row);
            }
            first += tile.counts.len() as u32;
            for (signature, &row) in tile.signatures.iter().zip(&rows) {
                let end = &mut ends[signature.slot(slots)];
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

    /// Appends the rows from `least` on whose tags pass each of at most [`AHEAD`] probes, and returns
    /// how many postings it met.
    pub(super) fn probe(
        &self,
        probes: &[Probe],
        least: u32,
        found: &mut Candidates,
    ) -> Result<u64> {
        // Finding all the lists first lets their cache misses overlap.
        let mut lists = [&[][..]; AHEAD];
        for (list, probe) in lists.iter_mut().zip(probes) {
            let slot = probe.signature.slot(self.bounds.len() - 1);
            *list = match *self.bounds.slice(slot..slot + 2)? {
                [start, end] if WINDOW as u32 <= start && start <= end => {
                    self.entries.slice(start as usize - WINDOW..end as usize)?
                }
                _ => return Err(Error::damaged("the lists of signatures are out of order")),
            };
            prefetch(&list[list.len() - WINDOW]);
            prefetch(&list[list.len() - 1]);
        }
        Ok(Backend::current().vectorise(
            #[inline(always)]
            || {
                let mut met = 0;
                for (list, probe) in lists.iter().zip(probes) {
                    let Probe { signature: Signature { tag: own, .. }, test, limit } = *probe;
                    let list = (*list, least);
                    met += match test {
                        Test::Deletions => keep(list, found, deletions::passes, (own, limit)),
                        Test::Segments => keep(list, found, segments::passes, (own, limit)),
                        Test::Chunks => keep(list, found, chunks::passes, (own, limit)),
                    };
                }
                met
            },
        ))
    }
}

/// Goes back through a list, which comes after a window of other postings.
#[inline(always)]
fn keep(
    (mut list, least): (&[[u32; 2]], u32),
    found: &mut Candidates,
    passes: impl Fn(u32, u32, u32) -> bool,
    (own, limit): (u32, u32),
) -> u64 {
    let mut met = 0;
    while let Some((rest, window)) = list.split_last_chunk::<WINDOW>() {
        let (foreign, mut passing) = (WINDOW.saturating_sub(rest.len()), 0_u32);
        for (lane, &[row, tag]) in window.iter().enumerate() {
            passing |= u32::from((row >= least) & passes(own, tag, limit)) << lane;
        }
        passing &= u32::MAX << foreign;
        while passing != 0 {
            found.push(window[passing.trailing_zeros() as usize % WINDOW][0]);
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
