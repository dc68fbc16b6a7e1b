//! One query's way through the cells: estimate many distances, and verify few.

use lsh_core::{Answer, Metric, Nearest, Points, QueryStats, Result};

use crate::curve::{Effort, deviations_for};
use crate::estimate::{Candidate, Estimator};
use crate::partition::Place;
use crate::search::{Query, Want};
use crate::{Cells, Search};

/// Blocks estimated at once. Their estimates stay in the first cache.
const PIECE: usize = 32;
/// The limit is tightened each time the points estimated have grown by this factor.
const GROWTH: u64 = 4;
/// Points that are on their way from memory while one is verified.
const AHEAD: usize = 2;

/// Memory that walks reuse.
#[derive(Debug, Default)]
pub(crate) struct Scratch {
    estimator: Estimator,
    pool: Vec<Candidate>,
    chosen: Vec<Candidate>,
    /// Candidates that failed the filter.
    rejected: Vec<Candidate>,
    cells: Vec<u32>,
    order: Vec<u64>,
    /// Each candidate that was within the limit when it was verified, with its true distance.
    pub(crate) accepted: Vec<(Candidate, f64)>,
}

pub(crate) struct Walk<'a> {
    cells: &'a Cells,
    query: &'a Query<'a>,
    place: &'a Place<'a>,
    search: &'a Search<'a>,
    scratch: &'a mut Scratch,
    effort: Effort,
    nearest: Nearest,
    /// The limit of `nearest` in the embedded space.
    limit: f32,
    tighten_at: u64,
    stats: QueryStats,
}

impl<'a> Walk<'a> {
    /// The answer, and about how many points that fail the filter are nearer than its last.
    pub(crate) fn run(
        cells: &'a Cells,
        (query, place): (&'a Query<'a>, &'a Place<'a>),
        search: &'a Search<'a>,
        effort: Effort,
        scratch: &'a mut Scratch,
    ) -> Result<(Answer, usize)> {
        scratch.estimator.start(place);
        scratch.pool.clear();
        scratch.rejected.clear();
        scratch.accepted.clear();
        let (nearest, mut stats) = (search.collector(), QueryStats::default());
        stats.hashes = 1;
        let limit = cells.embedded_radius(place, nearest.limit());
        let mut walk = Self {
            cells,
            query,
            place,
            search,
            scratch,
            effort,
            nearest,
            limit,
            tighten_at: 0,
            stats,
        };
        walk.visit(place.home)?;
        walk.visit_neighbouring_cells()?;
        walk.verify_rest()?;
        // Calibration has not seen the points of the overflow.
        walk.effort.deviations = effort.deviations.max(deviations_for((1.0 - search.recall) / 4.0));
        walk.visit(cells.blocks.overflow())?;
        walk.verify_rest()?;
        let nearer =
            walk.scratch.rejected.iter().filter(|other| !other.is_beyond(walk.limit, -1.0));
        let nearer = nearer.count();
        Ok((walk.nearest.into_answer(walk.stats), nearer))
    }

    fn longest_detour(&self) -> f32 {
        if self.limit.is_infinite() {
            return f32::INFINITY;
        }
        (self.effort.slack * (self.limit + self.place.blur())).min(self.effort.detour)
    }

    fn visit_neighbouring_cells(&mut self) -> Result<()> {
        let place = self.place;
        let farthest = (place.distance(place.home) + self.longest_detour()) * 1.0001;
        let Scratch { cells, order, .. } = &mut *self.scratch;
        cells.clear();
        lsh_simd::positions_not_above(place.scores, farthest * farthest - place.square, cells);
        order.clear();
        order.extend(cells.iter().filter(|&&cell| cell as usize != place.home).map(|&cell| {
            u64::from(place.distance(cell as usize).to_bits()) << 32 | u64::from(cell)
        }));
        order.sort_unstable();
        for at in 0..order.len() {
            let cell = self.scratch.order[at] as u32 as usize;
            if place.detour(cell) > self.longest_detour() {
                break;
            }
            self.visit(cell)?;
        }
        Ok(())
    }

    fn visit(&mut self, cell: usize) -> Result<()> {
        let (first, filter) = (self.query.first, self.search.filter);
        let run = self.cells.blocks.cell(cell)?.starting_at(first);
        if run.points == 0 {
            return Ok(());
        }
        self.stats.buckets += 1;
        self.scratch.estimator.aim(self.place, &self.cells.partition.centres, cell);
        for piece in run.pieces(PIECE) {
            let Scratch { estimator, pool, rejected, .. } = &mut *self.scratch;
            estimator.sift(piece, (self.limit, self.effort.deviations), |candidate| {
                if candidate.id >= first {
                    if filter.passes(candidate.id) { &mut *pool } else { &mut *rejected }
                        .push(candidate);
                }
            });
            self.stats.candidates += piece.points as u64;
            if self.stats.candidates >= self.tighten_at || self.limit.is_infinite() {
                self.tighten_at = self.stats.candidates * GROWTH;
                self.verify_promising()?;
            }
        }
        Ok(())
    }

    /// Tightens the limit with the candidates that are more likely than not within it, best first.
    fn verify_promising(&mut self) -> Result<()> {
        let Want::Nearest(k) = self.search.want else { return Ok(()) };
        loop {
            let (limit, deviations) = (self.limit, self.effort.deviations);
            let Scratch { pool, chosen, .. } = &mut *self.scratch;
            chosen.clear();
            pool.retain(|candidate| {
                let promising = !candidate.is_beyond(limit, 0.0);
                chosen.extend(promising.then_some(*candidate));
                !promising && !candidate.is_beyond(limit, deviations)
            });
            let by_estimate = |a: &Candidate, b: &Candidate| {
                a.estimate.total_cmp(&b.estimate).then(a.id.cmp(&b.id))
            };
            // Doubling with the work done keeps this linear when estimates tell nothing apart.
            let batch = k.max(self.stats.distances as usize / 2).max(1);
            let more = chosen.len() > batch;
            if more {
                chosen.select_nth_unstable_by(batch, by_estimate);
                pool.extend(chosen.drain(batch..));
            }
            chosen.sort_unstable_by(by_estimate);
            self.verify_chosen()?;
            if !more {
                return Ok(());
            }
        }
    }

    fn verify_rest(&mut self) -> Result<()> {
        if self.scratch.pool.is_empty() {
            return Ok(());
        }
        self.verify_promising()?;
        let Scratch { pool, chosen, .. } = &mut *self.scratch;
        chosen.clear();
        chosen.extend(pool.drain(..).filter(|c| !c.is_beyond(self.limit, self.effort.deviations)));
        // The order of the pool must not show in the work done. This one also suits the memory.
        chosen.sort_unstable_by_key(|candidate| candidate.id);
        self.verify_chosen()
    }

    fn verify_chosen(&mut self) -> Result<()> {
        let Scratch { chosen, accepted, .. } = &mut *self.scratch;
        let point = |candidate: &Candidate| self.cells.points.point(candidate.id as usize);
        let metric = self.cells.distance();
        for candidate in chosen.iter().take(AHEAD) {
            lsh_simd::prefetch(point(candidate)?);
        }
        for (at, candidate) in chosen.iter().enumerate() {
            if let Some(later) = chosen.get(at + AHEAD) {
                lsh_simd::prefetch(point(later)?);
            }
            let distance = metric.distance(self.query.point, point(candidate)?);
            if distance <= self.nearest.limit() {
                accepted.push((*candidate, distance));
                self.query.offer(&mut self.nearest, candidate.id, distance);
            }
        }
        self.stats.distances += chosen.len() as u64;
        self.limit = self.cells.embedded_radius(self.place, self.nearest.limit());
        Ok(())
    }
}
