//! The k-nearest-neighbour join within blocks.
//!
//! Each large block is joined alone. Small ones are tasks that threads share, and the smallest go
//! several to one index, which then lists all its rows for each query.

use std::ops::Range;

use lsh_core::{Answer, QueryStats};

use super::lists::Lists;
use super::search::Search;
use crate::parallel::{self, in_order};
use crate::partition::SMALL_GROUP;
use crate::records::capacity;
use crate::{Result, Settings};

/// The most queries and the most targets of blocks that share an index.
const SHARED_ROWS: usize = 32;

/// The queries and targets of one index.
struct Task {
    queries: Range<usize>,
    targets: Range<usize>,
    is_shared: bool,
}

/// The blocks that have queries and targets, the small ones first.
#[derive(Default)]
pub(super) struct Blocks {
    pub(super) queries: Vec<u32>,
    targets: Vec<u32>,
    small: Vec<Task>,
    large: Vec<Task>,
    /// The most targets that one block has.
    pub(super) widest: usize,
}

impl Blocks {
    /// Cuts the queries of `search`, and `targets`.
    pub(super) fn new(search: &Search<'_>, targets: &[u32]) -> Self {
        let Search { source, settings, queries, .. } = *search;
        let [queries, targets] = [queries, targets].map(|rows| settings.by_block(rows));
        let small = SMALL_GROUP.min(capacity(source, settings));
        let (mut blocks, mut large) = (Self::default(), Vec::new());
        let mut rest = &targets[..];
        for own in queries.chunk_by(|&a, &b| settings.block(a) == settings.block(b)) {
            let block = settings.block(own[0]);
            let before = rest.iter().take_while(|&&row| settings.block(row) < block).count();
            let count = rest[before..].iter().take_while(|&&row| settings.block(row) == block);
            let theirs;
            (theirs, rest) = rest[before..].split_at(count.count());
            if own.len().max(theirs.len()) > small {
                large.extend((!theirs.is_empty()).then_some((own, theirs)));
            } else if !theirs.is_empty() {
                let task = blocks.push(own, theirs);
                blocks.add_small(task, SHARED_ROWS.min(small));
            }
        }
        blocks.large = large.into_iter().map(|(own, theirs)| blocks.push(own, theirs)).collect();
        blocks
    }

    fn push(&mut self, queries: &[u32], targets: &[u32]) -> Task {
        let append = |all: &mut Vec<u32>, rows: &[u32]| {
            all.extend(rows);
            all.len() - rows.len()..all.len()
        };
        self.widest = self.widest.max(targets.len());
        Task {
            queries: append(&mut self.queries, queries),
            targets: append(&mut self.targets, targets),
            is_shared: false,
        }
    }

    fn add_small(&mut self, task: Task, most: usize) {
        let (queries, targets) = (task.queries.end, task.targets.end);
        match self.small.last_mut() {
            Some(last)
                if (queries - last.queries.start).max(targets - last.targets.start) <= most =>
            {
                (last.queries.end, last.targets.end, last.is_shared) = (queries, targets, true);
            }
            _ => self.small.push(task),
        }
    }

    /// Fills `lists`, which has one for each of these blocks' queries.
    pub(super) fn search(&self, all: &Search<'_>, lists: &mut Lists) -> Result<QueryStats> {
        let (settings, mut counts) = (all.settings, parallel::states::<QueryStats>());
        let silent = Settings { progress: &(), ..*settings };
        settings.progress.stage("searching", self.small.len() as u64);
        let answer = |stats: &mut QueryStats, number: usize, answers: &mut Vec<Answer>| {
            let task = &self.small[number];
            let (queries, start) = (&self.queries[task.queries.clone()], answers.len());
            let k = if task.is_shared { task.targets.len() } else { all.k };
            let search = Search { settings: &silent, queries, k, ..*all };
            *stats += search.run(&self.targets[task.targets.clone()], &mut |_, found| {
                answers.extend(found);
                Ok(())
            })?;
            for (answer, &query) in answers[start..].iter_mut().zip(queries) {
                answer.neighbours.retain(|it| settings.block(it.id) == settings.block(query));
                answer.neighbours.shrink_to_fit();
            }
            Result::<()>::Ok(settings.progress.advance(1)?)
        };
        let mut first = 0;
        in_order(self.small.len(), &mut counts, answer, |answers| {
            lists.merge(first, answers.to_vec())?;
            first += answers.len();
            Ok(())
        })?;
        let mut stats = counts.into_iter().sum();
        for Task { queries, targets, .. } in &self.large {
            let search = Search { queries: &self.queries[queries.clone()], ..*all };
            stats += search.run(&self.targets[targets.clone()], &mut |first, answers| {
                lists.merge(queries.start + first, answers)
            })?;
        }
        Ok(stats)
    }
}
