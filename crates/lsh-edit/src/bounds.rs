//! Exact search, which compares only the strings that their profiles do not rule out.

#[cfg(feature = "serde")]
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Error, Nearest, Points, Result, Strings, Want};
use lsh_hamming::MultiIndex;

use crate::profile::QGramProfile;
use crate::search::Search;

/// A range of codes comes from the tables if that costs at most this share of a scan.
const CHEAP: f64 = 0.1;
/// Tables that the user asked for are tried on this many radii, whatever they cost.
const EAGER_EDITS: u32 = 3;
/// How many more codes than k are compared to get a first bound on the k-th distance.
const SPARE: usize = 48;
/// The strings that are fetched together.
const AHEAD: usize = 32;
/// The codes scanned between two looks at the limit.
const TILE: usize = 4096;

/// The profile of every string.
pub(crate) struct Bounds {
    profile: QGramProfile,
    codes: MultiIndex,
    /// Ranges of fewer edits than this are much cheaper than a scan.
    cheap_edits: u32,
    /// The first codes again, end to end. A single one is read several times faster from here than
    /// from the layout that suits a scan. It is never stored.
    copies: Vec<u64>,
}

impl Bounds {
    pub(crate) fn build(
        strings: &Strings,
        profile: QGramProfile,
        parts: usize,
        (eager, copied): (bool, bool),
    ) -> Result<Self> {
        let copies = encode(profile, strings)?;
        let codes = MultiIndex::build(profile.bits(), parts, &copies)?;
        let bounds = Self::new(profile, if eager { codes.eager() } else { codes });
        Ok(if copied { Self { copies, ..bounds } } else { bounds })
    }

    fn new(profile: QGramProfile, codes: MultiIndex) -> Self {
        let mut bounds = Self { profile, codes, cheap_edits: 0, copies: Vec::new() };
        bounds.price();
        bounds
    }

    fn price(&mut self) {
        let least = if self.codes.is_eager() { EAGER_EDITS } else { 0 };
        self.cheap_edits =
            cheap_edits(self.profile, self.codes.parts(), self.codes.len()).max(least);
    }

    pub(crate) fn add(&mut self, strings: &Strings) -> Result<()> {
        self.codes.insert(&encode(self.profile, strings)?)?;
        self.price();
        Ok(())
    }

    pub(crate) fn profile(&self) -> QGramProfile {
        self.profile
    }

    pub(crate) fn codes(&self) -> &MultiIndex {
        &self.codes
    }

    pub(crate) fn around(&self, query: &str) -> Around<'_> {
        Around { bounds: self, code: self.profile.encode(query) }
    }
}

/// The number of radii, from 0 edits up, that `parts` tables answer much faster than a scan.
pub(crate) fn cheap_edits(profile: QGramProfile, parts: usize, rows: usize) -> u32 {
    let cheap = |&edits: &u32| {
        MultiIndex::relative_cost(profile.bits(), parts, rows, profile.radius(edits)) <= CHEAP
    };
    (0..profile.bits() as u32).take_while(cheap).count() as u32
}

/// The bounds on the distances from one query.
pub(crate) struct Around<'a> {
    bounds: &'a Bounds,
    code: Vec<u64>,
}

impl Around<'_> {
    /// The most bits by which the code of a string from `row` on can differ, if it is to improve the
    /// answer.
    #[inline]
    fn radius(&self, search: &Search<'_>, row: u32) -> Option<u32> {
        search.reach(row).map(|reach| self.bounds.profile.radius(reach))
    }

    /// Whether the string at `row` can improve the answer.
    #[inline(always)]
    pub(crate) fn admits(&self, search: &Search<'_>, row: u32) -> Result<bool> {
        let differing = |(a, b): (u64, &u64)| (a ^ b).count_ones();
        let bits = match self.copy(row) {
            Some(code) => code.iter().copied().zip(&self.code).map(differing).sum(),
            None => {
                let code = self.bounds.codes.code(row).map_err(Error::damaged)?;
                code.zip(&self.code).map(differing).sum()
            }
        };
        self.admits_at(search, row, bits)
    }

    /// The same, if its code differs by `bits`.
    #[inline(always)]
    fn admits_at(&self, search: &Search<'_>, row: u32, bits: u32) -> Result<bool> {
        Ok(Some(bits) <= self.radius(search, row)
            && search.allows(row, bits.div_ceil(self.bounds.profile.bits_per_edit()))?)
    }

    #[inline(always)]
    fn copy(&self, row: u32) -> Option<&[u64]> {
        self.bounds.copies.get(row as usize * self.code.len()..)?.get(..self.code.len())
    }

    /// Keeps the rows whose strings can improve the answer.
    pub(crate) fn screen(&self, rows: &mut Vec<u32>, search: &Search<'_>) -> Result<()> {
        let (all, mut kept) = (&mut rows[..], 0);
        lsh_simd::Backend::current().vectorise(
            #[inline(always)]
            || {
                for position in 0..all.len() {
                    if let Some(code) = all.get(position + AHEAD).and_then(|&row| self.copy(row)) {
                        lsh_simd::prefetch(code);
                    }
                    all[kept] = all[position];
                    kept += usize::from(self.admits(search, all[position])?);
                }
                Ok::<_, Error>(())
            },
        )?;
        rows.truncate(kept);
        Ok(())
    }

    /// Compares the strings that are cheapest to find, and returns whether no other can matter.
    /// Otherwise the search has a limit, unless too few rows pass its filter.
    pub(crate) fn begin(&self, search: &mut Search<'_>) -> Result<bool> {
        let Bounds { profile, cheap_edits, .. } = *self.bounds;
        for edits in search.least_edits()..cheap_edits {
            self.visit(&Nearest::within(profile.radius(edits).into()), search)?;
            if self.radius(search, 0) <= Some(profile.radius(edits)) {
                return Ok(true);
            }
            // Crowded buckets made that a scan, and wider ranges would each be another.
            if search.stats.candidates >= self.bounds.codes.len() as u64 {
                break;
            }
        }
        // A limit that came from the signatures' false candidates can be far too wide.
        let is_loose = |limit| search.searched > 0 && limit > search.searched;
        if let (Want::Nearest(k), true) = (search.want, search.limit().is_none_or(is_loose)) {
            return self.visit(&Nearest::new(k.saturating_add(SPARE)), search);
        }
        Ok(false)
    }

    /// Visits the `wanted` codes, nearest first, and returns whether they went past the last that
    /// can matter.
    fn visit(&self, wanted: &Nearest, search: &mut Search<'_>) -> Result<bool> {
        let query = [(&self.code[..], search.least)];
        let close = self.bounds.codes.search(query, wanted, search.filter)?.swap_remove(0);
        search.stats.buckets += close.stats.buckets;
        search.stats.candidates += close.stats.candidates;
        for (position, code) in close.neighbours.iter().enumerate() {
            if position.is_multiple_of(AHEAD) {
                search.rows.prefetch(close.neighbours[position..].iter().take(AHEAD).map(|n| n.id));
            }
            if Some(code.distance as u32) > self.radius(search, 0) {
                return Ok(true);
            }
            search.visit(code.id)?;
        }
        Ok(false)
    }

    /// Compares each string from row `first` on that can still matter. After `budget` of them it gives
    /// up and returns false. A scan without a budget must be the search's last step.
    pub(crate) fn scan(
        &self,
        first: u32,
        budget: Option<usize>,
        search: &mut Search<'_>,
    ) -> Result<bool> {
        let (rows, mut hits, mut admitted) = (self.bounds.codes.len(), Vec::new(), 0);
        for start in (first.max(search.least) as usize..rows).step_by(TILE) {
            let Some(radius) = self.radius(search, start as u32) else { break };
            let tile = start..rows.min(start + TILE);
            search.stats.candidates += tile.len() as u64;
            self.bounds.codes.scan(&self.code, tile, radius, &mut hits)?;
            search.rows.prefetch(hits.iter().map(|hit| hit.0));
            for &(row, bits) in &hits {
                match budget {
                    _ if !self.admits_at(search, row, bits)? => continue,
                    Some(budget) if admitted == budget => return Ok(false),
                    Some(_) => search.visit(row)?,
                    None => search.visit_last(row)?,
                }
                admitted += 1;
            }
        }
        Ok(true)
    }
}

fn encode(profile: QGramProfile, strings: &Strings) -> Result<Vec<u64>> {
    let words = profile.bits() / 64;
    let tile = |&start: &usize| {
        let mut codes = vec![0; (strings.len() - start).min(TILE) * words];
        for (row, code) in (start..).zip(codes.chunks_mut(words)) {
            profile.encode_into(strings.point(row)?, code);
        }
        Ok(codes)
    };
    Ok(lsh_index::batch(&Vec::from_iter((0..strings.len()).step_by(TILE)), tile)?.concat())
}

#[cfg(feature = "serde")]
impl Store for Bounds {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        writer.value(&self.profile)?;
        self.codes.write(writer)
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (profile, codes) = (reader.value::<QGramProfile>()?, MultiIndex::read(reader)?);
        if profile.bits() != codes.bits() {
            return Err(Error::damaged("string profiles have the wrong length"));
        }
        Ok(Self::new(profile, codes))
    }
}
