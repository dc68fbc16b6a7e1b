//! The thorough walks by which calibration finds the true neighbours, and the cells that list them.

use std::collections::BTreeMap;

use lsh_core::{Neighbour, Result};

use super::{Job, Memory, Scratch, Walk};
use crate::estimate::Candidate;
use crate::partition::Place;
use crate::route::Stop;
use crate::search::Query;

/// A trial visits at least one cell in the square of this many, and this many times as many as it
/// last needed.
const PATIENCE: usize = 6;

/// One true neighbour of a sample query, as the earliest cell lists it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Found {
    pub(crate) candidate: Candidate,
    /// Of that cell among the query's, from 0.
    pub(crate) rank: u32,
    /// The query's limit if this is its last neighbour.
    pub(crate) limit: f32,
}

/// What thorough walks reuse, and what the last one saw.
#[derive(Debug, Default)]
pub(crate) struct Thorough {
    memory: Memory,
    scratch: Scratch,
    /// The rank of the cell at which a trial that is not exhaustive gives up.
    pub(crate) patience: Option<u32>,
}

impl Thorough {
    /// The neighbours that none of the query's first `skipped` cells lists, nearest first. If only its
    /// own cell is skipped, that cell's points which are as near are among them.
    pub(crate) fn walk(
        &mut self,
        job: Job<'_>,
        (query, place): (Query<'_>, &Place<'_>),
        skipped: usize,
        is_exhaustive: bool,
    ) -> Result<Vec<Found>> {
        let (scratch, mut ends) = (&mut self.scratch, Vec::new());
        let mut walk = Walk::new(job, (query, place), std::mem::take(&mut self.memory), scratch)?;
        walk.memory.listed.clear();
        walk.memory.accepted.clear();
        walk.affordable = usize::MAX;
        walk.plan(place, scratch);
        for rank in 0..skipped {
            let ids = walk.run_of(walk.memory.route.stops()[rank].cell())?.ids();
            walk.memory.pool.seen.insert_all(ids, &mut scratch.ids);
        }
        let mut last_useful = job.cells.cells() / (PATIENCE * PATIENCE) + skipped;
        self.patience = None;
        for rank in skipped.. {
            let Some(stop) = walk.memory.route.stop(rank, walk.reach) else { break };
            let later = walk.memory.route.stop(rank + 1, walk.reach);
            let later = later.map(|stop| walk.run_of(stop.cell())).transpose()?;
            let (start, limit) = (walk.memory.listed.len(), walk.cutoff.limit);
            walk.visit_alone(place, stop, later.map_or(&[], |run| run.lines), scratch)?;
            ends.push((rank, start..walk.memory.listed.len()));
            if walk.memory.listed[start..].iter().any(|it| !it.is_beyond(limit, 0.0)) {
                last_useful = last_useful.max(rank);
            } else if rank > PATIENCE * last_useful {
                self.patience.get_or_insert(rank as u32);
                if !is_exhaustive {
                    break;
                }
            }
        }
        walk.tighten(scratch)?;
        walk.empty_pool(scratch)?;
        if skipped == 1 {
            let start = walk.memory.listed.len();
            walk.is_collecting = job.cells.cells() == 1;
            walk.memory.pool.seen.clear();
            walk.visit_alone(place, walk.memory.route.stops()[0], &[], scratch)?;
            walk.tighten(scratch)?;
            walk.empty_pool(scratch)?;
            ends.insert(0, (0, start..walk.memory.listed.len()));
        }
        let limit = walk.nearest.limit();
        let Memory { accepted, listed, .. } = &mut walk.memory;
        accepted.retain(|it| it.distance <= limit && !query.ignores(it.distance));
        let mut sought: BTreeMap<u32, f64> =
            accepted.iter().map(|it| (it.id, it.distance)).collect();
        // Most candidates are none of those, which one bit tells.
        let mut may_be_sought = [0_u64; 64];
        sought.keys().for_each(|&id| may_be_sought[id as usize / 64 % 64] |= 1 << (id % 64));
        let mut found = Vec::new();
        for (rank, range) in ends {
            for &candidate in listed[range]
                .iter()
                .filter(|it| may_be_sought[it.id as usize / 64 % 64] >> (it.id % 64) & 1 == 1)
            {
                found.extend(
                    sought.remove(&candidate.id).map(|distance| (distance, candidate, rank as u32)),
                );
            }
        }
        found.sort_unstable_by_key(|&(distance, Candidate { id, .. }, _)| Neighbour {
            id,
            distance,
        });
        let found = found.into_iter().map(|(distance, candidate, rank)| Found {
            candidate,
            rank,
            limit: walk.embedded(distance),
        });
        let found = found.collect();
        self.memory = walk.memory;
        Ok(found)
    }

    /// The distance to each centre, nearest first.
    pub(crate) fn centres(&self) -> impl Iterator<Item = f32> {
        self.memory.route.stops().iter().copied().map(Stop::distance)
    }
}
