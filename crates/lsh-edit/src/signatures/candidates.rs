//! Finding the candidates of a query.

#[cfg(feature = "serde")]
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Error, Points, Progress, QueryStats, Ragged, Result, Strings};

use super::group::{self, Group, Scheme};
use super::lists::Lists;
use super::partners;
use super::plan::Plan;
use super::postings::AHEAD;
use super::text::Text;
use crate::tolerance::Tolerance;

/// A query gives way to a scan when it meets this many postings, or one candidate, for each string.
const MOST_MET: usize = 16;
/// Up to this many candidates are never too many.
const FEW: usize = 4096;
/// The candidates of a self-join are held if they are at most one for each posting, and this many
/// for each string.
const HELD: usize = 8;

/// The signatures of the first strings of an index.
pub(crate) struct Signatures {
    lists: Lists,
    /// The strings that were there to be signed.
    rows: u32,
    /// The [candidates of a self-join](partners), and whether no string is in chunks and so left out.
    partners: Option<(Ragged<u32>, bool)>,
}

impl Signatures {
    pub(crate) fn build(strings: &Strings, plan: Plan, progress: &dyn Progress) -> Result<Self> {
        let (lists, mut partners) = (Lists::build(strings, &plan, progress)?, None);
        if plan.job.is_self_join {
            let most =
                FEW.max(lists.postings() + HELD * strings.len()).min(plan.job.postings as usize);
            let found = partners::find(&lists, (strings, &plan.rows), most, progress)?;
            partners = found.map(|found| (found, !lists.groups.iter().any(Group::has_chunks)));
        }
        Ok(Self { lists, rows: strings.len() as u32, partners })
    }

    pub(crate) fn tolerance(&self) -> Tolerance {
        self.lists.tolerance
    }

    /// Later strings are not listed.
    pub(crate) fn rows(&self) -> u32 {
        self.rows
    }

    pub(crate) fn postings(&self) -> usize {
        self.lists.postings()
    }

    /// No string is longer.
    pub(crate) fn longest(&self) -> u32 {
        let Lists { groups, trim, .. } = &self.lists;
        groups.last().map_or(0, |group| group.length.saturating_add(trim.len() as u32))
    }

    /// The name of each scheme in use, and its number of strings.
    pub(crate) fn schemes(&self) -> Vec<(&'static str, usize)> {
        let strings = |name: &'static str| {
            let groups = self.lists.groups.iter().filter(|group| group.scheme.name() == name);
            (name, groups.map(|group| group.strings as usize).sum())
        };
        Scheme::NAMES.into_iter().map(strings).filter(|scheme| scheme.1 > 0).collect()
    }

    /// The later listed rows that can be within the tolerance of `row`, if all are known.
    #[inline]
    pub(crate) fn partners(&self, row: u32) -> Option<&[u32]> {
        let all = self.partners.as_ref().filter(|all| all.1 && row < self.rows)?;
        all.0.point(row as usize).ok()
    }

    /// Fills `found` with the rows from `least` on that can be within both `tolerance` and `edits` of
    /// `query`, which may be known to be the string just before them. A row can come more than once.
    /// Returns false if the signatures do not reach that far, or if a scan is cheaper.
    pub(crate) fn candidates(
        &self,
        (query, is_own): (&str, bool),
        (tolerance, edits): (Tolerance, u32),
        least: u32,
        (found, stats): (&mut Vec<u32>, &mut QueryStats),
    ) -> Result<bool> {
        let (trim, core) = (self.lists.trim, self.lists.trim.core(query));
        let length = if core.is_ascii() { core.len() } else { core.chars().count() } as u32;
        let near = self.lists.groups(length.saturating_sub(edits)..=length.saturating_add(edits));

        found.clear();
        let partners = self.partners.as_ref().filter(|_| {
            is_own
                && least <= self.rows
                && self.tolerance().includes(tolerance)
                && near.iter().any(|it| it.length == length && !it.has_chunks())
        });
        if let Some((partners, _)) = partners {
            found.extend_from_slice(partners.point(least as usize - 1)?);
            stats.candidates += found.len() as u64;
            if !near.iter().any(Group::has_chunks) {
                return Ok(true);
            }
        }

        let (mut text, mut probes) = (Text::default(), Vec::with_capacity(2 * AHEAD));
        text.set(core);
        let groups = near.iter().filter(|it| partners.is_none() || it.has_chunks());
        let allowed = |other: usize| tolerance.edits(other.max(text.len()) + trim.len()).min(edits);
        if !group::probe(groups, &text, allowed, &mut |probe| probes.push(probe)) {
            return Ok(false);
        }
        let (most, before) = (FEW.max(self.rows as usize), stats.candidates);
        for probes in probes.chunks(AHEAD) {
            stats.buckets += probes.len() as u64;
            stats.candidates += self.lists.probe(probes, |_| least, |_, row| found.push(row))?;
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
        writer.value(&self.rows)?;
        self.lists.write(writer)
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        Ok(Self { rows: reader.value()?, lists: Lists::read(reader)?, partners: None })
    }
}
