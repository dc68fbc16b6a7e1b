//! One query's probes of the inverted file: estimate many distances, and verify few.

use lsh_core::{Answer, Nearest, QueryStats, Result, Want};

use crate::blocks::Run;
use crate::curve::{Effort, deviations_for};
use crate::estimate::{Candidate, Estimator};
use crate::line::Line;
use crate::partition::Place;
use crate::route::{Reach, Route};
use crate::search::Query;
use crate::{Cells, Search};

/// Blocks estimated at once. Their estimates stay in the first cache.
const PIECE: usize = 32;
/// The limit is tightened each time the points estimated have grown by this factor.
const GROWTH: u64 = 4;
/// Values of other points that are on their way from memory while one is verified.
const VALUES_AHEAD: usize = 1024;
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
    /// The rank of the cell at which a trial that is not exhaustive gives up.
    pub(crate) patience: Option<u32>,
}

/// How a walk ended.
#[derive(Debug)]
pub(crate) enum Outcome {
    /// `rejected` is about how many points that fail the filter are nearer than the last neighbour.
    Found { answer: Answer, rejected: usize },
    /// The sketches rule out so little that the exact scan is cheaper than going on.
    NeedsScan(QueryStats),
}

pub(crate) struct Walk<'a> {
    cells: &'a Cells,
    query: &'a Query<'a>,
    place: &'a Place<'a>,
    search: &'a Search<'a>,
    scratch: &'a mut Scratch,
    effort: &'a Effort,
    deviations: f32,
    nearest: Nearest,
    /// Whether what is verified counts toward the limit.
    is_collecting: bool,
    /// The limit of `nearest` in the embedded space.
    limit: f32,
    reach: Reach,
    tighten_at: u64,
    /// The most candidates that are cheaper to verify than a scan is.
    affordable: usize,
    needs_scan: bool,
    stats: QueryStats,
}

impl<'a> Walk<'a> {
    fn new(
        cells: &'a Cells,
        (query, place): (&'a Query<'a>, &'a Place<'a>),
        search: &'a Search<'a>,
        effort: &'a Effort,
        scratch: &'a mut Scratch,
    ) -> Self {
        scratch.pool.clear();
        scratch.rejected.clear();
        scratch.accepted.clear();
        scratch.patience = None;
        let mut walk = Self {
            cells,
            query,
            place,
            search,
            scratch,
            effort,
            deviations: effort.deviations,
            nearest: search.collector(),
            is_collecting: true,
            limit: 0.0,
            reach: Reach::default(),
            tighten_at: 0,
            affordable: FEW.max(cells.points.len() / SCANNED_FOR_ONE),
            needs_scan: false,
            stats: QueryStats::default(),
        };
        walk.stats.hashes = 1;
        walk.update_limit();
        walk
    }

    pub(crate) fn run(
        cells: &'a Cells,
        (query, place): (&'a Query<'a>, &'a Place<'a>),
        search: &'a Search<'a>,
        effort: &'a Effort,
        scratch: &'a mut Scratch,
    ) -> Result<Outcome> {
        let mut walk = Self::new(cells, (query, place), search, effort, scratch);
        let home = walk.run_of(place.home)?;
        lsh_simd::prefetch(home.head());
        walk.scratch.estimator.start(place);
        walk.visit((place.home, 0), home, &[])?;
        walk.visit_cells_from(1)?;
        walk.verify_rest()?;
        // Calibration has not seen the points of the overflow.
        walk.deviations = walk.deviations.max(deviations_for((1.0 - search.recall) / 4.0));
        let overflow = cells.blocks.overflow();
        walk.visit((overflow, 0), walk.run_of(overflow)?, &[])?;
        walk.verify_rest()?;
        if walk.needs_scan {
            return Ok(Outcome::NeedsScan(walk.stats));
        }
        let rejected =
            walk.scratch.rejected.iter().filter(|other| !other.is_beyond(walk.limit, -1.0));
        Ok(Outcome::Found {
            rejected: rejected.count(),
            answer: walk.nearest.into_answer(walk.stats),
        })
    }

    /// Finds the neighbours outside the query's first `skipped` cells, and returns their greatest
    /// distance. If only its own cell is skipped, that cell's points which are as near follow.
    pub(crate) fn trial(
        cells: &'a Cells,
        (query, place): (&'a Query<'a>, &'a Place<'a>),
        (search, effort): (&'a Search<'a>, &'a Effort),
        skipped: usize,
        scratch: &'a mut Scratch,
    ) -> Result<f64> {
        let mut walk = Self::new(cells, (query, place), search, effort, scratch);
        walk.affordable = usize::MAX;
        walk.scratch.estimator.start(place);
        walk.visit_cells_from(skipped)?;
        walk.verify_rest()?;
        if skipped == 1 {
            walk.is_collecting = cells.cells() == 1;
            walk.visit((place.home, 0), walk.run_of(place.home)?, &[])?;
            walk.verify_rest()?;
        }
        Ok(walk.nearest.limit())
    }

    fn update_limit(&mut self) {
        self.limit = self.cells.embedded_radius(self.place, self.nearest.limit());
        let limit = self.limit + self.place.rounding();
        let score = self.effort.highest_score(limit, self.place.distance(self.place.home));
        self.reach = Reach { gap: 2.0 * limit, score };
    }

    fn visit_cells_from(&mut self, first: usize) -> Result<()> {
        self.scratch.route.plan(self.place, self.reach);
        let mut next = self.probe(first)?;
        lsh_simd::prefetch(next.map_or(&[][..], |(_, run)| run.head()));
        let mut last_useful = self.cells.cells() / (PATIENCE * PATIENCE) + first;
        for rank in first.. {
            // A lower limit can mean another difficulty, and so a longer reach.
            if next.is_none() && !self.scratch.route.covers(self.reach) {
                self.scratch.route.plan(self.place, self.reach);
            }
            let probe = if next.is_some() && self.reaches(rank) { next } else { self.probe(rank)? };
            let Some((cell, run)) = probe else { break };
            next = self.probe(rank + 1)?;
            if self.visit((cell, rank), run, next.map_or(&[][..], |(_, run)| run.lines))? {
                last_useful = last_useful.max(rank);
            } else if self.needs_scan {
                break;
            } else if self.search.is_trial && rank > PATIENCE * last_useful {
                self.scratch.patience.get_or_insert(rank as u32);
                if !self.search.is_exhaustive {
                    break;
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn reaches(&self, rank: usize) -> bool {
        self.scratch.route.stop(rank).is_some_and(|stop| self.reach.includes(&stop))
    }

    /// The cell of this rank, if it is within reach.
    #[inline]
    fn probe(&self, rank: usize) -> Result<Option<(usize, Run<'a>)>> {
        let stop = self.scratch.route.stop(rank).filter(|stop| self.reach.includes(stop));
        stop.map(|stop| Ok((stop.cell, self.run_of(stop.cell)?))).transpose()
    }

    fn run_of(&self, cell: usize) -> Result<Run<'a>> {
        Ok(self.cells.blocks.cell(cell)?.starting_at(self.query.first))
    }

    /// Estimates the points of a cell, and returns whether one is probably within the limit.
    fn visit(&mut self, (cell, rank): (usize, usize), run: Run<'_>, next: &[Line]) -> Result<bool> {
        let (first, filter, mut is_useful) = (self.query.first, self.search.filter, false);
        if run.points == 0 || self.needs_scan {
            return Ok(false);
        }
        let rows = self.cells.points.len();
        self.stats.buckets += 1;
        self.scratch.estimator.aim(self.place, &self.cells.partition.centres, cell, rank);
        for piece in run.pieces(PIECE) {
            let Scratch { estimator, pool, rejected, .. } = &mut *self.scratch;
            estimator.filter(piece, next, (self.limit, self.deviations), |candidate| {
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
                self.needs_scan = self.scratch.pool.len() > self.affordable / 4 * 3;
                if self.needs_scan {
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
            let (limit, deviations) = (self.limit, self.deviations);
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
        if self.scratch.pool.is_empty() || self.needs_scan {
            return Ok(());
        }
        self.verify_promising()?;
        let Scratch { pool, chosen, .. } = &mut *self.scratch;
        chosen.clear();
        chosen.extend(pool.drain(..).filter(|c| !c.is_beyond(self.limit, self.deviations)));
        self.verify_chosen()
    }

    fn verify_chosen(&mut self) -> Result<()> {
        let Scratch { chosen, accepted, .. } = &mut *self.scratch;
        let points = &self.cells.points;
        let metric = self.cells.distance();
        let ahead = (VALUES_AHEAD / self.query.point.len()).clamp(2, 16);
        for candidate in chosen.iter().take(ahead) {
            points.prefetch(candidate.id as usize)?;
        }
        for (at, candidate) in chosen.iter().enumerate() {
            if let Some(later) = chosen.get(at + ahead) {
                points.prefetch(later.id as usize)?;
            }
            let distance = points.distance(metric, self.query.point, candidate.id as usize)?;
            if self.search.is_trial && distance <= self.nearest.limit() {
                accepted.push((*candidate, distance));
            }
            if self.is_collecting {
                self.query.offer(&mut self.nearest, candidate.id, distance);
            }
        }
        self.stats.distances += chosen.len() as u64;
        self.update_limit();
        Ok(())
    }
}
