//! Many queries' walks, with the probes of each round grouped by cell, as Quake does (Mohoney and
//! others, 2025). A cell is then read from memory once for all the queries that probe it.
//!
//! What a round finds does not depend on the order of its probes, so each query gets the answer that
//! it would get alone.

use std::cell::Cell;

use lsh_core::{Answer, Attempt, QueryStats, Result};

use super::{Job, Memory, Outcome, PIECE, Scratch, Walk};
use crate::estimate::{Aim, Source};
use crate::partition::{Locator, Place};
use crate::route::Stop;
use crate::search::Query;
use crate::space::{Embedding, Role};

/// A walk with more candidates than this starts again alone, which bounds the memory of a batch.
const MOST_WAITING: usize = 4096;
/// The most bytes of one walk's lists that a thread keeps.
const MOST_KEPT: usize = 24 << 10;
/// A walk waits if the batch is likely to probe each cell this many times.
const SHARED: usize = 2;
/// The probes of a cell that repay unpacking its signs.
const FEWEST_TO_UNPACK: usize = 3;

#[derive(Default)]
struct Reused {
    locator: Locator,
    scratch: Scratch,
    memories: Vec<Memory>,
}

thread_local! {
    static REUSED: Cell<Option<Box<Reused>>> = const { Cell::new(None) };
}

/// One walk's probe of a cell.
#[derive(Clone, Copy)]
struct Probe {
    stop: Stop,
    walk: u32,
}

struct Batch<'a> {
    job: Job<'a>,
    scratch: &'a mut Scratch,
    memories: &'a mut Vec<Memory>,
    outcomes: Vec<Outcome>,
    /// The walks that wait for a round, each with the position of its query.
    waiting: Vec<Option<(Walk<'a>, usize)>>,
    probes: Vec<Probe>,
}

/// The outcome of each query.
pub(crate) fn walk_all(job: Job<'_>, queries: &[Query<'_>]) -> Result<Vec<Outcome>> {
    // Taken rather than borrowed, since a filter may itself search.
    let mut reused = REUSED.take().unwrap_or_default();
    let Reused { locator, scratch, memories } = &mut *reused;
    let outcomes = queries
        .iter()
        .map(|_| Outcome::at_once(Attempt::Abandoned(QueryStats::default())))
        .collect();
    let mut batch =
        Batch { job, scratch, memories, outcomes, waiting: Vec::new(), probes: Vec::new() };
    let partition = &job.cells.partition;
    partition.locate(
        queries.iter().map(|query| query.point),
        Role::Query,
        locator,
        |at, place| {
            match place.embedding {
                Embedding::Placed => return batch.begin((queries[at], at), place, queries.len()),
                Embedding::Unmatchable => {
                    batch.outcomes[at] = Outcome::at_once(Attempt::Answered(Answer::default()))
                }
                Embedding::Remote => {}
            }
            Ok(())
        },
    )?;
    while !batch.probes.is_empty() {
        batch.probe()?;
        batch.end_round(locator)?;
    }
    let outcomes = batch.outcomes;
    REUSED.set(Some(reused));
    Ok(outcomes)
}

impl<'a> Batch<'a> {
    fn begin(
        &mut self,
        (query, at): (Query<'a>, usize),
        place: &Place<'_>,
        queries: usize,
    ) -> Result<()> {
        let memory = self.memories.pop().unwrap_or_default();
        let mut walk = Walk::new(self.job, (query, place), memory, self.scratch)?;
        walk.begin(place, self.scratch)?;
        let stops = walk.memory.route.stops();
        let is_shared = (queries - 1) * (stops.len() - 1) > SHARED * self.job.cells.cells();
        if is_shared
            // The screen may have missed the nearest centre, which then comes second.
            && !stops[..2].iter().any(|&stop| Aim::is_local(walk.size, stop))
            && enlist(&mut walk, self.waiting.len(), &mut self.probes)
        {
            self.waiting.push(Some((walk, at)));
            return Ok(());
        }
        walk.go_on_alone(place, self.scratch)?;
        self.finish(walk, at)
    }

    fn finish(&mut self, walk: Walk<'_>, at: usize) -> Result<()> {
        let (outcome, memory) = walk.finish(self.scratch)?;
        self.outcomes[at] = outcome;
        // A thread keeps these for its next batch, so one that has grown large is let go.
        if memory.bytes() <= MOST_KEPT {
            self.memories.push(memory);
        }
        Ok(())
    }

    /// Makes the probes, cell by cell.
    fn probe(&mut self) -> Result<()> {
        let probes = by_cell(&self.probes, self.job.cells.cells());
        self.probes.clear();
        let mut start = 0;
        for group in probes.chunk_by(|a, b| a.stop.cell() == b.stop.cell()) {
            let run = |probe: &Probe| self.job.cells.blocks.cell(probe.stop.cell());
            let next = probes
                .get(start + group.len())
                .map(run)
                .transpose()?
                .map_or(&[][..], |run| run.lines);
            for piece in run(&group[0])?.pieces(PIECE) {
                let is_shared = group.len() >= FEWEST_TO_UNPACK;
                if is_shared {
                    self.scratch.estimator.unpack(piece, next);
                }
                for (&Probe { stop, walk }, at) in group.iter().zip(start..) {
                    let later = |ahead: usize| {
                        probes.get(at + ahead).map(|probe| &self.waiting[probe.walk as usize])
                    };
                    later(3).into_iter().for_each(lsh_simd::prefetch);
                    later(1)
                        .into_iter()
                        .flatten()
                        .for_each(|(walk, _)| walk.memory.tables.prefetch());
                    let Some((walk, _)) = &mut self.waiting[walk as usize] else { continue };
                    let own = piece.starting_at(walk.query.first);
                    let source = if is_shared && own.points == piece.points {
                        Source::Unpacked
                    } else {
                        Source::Before(next)
                    };
                    if walk.memory.pool.size() <= MOST_WAITING {
                        let aim = walk.aim(None, stop, self.scratch);
                        walk.collect((own, source), aim, self.scratch);
                    }
                }
            }
            start += group.len();
        }
        Ok(())
    }

    /// Lowers each walk's limit, and then enlists it for another round or finishes it.
    fn end_round(&mut self, locator: &mut Locator) -> Result<()> {
        for number in 0..self.waiting.len() {
            self.waiting.get(number + 2).into_iter().for_each(lsh_simd::prefetch);
            if let Some(Some((next, _))) = self.waiting.get(number + 1) {
                next.memory.pool.prefetch();
                next.memory.rounded.prefetch();
                lsh_simd::prefetch(&next.memory.rescored[..]);
                lsh_simd::prefetch(next.memory.route.stops());
            }
            let Some((walk, _)) = &mut self.waiting[number] else { continue };
            let has_overrun = walk.memory.pool.size() > MOST_WAITING;
            if !has_overrun {
                walk.tighten(self.scratch)?;
                if walk.memory.route.covers(walk.reach) && enlist(walk, number, &mut self.probes) {
                    continue;
                }
            }
            let Some((mut walk, at)) = self.waiting[number].take() else { continue };
            lsh_simd::prefetch(walk.query.point);
            if has_overrun || !walk.memory.route.covers(walk.reach) {
                let (query, partition) = (walk.query, &self.job.cells.partition);
                partition.locate([query.point].into_iter(), Role::Query, locator, |_, place| {
                    if has_overrun {
                        walk =
                            Walk::new(self.job, (query, place), Memory::default(), self.scratch)?;
                        walk.begin(place, self.scratch)?;
                    }
                    walk.go_on_alone(place, self.scratch)
                })?;
            }
            self.finish(walk, at)?;
        }
        Ok(())
    }
}

/// Adds the probes of a walk's next round, and returns whether there are any.
fn enlist(walk: &mut Walk<'_>, number: usize, probes: &mut Vec<Probe>) -> bool {
    let before = probes.len();
    probes.extend(walk.round().map(|stop| Probe { stop, walk: number as u32 }));
    walk.next += probes.len() - before;
    walk.stats.buckets += (probes.len() - before) as u64;
    probes.len() > before
}

/// A counting sort.
fn by_cell(probes: &[Probe], cells: usize) -> Vec<Probe> {
    let mut ends = vec![0; cells + 1];
    probes.iter().for_each(|probe| ends[probe.stop.cell() + 1] += 1);
    (0..cells).for_each(|cell| ends[cell + 1] += ends[cell]);
    let mut sorted = probes.to_vec();
    for probe in probes {
        let end = &mut ends[probe.stop.cell()];
        sorted[*end] = *probe;
        *end += 1;
    }
    sorted
}
