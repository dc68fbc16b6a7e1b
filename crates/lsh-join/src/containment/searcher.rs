//! An index that answers the queries of a join at a threshold.

use std::ops::Range;

use lsh_core::{Filter, QueryStats};
use lsh_minhash::Containment;

use super::index::Index;
use super::lists::Lists;
use super::prefixes::Prefixes;
use super::probe::{Probe, needed, share, windows};
use super::sets::Sets;
use crate::parallel::Pool;
use crate::{Members, Query, Result, ScoredPair, Searcher, Settings};

/// Holds the targets. The members before them are read when they ask.
pub(super) struct PrefixSearcher<'a> {
    sets: &'a Sets<'a>,
    least: f64,
    /// The row of each member that is no target.
    others: Vec<u32>,
    batch: usize,
    index: Index,
    /// If targets can be contained.
    prefixes: Option<Prefixes>,
    /// If targets can contain: those that have each id.
    postings: Option<Lists<u32>>,
    is_removed: Vec<bool>,
    /// The postings that the last removal read. Under boilerplate they are many, and so will the next's be.
    last_removal: u64,
    probes: Pool<Probe>,
}

impl<'a> PrefixSearcher<'a> {
    pub(super) fn new(
        sets: &'a Sets<'a>,
        least: f64,
        members: &Members<'_>,
        settings: &Settings<'_>,
    ) -> Result<Self> {
        let (others, targets) = members.rows.split_at(members.targets.start as usize);
        let plays = |role: Range<usize>| targets.iter().any(|&row| role.contains(&(row as usize)));
        let [are_contained, are_containers] = sets.roles().map(plays);
        let index = Index::build(sets, targets, others, settings.progress)?;
        let needed = |target: u32| needed(index.sizes[target as usize], least);
        Ok(Self {
            sets,
            least,
            others: others.into(),
            batch: if others.is_empty() { 1 } else { sets.batch(others) },
            prefixes: are_contained.then(|| Prefixes::new(&index, needed)),
            postings: are_containers.then(|| index.invert(|target| index.sets.get(target))),
            index,
            is_removed: vec![false; targets.len()],
            last_removal: 0,
            probes: Pool::default(),
        })
    }

    /// Loads the record of each query in turn, and lets `answer` search with it.
    fn ask(
        &self,
        queries: &[Query],
        mut answer: impl FnMut(Query, &mut Probe),
    ) -> Result<QueryStats> {
        let offset = self.others.len() as u32;
        self.probes.with(|probe| {
            probe.stats = QueryStats::default();
            for run in queries.chunk_by(|x, y| x.member < offset && y.member < offset) {
                if let Some(target) = run[0].member.checked_sub(offset) {
                    probe.load_member(&self.index, target);
                    answer(run[0], probe);
                    continue;
                }
                let rows = run.iter().map(|query| self.others[query.member as usize]);
                self.sets.each(rows, |position, elements| {
                    match self.postings {
                        Some(_) => probe.load(&self.index, elements),
                        None => probe.load_container(&self.index, elements),
                    }
                    answer(run[position], probe);
                })?;
            }
            Ok(probe.stats)
        })
    }

    /// The positions in the index of what `query` may find.
    fn targets(&self, query: Query) -> Range<u32> {
        query.first.saturating_sub(self.others.len() as u32)..self.index.members()
    }

    /// Appends the pairs of member `a`, whose record `probe` has, with some targets.
    fn find(
        &self,
        (a, probe): (u32, &mut Probe),
        targets: Range<u32>,
        filter: Filter<'_>,
        found: &mut Vec<ScoredPair>,
    ) {
        let (offset, start, own) = (self.others.len() as u32, found.len(), probe.size);
        let size = |target: u32| self.index.sizes[target as usize];
        let passes = |target: u32| offset + target != a && filter.passes(offset + target);
        let mut report = |target, score| found.push(ScoredPair { a, b: offset + target, score });
        // Within one collection, the smaller of two records is the contained one.
        let is_one = self.sets.sides().split().is_none();
        if let Some(prefixes) = &self.prefixes {
            let wanted = |target| (!is_one || size(target) < own) && passes(target);
            prefixes.contents((&self.index, probe), targets.clone(), wanted, |target, shared| {
                report(target, share(shared, size(target)));
            });
        }
        if let Some(postings) = &self.postings {
            let wanted = |target| (!is_one || size(target) >= own) && passes(target);
            let bounds = (targets, needed(own, self.least));
            probe.containers((&self.index, postings), bounds, wanted, |target, shared| {
                report(target, share(shared, own));
            });
        }
        found[start..].sort_unstable_by_key(|pair| pair.b);
    }
}

impl Searcher for PrefixSearcher<'_> {
    fn batch(&self) -> usize {
        self.batch
    }

    fn search(
        &self,
        queries: &[Query],
        filter: Filter<'_>,
        found: &mut Vec<ScoredPair>,
    ) -> Result<QueryStats> {
        self.ask(queries, |query, probe| {
            self.find((query.member, probe), self.targets(query), filter, found);
        })
    }

    fn search_first(
        &self,
        queries: &[Query],
        filter: Filter<'_>,
        found: &mut Vec<ScoredPair>,
    ) -> Result<QueryStats> {
        self.ask(queries, |query, probe| {
            let start = found.len();
            for window in windows(self.targets(query)) {
                self.find((query.member, probe), window, filter, found);
                if found.len() > start {
                    return found.truncate(start + 1);
                }
            }
        })
    }

    fn is_close(&self, a: u32, b: u32) -> Result<bool> {
        let [a, b] = [a, b].map(|member| member - self.others.len() as u32);
        let size = self.index.sizes[a as usize].min(self.index.sizes[b as usize]);
        let [a, b] = [a, b].map(|target| self.index.sets.get(target));
        Ok(Containment::overlap(a, b, needed(size, self.least) as usize).is_some())
    }

    fn removal_cost(&self) -> u64 {
        // A member that is turned down was met in several lists.
        self.last_removal / 8
    }

    fn remove(&mut self, members: &[u32]) -> Result<()> {
        let targets =
            Vec::from_iter(members.iter().map(|member| member - self.others.len() as u32));
        targets.iter().for_each(|&target| self.is_removed[target as usize] = true);
        let (index, gone) = (&self.index, |target: u32| self.is_removed[target as usize]);
        let ids = || targets.iter().flat_map(|&target| index.sets.get(target)).copied().collect();
        self.last_removal = self.prefixes.as_mut().map_or(0, |it| it.remove(index, &targets, gone))
            + self.postings.as_mut().map_or(0, |it| it.remove(ids(), gone));
        Ok(())
    }
}
