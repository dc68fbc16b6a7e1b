//! Signing a collection.

use std::ops::RangeInclusive;

#[cfg(feature = "serde")]
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Points as _, Progress, Result, Strings};

use super::group::{Group, Scheme};
use super::key::{Probe, Signature, Test};
use super::plan::Plan;
use super::postings::{AHEAD, Postings, Tile};
use super::text::{Text, Trim};
use crate::tolerance::Tolerance;

/// The strings that one task signs.
const TILE: usize = 2048;

/// The signatures of some strings, and how they were made.
pub(super) struct Lists {
    pub(super) tolerance: Tolerance,
    pub(super) trim: Trim,
    /// From the shortest up.
    pub(super) groups: Vec<Group>,
    pub(super) deletions: Postings,
    /// Their lists can be long, which a pass over those of deletions must not meet.
    pub(super) others: Postings,
}

/// What signing some consecutive strings gives.
#[derive(Default)]
struct Signed {
    deletions: Tile,
    others: Tile,
    /// For each string in chunks, its group and the bit of their size.
    chunked: Vec<(usize, u32)>,
}

impl Lists {
    pub(super) fn build(strings: &Strings, plan: &Plan, progress: &dyn Progress) -> Result<Self> {
        progress.stage("signing", strings.len() as u64);
        // Within a tile the strings go by length, so that the branches are predicted.
        let mut tiles = vec![Vec::new(); strings.len().div_ceil(TILE)];
        for (group, rows) in plan.rows.iter().enumerate() {
            rows.iter().for_each(|&row| tiles[row as usize / TILE].push((row, group as u32)));
        }
        let sign = |rows: &Vec<_>| {
            let signed = sign(strings, plan, rows)?;
            progress.advance(rows.len() as u64).map(|()| signed)
        };
        let (mut groups, mut deletions, mut others) = (plan.groups.clone(), Vec::new(), Vec::new());
        for signed in lsh_index::batch(&tiles, sign)? {
            for (group, size) in signed.chunked {
                if let Scheme::Chunks { sizes, .. } = &mut groups[group].scheme {
                    *sizes |= size;
                }
            }
            deletions.push(signed.deletions);
            others.push(signed.others);
        }
        let (deletions, others) = (Postings::new(deletions)?, Postings::new(others)?);
        Ok(Self { tolerance: plan.job.tolerance, trim: plan.trim, groups, deletions, others })
    }

    pub(super) fn postings(&self) -> usize {
        self.deletions.len() + self.others.len()
    }

    /// Those of these lengths.
    #[inline]
    pub(super) fn groups(&self, lengths: RangeInclusive<u32>) -> &[Group] {
        let groups = &self.groups[self.groups.partition_point(|it| it.length < *lengths.start())..];
        &groups[..groups.iter().take_while(|it| it.length <= *lengths.end()).count()]
    }

    /// As [`Postings::probe`], for any number of probes.
    #[inline]
    pub(super) fn probe(
        &self,
        probes: &[Probe],
        least: impl Fn(usize) -> u32,
        mut found: impl FnMut(usize, u32),
    ) -> Result<u64> {
        let mut met = 0;
        for (probes, first) in probes.chunks(AHEAD).zip((0..).step_by(AHEAD)) {
            let postings =
                |test| if test == Test::Deletions { &self.deletions } else { &self.others };
            let found = |probe, row| found(first + probe, row);
            met += Postings::probe(postings, probes, |probe| least(first + probe), found)?;
        }
        Ok(met)
    }
}

/// Signs the rows of one tile, each of which comes with its group.
fn sign(strings: &Strings, plan: &Plan, rows: &[(u32, u32)]) -> Result<Signed> {
    let first = rows.first().map_or(0, |row| row.0 - row.0 % TILE as u32);
    let (mut signed, mut text) = (Signed::default(), Text::default());
    for (tile, has_deletions) in [(&mut signed.deletions, true), (&mut signed.others, false)] {
        let runs = rows.chunk_by(|a, b| a.1 == b.1).map(|run| (run[0].1 as usize, run));
        let runs = runs.filter(|run| plan.groups[run.0].has_deletions() == has_deletions);
        // Each end starts where the row's signatures do.
        (tile.first, tile.ends) = (first, vec![0; TILE]);
        for (Group { length, scheme, .. }, run) in runs.clone().map(|it| (plan.groups[it.0], it.1))
        {
            let each = scheme.postings(length as usize) as u32;
            run.iter().for_each(|row| tile.ends[row.0 as usize % TILE] = each);
        }
        let total = tile.ends.iter_mut().fold(0, |sum, count| sum + std::mem::replace(count, sum));
        tile.signatures = vec![Signature::default(); total as usize];
        for (group, row) in runs.flat_map(|(group, run)| run.iter().map(move |it| (group, it.0))) {
            text.read(strings, plan.trim, row)?;
            let end = &mut tile.ends[row as usize % TILE];
            let Group { scheme, keys, .. } = plan.groups[group];
            let keep = &mut |signature: Signature| {
                tile.signatures[*end as usize] = signature.within(keys);
                *end += 1;
            };
            if let size @ 1.. = scheme.sign(&text, &plan.frequencies, keep) {
                signed.chunked.push((group, size));
            }
        }
    }
    Ok(signed)
}

#[cfg(feature = "serde")]
impl Store for Lists {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        writer.value(&(self.tolerance, self.trim, &self.groups))?;
        self.deletions.write(writer)?;
        self.others.write(writer)
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (tolerance, trim, groups): (_, _, Vec<Group>) = reader.value()?;
        let is_sound = |group: &Group| match group.scheme {
            Scheme::Segments { count } => (1..=group.length).contains(&count),
            Scheme::Length | Scheme::Deletions { .. } | Scheme::Chunks { .. } => true,
        };
        if !groups.is_sorted_by(|a, b| a.length < b.length) || !groups.iter().all(is_sound) {
            return Err(lsh_core::Error::damaged("the schemes of the signatures are invalid"));
        }
        let (deletions, others) = (Postings::read(reader)?, Postings::read(reader)?);
        Ok(Self { tolerance, trim, groups, deletions, others })
    }
}
