//! One query's way through the cells: estimate many distances, and verify few.

use lsh_core::{Answer, Metric, Nearest, Points, QueryStats, Result};

use crate::blocks::Run;
use crate::curve::{Effort, deviations_for};
use crate::estimate::{Candidate, Estimator};
use crate::line::Line;
use crate::partition::Place;
use crate::route::{Reach, Route, Stop};
use crate::search::{Query, Want};
use crate::{Cells, Search};

/// Blocks estimated at once. Their estimates stay in the first cache.
const PIECE: usize = 32;
/// The limit is tightened each time the points estimated have grown by this factor.
const GROWTH: u64 = 4;
/// Points that are on their way from memory while one is verified.
const AHEAD: usize = 2;
/// A trial visits at least one cell in this many, and this many times as many as it last needed.
const PATIENCE: usize = 6;
/// A blocked scan covers this many points in the time that verifying one candidate takes.
const SCANNED_FOR_ONE: usize = 16;
/// Candidates that are always worth verifying.
const FEW: usize = 512;

/// Memory that walks reuse.
#[derive(Debug, Default)]
pub(crate) struct Scratch {
    estimator: Estimator,
    pool: Vec<Candidate>,
    chosen: Vec<Candidate>,
    /// Candidates that failed the filter.
    rejected: Vec<Candidate>,
    pub(crate) route: Route,
    /// In a trial, each candidate that was within the limit when it was verified, with its true distance.
    pub(crate) accepted: Vec<(Candidate, f64)>,
}

/// How a walk ended.
#[derive(Debug)]
pub(crate) enum Outcome {
    /// `rejected` is about how many points that fail the filter are nearer than the last neighbour.
    Found { answer: Answer, rejected: usize },
    /// The sketches rule out so little that the exact scan is cheaper than going on.
    Swamped(QueryStats),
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
    /// The most candidates that are cheaper to verify than a scan is.
    affordable: usize,
    is_swamped: bool,
    stats: QueryStats,
}

impl<'a> Walk<'a> {
    pub(crate) fn run(
        cells: &'a Cells,
        (query, place): (&'a Query<'a>, &'a Place<'a>),
        search: &'a Search<'a>,
        effort: Effort,
        scratch: &'a mut Scratch,
    ) -> Result<Outcome> {
        scratch.pool.clear();
        scratch.rejected.clear();
        scratch.accepted.clear();
        let (nearest, mut stats) = (search.collector(), QueryStats::default());
        stats.hashes = 1;
        let limit = cells.embedded_radius(place, nearest.limit());
        let affordable = if search.is_trial {
            usize::MAX
        } else {
            FEW.max(cells.points.len() / SCANNED_FOR_ONE)
        };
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
            affordable,
            is_swamped: false,
            stats,
        };
        let home = walk.run_of(place.home)?;
        lsh_simd::prefetch(home.head());
        walk.scratch.estimator.start(place);
        walk.visit((place.home, 0.0), home, &[])?;
        walk.visit_neighbouring_cells()?;
        walk.verify_rest()?;
        // Calibration has not seen the points of the overflow.
        walk.effort.deviations = effort.deviations.max(deviations_for((1.0 - search.recall) / 4.0));
        let overflow = cells.blocks.overflow();
        walk.visit((overflow, 0.0), walk.run_of(overflow)?, &[])?;
        walk.verify_rest()?;
        if walk.is_swamped {
            return Ok(Outcome::Swamped(walk.stats));
        }
        let rejected =
            walk.scratch.rejected.iter().filter(|other| !other.is_beyond(walk.limit, -1.0));
        Ok(Outcome::Found {
            rejected: rejected.count(),
            answer: walk.nearest.into_answer(walk.stats),
        })
    }

    #[inline]
    fn reach(&self) -> Reach {
        let limit = self.limit + self.place.blur();
        // Zero times infinity is NaN, which `min` passes over.
        Reach {
            detour: 2.0 * limit,
            toll: (self.effort.slack * limit * limit).min(self.effort.toll),
        }
    }

    fn visit_neighbouring_cells(&mut self) -> Result<()> {
        let reach = self.reach();
        self.scratch.route.plan(self.place, reach);
        let mut next = self.stop(1)?;
        lsh_simd::prefetch(next.map_or(&[][..], |(_, run)| run.head()));
        let mut last_useful = self.cells.cells() / (PATIENCE * PATIENCE) + 1;
        for rank in 1.. {
            let Some((stop, run)) = next.filter(|(stop, _)| self.reach().includes(stop)) else {
                break;
            };
            next = self.stop(rank + 1)?;
            let next_lines = next.map_or(&[][..], |(_, run)| run.lines);
            if self.visit((stop.cell, stop.toll), run, next_lines)? {
                last_useful = last_useful.max(rank);
            } else if self.is_swamped || self.search.is_trial && rank > PATIENCE * last_useful {
                break;
            }
        }
        Ok(())
    }

    /// The cell of this rank, if it is within reach.
    #[inline]
    fn stop(&self, rank: usize) -> Result<Option<(Stop, Run<'a>)>> {
        let stop = self.scratch.route.stop(rank).filter(|stop| self.reach().includes(stop));
        stop.map(|stop| Ok((stop, self.run_of(stop.cell)?))).transpose()
    }

    fn run_of(&self, cell: usize) -> Result<Run<'a>> {
        Ok(self.cells.blocks.cell(cell)?.starting_at(self.query.first))
    }

    /// Estimates the points of a cell, and returns whether one is probably within the limit.
    fn visit(&mut self, (cell, toll): (usize, f32), run: Run<'_>, next: &[Line]) -> Result<bool> {
        let (first, filter, mut is_useful) = (self.query.first, self.search.filter, false);
        if run.points == 0 || self.is_swamped {
            return Ok(false);
        }
        let rows = self.cells.points.len();
        self.stats.buckets += 1;
        self.scratch.estimator.aim(self.place, &self.cells.partition.centres, cell, toll);
        for piece in run.pieces(PIECE) {
            let Scratch { estimator, pool, rejected, .. } = &mut *self.scratch;
            estimator.sift(piece, next, (self.limit, self.effort.deviations), |candidate| {
                is_useful |= !candidate.is_beyond(self.limit, 0.0);
                match candidate.id {
                    id if id < first => {}
                    // A filter never sees a damaged id, which verification reports.
                    id if id as usize >= rows || filter.passes(id) => pool.push(candidate),
                    _ => rejected.push(candidate),
                }
            });
            self.stats.candidates += piece.points as u64;
            let is_due = self.stats.candidates >= self.tighten_at || self.limit.is_infinite();
            if is_due || self.scratch.pool.len() > self.affordable {
                self.tighten_at = self.stats.candidates * GROWTH;
                self.verify_promising()?;
                // The gap keeps a pool near the bound from being cleaned after every piece.
                self.is_swamped = self.scratch.pool.len() > self.affordable / 4 * 3;
                if self.is_swamped {
                    return Ok(false);
                }
            }
        }
        Ok(is_useful)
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
        if self.scratch.pool.is_empty() || self.is_swamped {
            return Ok(());
        }
        self.verify_promising()?;
        let Scratch { pool, chosen, .. } = &mut *self.scratch;
        chosen.clear();
        chosen.extend(pool.drain(..).filter(|c| !c.is_beyond(self.limit, self.effort.deviations)));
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
            if self.search.is_trial && distance <= self.nearest.limit() {
                accepted.push((*candidate, distance));
            }
            self.query.offer(&mut self.nearest, candidate.id, distance);
        }
        self.stats.distances += chosen.len() as u64;
        self.limit = self.cells.embedded_radius(self.place, self.nearest.limit());
        Ok(())
    }
}
