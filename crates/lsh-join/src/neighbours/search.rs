//! Asking each part of the targets for the nearest of some queries.

use std::io;

use lsh_core::{Answer, Neighbour, QueryStats};

use super::source::Rankable;
use crate::copies::Copies;
use crate::records::capacity;
use crate::{Result, Settings};

/// Queries that are asked at once: enough for an index to group them by the cells that they probe.
const QUERIES_A_BATCH: usize = 16_384;
/// The most bytes of neighbours in one buffer, whatever the budget.
const MOST_HELD: usize = 2 << 30;

/// The bytes that one buffer of neighbours may take.
pub(super) fn room(settings: &Settings<'_>) -> usize {
    settings.quarter_budget().min(MOST_HELD)
}

#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub(super) source: &'a dyn Rankable,
    pub(super) settings: &'a Settings<'a>,
    pub(super) copies: &'a Copies,
    /// The originals that ask.
    pub(super) queries: &'a [u32],
    pub(super) k: usize,
}

impl Search<'_> {
    /// Hands `sink` the nearest in each part of `targets` for each run of queries, after the position
    /// of its first. A query that has copies may list itself for them.
    pub(super) fn run(
        &self,
        targets: &[u32],
        sink: &mut dyn FnMut(usize, Vec<Answer>) -> io::Result<()>,
    ) -> Result<QueryStats> {
        let Self { source, settings, copies, queries, k } = *self;
        let (room, width) = (room(settings), k.min(targets.len()) + 1);
        let answer_bytes = size_of::<Answer>() + width * size_of::<Neighbour>();
        let record_bytes = (source.bytes() / source.sides().rows().max(1) as u64) as usize;
        let own_batch = (room / answer_bytes).max(1);
        let batch = (room / (answer_bytes + record_bytes)).clamp(1, QUERIES_A_BATCH);

        let mut stats = QueryStats::default();
        // With no targets the queries are still asked, so that a faulty record is refused.
        let parts = targets.len().div_ceil(capacity(source, settings).max(1)).max(1);
        let edge = |part: usize| (part as u64 * targets.len() as u64 / parts as u64) as usize;
        for part in (0..parts).map(|part| edge(part)..edge(part + 1)) {
            let rows = &targets[part.clone()];
            let index = source.rank(rows, queries, k.min(rows.len()).max(1))?;
            // The queries that are in the index.
            let own = if source.sides().split().is_none() { part } else { 0..0 };
            settings.progress.stage("searching", queries.len() as u64);
            let mut first = 0;
            while first < queries.len() {
                let (end, mut answers);
                if own.contains(&first) {
                    end = own.end.min(first + own_batch);
                    let positions = (first - own.start) as u32..(end - own.start) as u32;
                    answers = index.graph(positions.clone(), settings.progress)?;
                    for (answer, id) in answers.iter_mut().zip(positions) {
                        if copies.last(rows[id as usize]) != rows[id as usize] {
                            let itself = Neighbour { id, distance: index.own_distance(id)? };
                            answer.neighbours.reserve_exact(1);
                            answer.neighbours.push(itself);
                        }
                    }
                } else {
                    end = if first < own.start { own.start } else { queries.len() }
                        .min(first + batch);
                    answers = index.search(&queries[first..end])?;
                    settings.progress.advance((end - first) as u64)?;
                }
                for answer in &mut answers {
                    stats += answer.stats;
                    answer.neighbours.iter_mut().for_each(|it| it.id = rows[it.id as usize]);
                }
                sink(first, answers)?;
                first = end;
            }
        }
        Ok(stats)
    }
}
