//! The join of the cells: each point is compared with the members of the cells nearest to it.

use std::ops::Range;

use lsh_core::{Progress, Result};

use super::codes::{Block, Codes, limit_for, refill};
use super::compare::Comparer;
use super::lists::Lists;
use crate::parallel;

/// The cells that a point probes at first, its own among them.
const FIRST_PROBES: usize = 5;
/// The most that it probes in one step, which bounds the memory.
const MOST_PROBES: usize = 32;
const POINTS_A_JOB: usize = 1024;

pub(super) struct Prober<'a> {
    codes: &'a Codes,
    lists: &'a Lists,
    centres: Codes,
    /// The points whose nearest centre each cell's is.
    members: Vec<Vec<u32>>,
    probed: usize,
}

impl<'a> Prober<'a> {
    pub(super) fn new((codes, lists): (&'a Codes, &'a Lists), centres: Codes) -> Self {
        Self { codes, lists, centres, members: Vec::new(), probed: 0 }
    }

    /// How many cells each point has probed.
    pub(super) fn probed(&self) -> usize {
        self.probed
    }

    /// Whether every pair has been compared.
    pub(super) fn is_done(&self) -> bool {
        self.probed == self.centres.len()
    }

    /// Whether neighbours lie in so many cells that they are seldom each other's.
    pub(super) fn is_deep(&self) -> bool {
        self.probed > 4 * MOST_PROBES
    }

    pub(super) fn points_by_cell(&self) -> Vec<u32> {
        self.members.concat()
    }

    /// Has each point probe its next cells. Returns the distances computed.
    pub(super) fn probe(&mut self, progress: &dyn Progress) -> Result<u64> {
        let (cells, more) = (self.centres.len(), self.probed.clamp(FIRST_PROBES, MOST_PROBES));
        let ranks = self.probed..cells.min(self.probed + more);
        progress.stage("probing", 2 * self.codes.len() as u64);
        let ranked = self.rank_cells(ranks.clone(), progress)?;
        let (ranked, is_first) = (ranked.chunks(ranks.len()), self.probed == 0);
        let mut pairs = 0;
        if is_first {
            self.members = invert(ranked.clone().map(|cells| &cells[..1]), cells);
            pairs += self.each_cell(|comparer, _, members| {
                comparer.within(members, members.len());
                progress.advance(0)
            })?;
        }
        let visitors = invert(ranked.map(|cells| &cells[usize::from(is_first)..]), cells);
        pairs += self.each_cell(|comparer, cell, members| {
            comparer.between(&visitors[cell], members);
            progress.advance(members.len() as u64)
        })?;
        self.probed = ranks.end;
        Ok(pairs)
    }

    fn each_cell(
        &self,
        work: impl Fn(&mut Comparer<'a>, usize, &[u32]) -> Result<()> + Sync,
    ) -> Result<u64> {
        let pairs = parallel::map(self.members.iter().enumerate(), |(cell, members)| {
            let mut comparer = Comparer::new(self.codes, self.lists);
            work(&mut comparer, cell, members).map(|()| comparer.pairs)
        })?;
        Ok(pairs.into_iter().sum())
    }

    /// For each point, the cells of these `ranks` by the distance of their centres.
    fn rank_cells(&self, ranks: Range<usize>, progress: &dyn Progress) -> Result<Vec<u32>> {
        let (ids, count) = (Vec::from_iter(0..self.codes.len() as u32), self.centres.len());
        parallel::flat_map(ids.chunks(POINTS_A_JOB), |job| {
            let (mut block, mut cells) = (Block::default(), Vec::new());
            let (mut minima, mut passed, mut keys) = (Vec::new(), Vec::new(), Vec::new());
            block.set(&self.centres, &ids[..count]);
            block.distances(
                (self.codes, job),
                count,
                #[inline(always)]
                |_, distances| {
                    let limit = limit_for(ranks.end, distances, &mut minima);
                    passed.clear();
                    lsh_simd::positions_not_above(distances, limit, &mut passed);
                    let bits = |cell: u32| u64::from(distances[cell as usize].to_bits());
                    refill(
                        &mut keys,
                        passed.iter().map(|&cell| bits(cell) << 32 | u64::from(cell)),
                    );
                    keys.sort_unstable();
                    cells.extend(keys[ranks.clone()].iter().map(|&key| key as u32));
                },
            );
            progress.advance(job.len() as u64).map(|()| cells)
        })
    }
}

/// The points that name each cell, from the cells that each point names.
fn invert<'a>(named: impl Iterator<Item = &'a [u32]>, cells: usize) -> Vec<Vec<u32>> {
    let mut points = vec![Vec::new(); cells];
    for (named, id) in named.zip(0..) {
        named.iter().for_each(|&cell| points[cell as usize].push(id));
    }
    points
}
