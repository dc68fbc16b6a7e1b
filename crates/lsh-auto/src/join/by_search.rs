//! Joins that build an engine and ask it for each record's neighbours.

use std::collections::VecDeque;

use ahash::AHashMap;
use lsh_core::Progress as _;
use lsh_core::{Answer, Neighbour, QueryStats};

use super::identical::Groups;
use super::{Goal, MANY_PAIRS, Sink};
use crate::engine::{self, Engine, Request};
use crate::{Clusters, Data, Options, Plan, Promise, Result, ScoredPair, Summary, Warning, Watch};

const SAMPLE_QUERIES: usize = 1000;
const LARGEST_BATCH: usize = 2048;
/// Batches shrink to keep about this many neighbours in memory.
const NEIGHBOURS_A_BATCH: usize = 1 << 21;

/// An engine being asked range queries.
struct Searcher<'a> {
    engine: Box<dyn Engine>,
    request: Request<'static>,
    goal: Goal,
    plan: Plan,
    watch: &'a Watch,
    stats: QueryStats,
    batch: usize,
}

impl<'a> Searcher<'a> {
    fn new(data: Data, queries: usize, goal: Goal, options: &'a Options) -> Result<Self> {
        let request = goal.request(data.len(), options);
        let engine = engine::build(data, goal.metric, goal.purpose(queries), options)?;
        let (plan, watch) = (engine.plan(Some(&request)), &options.watch);
        watch.planned(&plan);
        watch.stage("searching", queries as u64);
        Ok(Self { engine, request, goal, plan, watch, stats: QueryStats::default(), batch: 16 })
    }

    /// A searcher over one record of each group of identical ones.
    fn collapsed(data: Data, goal: Goal, options: &'a Options) -> Result<(Self, Groups)> {
        data.warn_of_zero_vectors(goal.metric, &options.watch);
        let (groups, distinct) = Groups::collapse(data)?;
        let searcher = Self::new(distinct, groups.len(), goal, options)
            .map_err(|error| error.renumber(|group| groups.first(group as u32) as usize))?;
        Ok((searcher, groups))
    }

    /// Counts the work of a batch, and sizes the next one.
    fn account(&mut self, answers: Vec<Answer>) -> Result<VecDeque<Vec<Neighbour>>> {
        let found: usize = answers.iter().map(|answer| answer.neighbours.len()).sum();
        let fitting = NEIGHBOURS_A_BATCH * answers.len() / found.max(1);
        self.batch = fitting.clamp(1, LARGEST_BATCH.min(self.batch * 2));
        answers.iter().for_each(|answer| self.stats += answer.stats);
        self.watch.advance(answers.len() as u64)?;
        Ok(answers.into_iter().map(|answer| answer.neighbours).collect())
    }

    fn after(&mut self, rows: &[u32]) -> Result<VecDeque<Vec<Neighbour>>> {
        self.account(self.engine.search_after(rows, &self.request)?)
    }

    /// The later neighbours of `row`, which must be asked for each row in turn.
    fn next(&mut self, row: u32, ahead: &mut VecDeque<Vec<Neighbour>>) -> Result<Vec<Neighbour>> {
        if ahead.is_empty() {
            let rows: Vec<u32> = (row..self.engine.rows() as u32).take(self.batch).collect();
            *ahead = self.after(&rows)?;
        }
        Ok(ahead.pop_front().unwrap_or_default())
    }

    fn is_close(&self, a: u32, b: u32) -> Result<bool> {
        Ok(self.engine.distance(a, b)? <= self.goal.radius)
    }

    fn summary(self, records: usize, matches: u64) -> Summary {
        let recall = if self.plan.promise == Promise::Exact { 1.0 } else { self.goal.recall };
        Summary { records, matches, plan: self.plan, recall, stats: self.stats }
    }
}

pub(super) fn pairs(
    data: Data,
    goal: Goal,
    options: &Options,
    sink: &mut Sink<'_>,
) -> Result<Summary> {
    let (mut searcher, groups) = Searcher::collapsed(data, goal, options)?;
    // For each group that has members still to come, the groups close to it.
    let mut links: AHashMap<u32, Vec<Neighbour>> = AHashMap::new();
    let mut identical_pairs = 0;
    for group in 0..groups.len() as u32 {
        let size = groups.members(group).len() as u64;
        if size > 1 && searcher.is_close(group, group)? {
            links.insert(group, vec![Neighbour { id: group, distance: 0.0 }]);
            identical_pairs += size * (size - 1) / 2;
        }
    }
    if identical_pairs >= MANY_PAIRS {
        options.watch.warn(&Warning::ManyPairs(identical_pairs));
    }
    let (mut ahead, mut found, mut matches) = (VecDeque::new(), Vec::new(), 0);
    for (&group, a) in groups.of_records().iter().zip(0..) {
        let mut close = links.remove(&group).unwrap_or_default();
        if groups.first(group) == a {
            for later in searcher.next(group, &mut ahead)? {
                if !groups.members_after(group, groups.first(later.id)).is_empty() {
                    links.entry(later.id).or_default().push(Neighbour { id: group, ..later });
                }
                close.push(later);
            }
        }
        found.clear();
        for other in &close {
            let score = goal.score(other.distance);
            let members = groups.members_after(other.id, a);
            found.extend(members.iter().map(|&b| ScoredPair { a, b, score }));
        }
        if !groups.members_after(group, a).is_empty() {
            links.insert(group, close);
        }
        matches += deliver(&mut found, sink)?;
        options.watch.advance(0)?;
    }
    Ok(searcher.summary(groups.of_records().len(), matches))
}

pub(super) fn pairs_between(
    first: &Data,
    second: Data,
    goal: Goal,
    options: &Options,
    sink: &mut Sink<'_>,
) -> Result<Summary> {
    let records = first.len() + second.len();
    first.warn_of_zero_vectors(goal.metric, &options.watch);
    second.warn_of_zero_vectors(goal.metric, &options.watch);
    // Both sides are at hand, so the recall is calibrated on the one that asks.
    let rows = options.seed.derive(6).random().sample(first.len(), SAMPLE_QUERIES);
    let sample = Some(first.select(rows.iter().copied())?);
    let mut options = Options { sample_queries: sample, ..options.clone() };
    if engine::check_samples(&second, goal.metric, &options).is_err() {
        // The search meets the same fault, and names its row.
        options.sample_queries = None;
    }
    let options = &options;
    let mut searcher = Searcher::new(second, first.len(), goal, options)?;
    let (mut start, mut found, mut matches) = (0, Vec::new(), 0);
    while start < first.len() {
        let rows = start..first.len().min(start + searcher.batch);
        let answers = searcher.engine.search(&first.select(rows.clone())?, &searcher.request);
        let answers = answers.map_err(|error| error.renumber(|row| start + row))?;
        found.clear();
        for (close, a) in searcher.account(answers)?.into_iter().zip(start as u32..) {
            let pair = |b: Neighbour| ScoredPair { a, b: b.id, score: goal.score(b.distance) };
            found.extend(close.into_iter().map(pair));
        }
        matches += deliver(&mut found, sink)?;
        start = rows.end;
    }
    Ok(searcher.summary(records, matches))
}

fn deliver(found: &mut [ScoredPair], sink: &mut Sink<'_>) -> Result<u64> {
    if !found.is_empty() {
        found.sort_unstable_by_key(|pair| (pair.a, pair.b));
        sink(found)?;
    }
    Ok(found.len() as u64)
}

pub(super) fn dedup(data: Data, goal: Goal, options: &Options) -> Result<Clusters> {
    let (mut searcher, groups) = Searcher::collapsed(data, goal, options)?;
    let leaders =
        if options.transitive { components(&mut searcher)? } else { greedy(&mut searcher)? };
    let (mut representatives, mut scores) = (Vec::new(), Vec::new());
    for (&group, row) in groups.of_records().iter().zip(0..) {
        let leader = leaders[group as usize];
        let distance = searcher.engine.distance(leader, group)?;
        // Copies of a record that matches nothing do not match each other.
        let kept = if distance.is_finite() { groups.first(leader) } else { row };
        representatives.push(kept);
        scores.extend((kept != row).then(|| goal.score(distance)));
    }
    let summary = searcher.summary(representatives.len(), scores.len() as u64);
    Ok(Clusters { representatives, scores, summary })
}

/// For each row, the first kept row found close to it, or itself.
fn greedy(searcher: &mut Searcher<'_>) -> Result<Vec<u32>> {
    /// A row this near the batch's last few will probably be dropped, so its query is put off.
    /// Otherwise every member of a huge cluster would fetch the whole cluster.
    const RECENT: usize = 16;
    let rows = searcher.engine.rows() as u32;
    let mut leaders: Vec<u32> = (0..rows).collect();
    let mut start = 0;
    while start < rows {
        let end = rows.min(start.saturating_add(searcher.batch as u32));
        let mut asked: Vec<u32> = Vec::new();
        for row in (start..end).filter(|&row| leaders[row as usize] == row) {
            let mut recent = asked.iter().rev().take(RECENT);
            if !recent.try_fold(false, |any, &a| searcher.is_close(a, row).map(|c| any | c))? {
                asked.push(row);
            }
        }
        searcher.watch.advance(u64::from(end - start) - asked.len() as u64)?;
        let mut answers =
            if asked.is_empty() { VecDeque::new() } else { searcher.after(&asked)? };
        for row in start..end {
            let answer = asked.binary_search(&row).ok().and_then(|_| answers.pop_front());
            if leaders[row as usize] != row {
                continue;
            }
            let close = match answer {
                Some(close) => close,
                None => searcher.after(&[row])?.pop_front().unwrap_or_default(),
            };
            for later in close {
                let leader = &mut leaders[later.id as usize];
                *leader = row.min(*leader);
            }
        }
        start = end;
    }
    Ok(leaders)
}

/// For each row, the first row of its connected component.
fn components(searcher: &mut Searcher<'_>) -> Result<Vec<u32>> {
    fn root(parents: &mut [u32], mut row: u32) -> u32 {
        while parents[row as usize] != row {
            parents[row as usize] = parents[parents[row as usize] as usize];
            row = parents[row as usize];
        }
        row
    }
    let rows = searcher.engine.rows() as u32;
    let (mut parents, mut ahead): (Vec<u32>, _) = ((0..rows).collect(), VecDeque::new());
    for row in 0..rows {
        for later in searcher.next(row, &mut ahead)? {
            let (a, b) = (root(&mut parents, row), root(&mut parents, later.id));
            parents[a.max(b) as usize] = a.min(b);
        }
    }
    Ok((0..rows).map(|row| root(&mut parents, row)).collect())
}
