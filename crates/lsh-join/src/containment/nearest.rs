//! Each record's best matches. Here too only the smaller collection is held.

use std::ops::Range;

use lsh_core::{Answer, Nearest, Neighbour, Progress, QueryStats};

use super::index::Index;
use super::lists::Lists;
use super::prefixes::Prefixes;
use super::probe::Probe;
use super::ranked::{Bounds, needed_for, neighbour, offer_containers};
use super::sets::Uncounted;
use super::source::ContainmentSource;
use crate::parallel::{self, extend};
use crate::{NearestIndex, PairSource, Rankable, Records, Result, Settings, Sides};

/// The fewest and the most streamed records between two chances to shorten the prefixes.
const WAVE: (usize, usize) = (16, 2048);

/// A [`ContainmentSource`] for [`neighbours`](crate::neighbours).
#[derive(Debug, Clone, Copy)]
pub struct Ranking<'a> {
    source: &'a ContainmentSource<'a>,
    settings: Settings<'a>,
}

impl ContainmentSource<'_> {
    /// The records as [`neighbours`](crate::neighbours) takes them, with the settings that it gets.
    #[must_use]
    pub fn ranking<'a>(&'a self, settings: &Settings<'a>) -> Ranking<'a> {
        Ranking { source: self, settings: *settings }
    }
}

impl Records for Ranking<'_> {
    fn sides(&self) -> Sides {
        self.source.sets.sides()
    }

    fn bytes(&self) -> u64 {
        self.source.sets.bytes()
    }

    fn read(&self, rows: Range<usize>, visit: &mut dyn FnMut(Option<&[u8]>)) -> Result<()> {
        self.source.sets.read(rows, visit)
    }
}

impl Rankable for Ranking<'_> {
    fn rank(&self, rows: &[u32], queries: &[u32], k: usize) -> Result<Box<dyn NearestIndex + '_>> {
        let Self { source, settings } = *self;
        if source.indexes_first() {
            let mut answers = Vec::with_capacity(queries.len());
            for part in queries.chunks(source.capacity(&settings).max(1)) {
                answers.append(&mut self.stream(part, rows, k)?);
            }
            let mut answers = Vec::from_iter(queries.iter().copied().zip(answers));
            answers.sort_unstable_by_key(|&(row, _)| row);
            return Ok(Box::new(Answered(answers)));
        }
        let is_one = source.sets.sides().split().is_none();
        let others = if is_one && rows.len() == queries.len() { &[] } else { queries };
        let index = Index::build(&source.sets, rows, others, settings.progress)?;
        let postings = index.invert(|member| index.sets.get(member));
        let bounds = is_one.then(|| Bounds::new(&index));
        Ok(Box::new(Held { ranking: *self, index, postings, bounds, k }))
    }

    fn score(&self, distance: f64) -> Option<f64> {
        Some(0.0 - distance).filter(|&score| score >= self.source.least)
    }
}

impl Ranking<'_> {
    /// The `k` best containers among `rows` for each of `queries`, which are held. A query that has
    /// k needs more elements from then on, so its prefix shrinks.
    fn stream(&self, queries: &[u32], rows: &[u32], k: usize) -> Result<Vec<Answer>> {
        let (ContainmentSource { sets, least }, progress) = (self.source, self.settings.progress);
        let index = Index::build(sets, queries, rows, progress)?;
        let (mut best, mut probes) = (vec![Nearest::new(k); queries.len()], parallel::states());
        let size = |member: u32| index.sizes[member as usize];
        let list = |best: &[Nearest], first: usize| {
            let needed = |at: u32| needed_for(&best[at as usize], first as u32, size(at), *least);
            Prefixes::new(&index, needed)
        };
        let work = |probes: &[Probe]| probes.iter().map(|probe| probe.stats).sum::<QueryStats>();
        let (mut prefixes, mut listed_at, mut start) = (list(&best, 0), 0, 0);
        progress.stage("reading", rows.len() as u64);
        while start < rows.len() {
            let wave = &rows[start..rows.len().min(start + start.clamp(WAVE.0, WAVE.1))];
            let search = |probe: &mut Probe, at, elements: &mut Vec<u64>, found: &mut Vec<_>| {
                probe.load_container(&index, elements);
                let (id, all) = ((start + at) as u32, 0..index.members());
                let note =
                    |member, shared| found.push((member, neighbour(id, shared, size(member))));
                prefixes.contents((&index, probe), all, |_| true, note);
            };
            sets.map((wave, progress), &mut probes, search, |found| {
                found.iter().for_each(|(at, it)| best[*at as usize].offer(it.id, it.distance));
            })?;
            start += wave.len();
            // New lists wait until the searches have cost as much as they will.
            let met = work(&probes).candidates;
            if met - listed_at > index.sets.values() as u64 {
                (prefixes, listed_at) = (list(&best, start), met);
            }
        }
        let mut stats = work(&probes);
        let answer = |best| self.answer(best, k, 0..rows.len() as u32, std::mem::take(&mut stats));
        Ok(best.into_iter().map(answer).collect())
    }

    /// Without a threshold, the first of `others` that share nothing make up the `k`.
    fn answer(
        &self,
        best: Nearest,
        k: usize,
        others: impl Iterator<Item = u32>,
        stats: QueryStats,
    ) -> Answer {
        let mut answer = best.into_answer(stats);
        if self.source.least == 0.0 && answer.neighbours.len() < k {
            let mut found: Vec<u32> = answer.neighbours.iter().map(|it| it.id).collect();
            found.sort_unstable();
            let disjoint = others.filter(|id| found.binary_search(id).is_err());
            let disjoint = disjoint.take(k - found.len()).map(|id| Neighbour { id, distance: 0.0 });
            answer.neighbours.extend(disjoint);
        }
        answer
    }
}

/// The answers of all queries, which one pass has found, in the order of their rows.
struct Answered(Vec<(u32, Answer)>);

impl NearestIndex for Answered {
    fn search(&self, rows: &[u32]) -> Result<Vec<Answer>> {
        let answer = |row: &u32| match self.0.binary_search_by_key(row, |&(row, _)| row) {
            Ok(position) => Ok(self.0[position].1.clone()),
            Err(_) => Err(lsh_core::Error::UnknownId(*row).into()),
        };
        rows.iter().map(answer).collect()
    }

    fn graph(&self, positions: Range<u32>, _: &dyn Progress) -> Result<Vec<Answer>> {
        // The records of a second collection have no neighbours of their own.
        Ok(vec![Answer::default(); positions.len()])
    }

    fn own_distance(&self, _: u32) -> Result<f64> {
        Ok(-1.0)
    }
}

/// An index of the records among which the best are sought.
struct Held<'a> {
    ranking: Ranking<'a>,
    index: Index,
    postings: Lists<u32>,
    /// Within one collection, where a record's matches include the smaller ones inside it.
    bounds: Option<Bounds>,
    k: usize,
}

impl Held<'_> {
    fn best(&self, probe: &mut Probe, itself: Option<u32>) -> Answer {
        let (index, least, mut best) =
            (&self.index, self.ranking.source.least, Nearest::new(self.k));
        let smallest = if self.bounds.is_some() { probe.size } else { 0 };
        let wanted = |member| Some(member) != itself && index.sizes[member as usize] >= smallest;
        offer_containers((index, &self.postings), (probe, least), wanted, &mut best);
        if let Some(bounds) = &self.bounds {
            bounds.offer_contents(index, (probe, least), &mut best);
        }
        let others = (0..index.members()).filter(|&member| Some(member) != itself);
        self.ranking.answer(best, self.k, others, std::mem::take(&mut probe.stats))
    }
}

impl NearestIndex for Held<'_> {
    fn search(&self, rows: &[u32]) -> Result<Vec<Answer>> {
        let Ranking { source, settings } = self.ranking;
        let search = |probe: &mut Probe, _, elements: &mut Vec<u64>, answers: &mut Vec<_>| {
            probe.load(&self.index, elements);
            answers.push(self.best(probe, None));
        };
        let (mut all, progress) = (Vec::with_capacity(rows.len()), Uncounted(settings.progress));
        let keep = |answers: &[Answer]| all.extend_from_slice(answers);
        source.sets.map((rows, &progress), &mut parallel::states(), search, keep)?;
        Ok(all)
    }

    fn graph(&self, positions: Range<u32>, progress: &dyn Progress) -> Result<Vec<Answer>> {
        let mut all = Vec::with_capacity(positions.len());
        extend(
            &mut all,
            positions.len(),
            &mut parallel::states(),
            |probe: &mut Probe, at, all| {
                let member = positions.start + at as u32;
                probe.load_member(&self.index, member);
                all.push(self.best(probe, Some(member)));
                Ok(progress.advance(1)?)
            },
        )?;
        Ok(all)
    }

    fn own_distance(&self, _: u32) -> Result<f64> {
        Ok(-1.0)
    }
}
