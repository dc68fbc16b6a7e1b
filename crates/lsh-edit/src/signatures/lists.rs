//! The signatures of a collection: signing it, and finding a query's candidates.

#[cfg(feature = "serde")]
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Error, Points, Progress, QueryStats, Result, Strings, is_blank};
use smallvec::SmallVec;

use super::group::{self, Group, Scheme};
use super::key::Probe;
use super::plan::Plan;
use super::postings::{AHEAD, Candidates, Postings, Tile};
use super::text::{Text, Trim};
use crate::tolerance::Tolerance;

/// The strings that one task signs.
const TILE: usize = 2048;
/// A query gives way to a scan when it meets this many postings, or one candidate, for each string.
const MOST_MET: usize = 16;
/// Up to this many candidates are never too many.
const FEW: usize = 4096;

/// The signatures of the first strings of an index.
pub(crate) struct Signatures {
    tolerance: Tolerance,
    trim: Trim,
    /// From the shortest up.
    groups: Vec<Group>,
    /// The strings that were there to be signed.
    rows: u32,
    postings: Postings,
}

impl Signatures {
    pub(crate) fn build(strings: &Strings, plan: Plan, progress: &dyn Progress) -> Result<Self> {
        let Plan { tolerance, trim, mut groups, frequencies, .. } = plan;
        progress.stage("signing", strings.len() as u64);
        let sign = |&start: &usize| {
            let (mut tile, mut text, mut chunked) = (Tile::default(), Text::default(), Vec::new());
            for row in start..strings.len().min(start + TILE) {
                let (string, before) = (strings.point(row)?, tile.signatures.len());
                if !is_blank(string) {
                    text.set(trim.core(string));
                    let group = groups.partition_point(|it| (it.length as usize) < text.len());
                    let keep = &mut |signature| tile.signatures.push(signature);
                    if let size @ 1.. = groups[group].scheme.sign(&text, &frequencies, keep) {
                        chunked.push((group, size));
                    }
                }
                tile.counts.push((tile.signatures.len() - before) as u32);
            }
            tile.signatures.shrink_to_fit();
            progress.advance(tile.counts.len() as u64).map(|()| (tile, chunked))
        };
        let signed = lsh_index::batch(&Vec::from_iter((0..strings.len()).step_by(TILE)), sign)?;
        let (tiles, chunked): (Vec<_>, Vec<_>) = signed.into_iter().unzip();
        for (group, size) in chunked.into_iter().flatten() {
            if let Scheme::Chunks { sizes, .. } = &mut groups[group].scheme {
                *sizes |= size;
            }
        }
        drop(frequencies);
        let (rows, postings) = (strings.len() as u32, Postings::new(&tiles)?);
        Ok(Self { tolerance, trim, groups, rows, postings })
    }

    pub(crate) fn tolerance(&self) -> Tolerance {
        self.tolerance
    }

    /// Later strings are not listed.
    pub(crate) fn rows(&self) -> u32 {
        self.rows
    }

    pub(crate) fn postings(&self) -> usize {
        self.postings.len()
    }

    /// No string is longer.
    pub(crate) fn longest(&self) -> u32 {
        self.groups.last().map_or(0, |group| group.length.saturating_add(self.trim.len() as u32))
    }

    /// The name of each scheme in use, and its number of strings.
    pub(crate) fn schemes(&self) -> Vec<(&'static str, usize)> {
        let strings = |name: &'static str| {
            let groups = self.groups.iter().filter(|group| group.scheme.name() == name);
            (name, groups.map(|group| group.strings as usize).sum())
        };
        Scheme::NAMES.into_iter().map(strings).filter(|scheme| scheme.1 > 0).collect()
    }

    /// Fills `found` with the rows from `least` on that can be within both `tolerance` and `edits` of
    /// `query`. Returns false if the signatures do not reach that far, or if a scan is cheaper.
    pub(crate) fn candidates(
        &self,
        query: &str,
        (tolerance, edits): (Tolerance, u32),
        least: u32,
        (found, stats): (&mut Candidates, &mut QueryStats),
    ) -> Result<bool> {
        let (mut text, mut probes) = (Text::default(), SmallVec::<[Probe; 2 * AHEAD]>::new());
        text.set(self.trim.core(query));
        let own = text.len() as u32;
        let from = self.groups.partition_point(|it| it.length < own.saturating_sub(edits));
        let near = self.groups[from..].iter().take_while(|it| it.length.abs_diff(own) <= edits);
        let groups = &self.groups[from..from + near.count()];
        let allowed =
            |length: usize| tolerance.edits(length.max(text.len()) + self.trim.len()).min(edits);
        if !group::probe(groups, &text, allowed, &mut |probe| probes.push(probe)) {
            return Ok(false);
        }
        found.clear();
        let (most, before) = (FEW.max(self.rows as usize), stats.candidates);
        for probes in probes.chunks(AHEAD) {
            stats.buckets += probes.len() as u64;
            stats.candidates += self.postings.probe(probes, least, found)?;
            if (stats.candidates - before) as usize > MOST_MET * most || found.len() > most {
                return Ok(false);
            }
        }
        if found.iter().any(|&row| row >= self.rows) {
            return Err(Error::damaged("a signature is listed for an unknown row"));
        }
        Ok(true)
    }
}

#[cfg(feature = "serde")]
impl Store for Signatures {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        writer.value(&(self.tolerance, self.trim, &self.groups, self.rows))?;
        self.postings.write(writer)
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (tolerance, trim, groups, rows): (_, _, Vec<Group>, _) = reader.value()?;
        let is_sound = |group: &Group| match group.scheme {
            Scheme::Segments { count } => (1..=group.length).contains(&count),
            Scheme::Length | Scheme::Deletions { .. } | Scheme::Chunks { .. } => true,
        };
        if !groups.is_sorted_by(|a, b| a.length < b.length) || !groups.iter().all(is_sound) {
            return Err(Error::damaged("the schemes of the signatures are invalid"));
        }
        Ok(Self { tolerance, trim, groups, rows, postings: Postings::read(reader)? })
    }
}
