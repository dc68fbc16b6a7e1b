//! One query's probes of the inverted file: estimate many distances, and verify few.
//!
//! A query scans its own cell, and then the others in [rounds](end_of_round). After each round it
//! verifies its most promising candidates, which lowers its limit and shortens its reach.

mod batch;
mod pool;
mod trial;
mod verify;

use lsh_core::{Answer, Attempt, Nearest, Neighbour, QueryStats, Result, Want};

pub(crate) use self::batch::walk_all;
use self::pool::Pool;
pub(crate) use self::trial::{Found, Thorough};
use crate::blocks::Run;
use crate::curve::{Effort, deviations_for};
use crate::estimate::{Aim, Candidate, Cutoff, Estimator, Source};
use crate::line::Line;
use crate::partition::{Place, Size};
use crate::rescore::{Rescored, RoundedQuery};
use crate::route::{Reach, Route, Stop, end_of_round};
use crate::screen::Shortlist;
use crate::search::Query;
use crate::tables::Tables;
use crate::{Cells, Search};

/// Blocks estimated at once. Their estimates stay in the first cache.
const PIECE: usize = 64;
/// Within a large cell, the limit is tightened each time the points estimated grow by this factor.
const GROWTH: u64 = 4;
/// A blocked scan covers this many points in the time that verifying one candidate takes, or
/// ruling out two by their codes.
const SCANNED_FOR_ONE: usize = 16;
/// Candidates that are always worth verifying.
const FEW: usize = 1024;

/// Memory that a thread's walks share.
#[derive(Debug, Default)]
pub(crate) struct Scratch {
    estimator: Estimator,
    shortlist: Shortlist,
    chosen: Vec<Candidate>,
    ids: Vec<u32>,
    /// Points whose codes say too little.
    coarse: Vec<u32>,
}

/// The memory of one walk, which later ones reuse.
#[derive(Debug, Default)]
pub(crate) struct Memory {
    tables: Tables,
    route: Route,
    pool: Pool,
    rounded: RoundedQuery,
    /// See [`verify::as_bytes`].
    bytes: Vec<u8>,
    /// The points that their codes did not rule out.
    rescored: Vec<Rescored>,
    /// In a trial, every candidate, and each point that was within the limit when it was verified.
    listed: Vec<Candidate>,
    accepted: Vec<Neighbour>,
}

impl Memory {
    /// About how much room its lists have taken.
    fn bytes(&self) -> usize {
        self.pool.bytes()
            + self.rescored.capacity() * size_of::<Rescored>()
            + size_of_val(self.route.stops())
    }
}

/// How a walk ended.
#[derive(Debug)]
pub(crate) struct Outcome {
    /// It is abandoned if the sketches rule out so little that the exact scan is cheaper.
    pub(crate) attempt: Attempt,
    /// About how many points are within the limit, whether they pass the filter or not.
    pub(crate) depth: usize,
    /// The candidates that passed the sketches.
    pub(crate) pooled: usize,
}

impl Outcome {
    fn at_once(attempt: Attempt) -> Self {
        Self { attempt, depth: 0, pooled: 0 }
    }

    pub(crate) fn stats(&mut self) -> &mut QueryStats {
        let (Attempt::Answered(Answer { stats, .. }) | Attempt::Abandoned(stats)) =
            &mut self.attempt;
        stats
    }
}

/// What the walks of a batch have in common.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Job<'a> {
    pub(crate) cells: &'a Cells,
    pub(crate) search: &'a Search<'a>,
    pub(crate) effort: &'a Effort,
}

struct Walk<'a> {
    job: Job<'a>,
    query: Query<'a>,
    size: Size,
    /// See [`Space::factor_of`](crate::space::Space::factor_of).
    factor: f64,
    memory: Memory,
    nearest: Nearest,
    /// If codes are used, the k least embedded distances by them, each a little overstated.
    bounds: Option<Nearest>,
    /// Whether what is verified counts toward the limit.
    is_collecting: bool,
    /// The lesser limit of those two in the embedded space, and how far an estimate may pass it.
    cutoff: Cutoff,
    reach: Reach,
    /// The rank of the first cell that has not been scanned.
    next: usize,
    tighten_at: u64,
    /// The most candidates that are cheaper to verify than a scan is.
    affordable: usize,
    /// The candidates that it has had.
    pooled: usize,
    needs_scan: bool,
    stats: QueryStats,
}

impl<'a> Walk<'a> {
    fn new(
        job: Job<'a>,
        (query, place): (Query<'a>, &Place<'_>),
        mut memory: Memory,
        scratch: &mut Scratch,
    ) -> Result<Self> {
        memory.route.start(place, &job.cells.partition.centres, 0, &mut scratch.shortlist);
        lsh_simd::prefetch(job.cells.blocks.cell(memory.route.stops()[0].cell())?.head());
        memory.tables.copy(place.tables);
        memory.pool.clear();
        memory.pool.seen.insert_all(query.own.into_iter(), &mut scratch.ids);
        memory.rescored.clear();
        verify::as_bytes(job.cells, query.point, &mut memory.bytes);
        let bounds = verify::bounds(job.cells, job.search.want).filter(|_| !job.search.is_trial);
        if bounds.is_some() {
            memory.rounded.set(place);
        }
        let mut walk = Self {
            job,
            query,
            size: place.size,
            factor: job.cells.partition.space.factor_of(query.point),
            memory,
            nearest: job.search.collector(&query),
            bounds,
            is_collecting: true,
            cutoff: Cutoff { limit: 0.0, deviations: job.effort.deviations },
            reach: Reach::default(),
            next: 0,
            tighten_at: GROWTH * 16 * PIECE as u64,
            affordable: FEW.max(
                job.cells.points.len() / SCANNED_FOR_ONE
                    * (1 + usize::from(job.cells.codes.is_some())),
            ),
            pooled: 0,
            needs_scan: false,
            stats: QueryStats::default(),
        };
        walk.stats.hashes = 1;
        walk.update_limit();
        Ok(walk)
    }

    /// Scans the query's own cell, and plans the rest of its route.
    fn begin(&mut self, place: &Place<'_>, scratch: &mut Scratch) -> Result<()> {
        let home = self.memory.route.stops()[0];
        self.visit_alone(place, home, &[], scratch)?;
        self.tighten(scratch)?;
        self.next = 1;
        self.plan(place, scratch);
        Ok(())
    }

    fn plan(&mut self, place: &Place<'_>, scratch: &mut Scratch) {
        let centres = &self.job.cells.partition.centres;
        self.memory.route.plan((place, centres), self.reach, self.next, &mut scratch.shortlist);
    }

    /// The cells of the next round.
    #[inline]
    fn round(&self) -> impl Iterator<Item = Stop> {
        let ranks = self.next..if self.needs_scan { 0 } else { end_of_round(self.next) };
        ranks.map_while(|rank| self.memory.route.stop(rank, self.reach))
    }

    /// Takes the remaining rounds without waiting for other queries.
    fn go_on_alone(&mut self, place: &Place<'_>, scratch: &mut Scratch) -> Result<()> {
        loop {
            // A lower limit can mean another difficulty, and so a longer reach.
            if !self.memory.route.covers(self.reach) {
                self.plan(place, scratch);
            }
            let ranks = self.next..self.next + self.round().count();
            if ranks.is_empty() {
                return Ok(());
            }
            let mut run = self.run_of(self.memory.route.stops()[ranks.start].cell())?;
            lsh_simd::prefetch(run.head());
            for rank in ranks.clone() {
                let stop = self.memory.route.stops()[rank];
                let later = self.memory.route.stop(rank + 1, self.reach);
                let later = later.map(|stop| self.run_of(stop.cell())).transpose()?;
                let aim = self.aim(Some(place), stop, scratch);
                for piece in run.pieces(PIECE) {
                    self.collect(
                        (piece, Source::Before(later.map_or(&[], |run| run.lines))),
                        aim,
                        scratch,
                    );
                }
                run = later.unwrap_or(run);
            }
            self.stats.buckets += ranks.len() as u64;
            self.next = ranks.end;
            self.tighten(scratch)?;
        }
    }

    fn finish(mut self, scratch: &mut Scratch) -> Result<(Outcome, Memory)> {
        self.empty_pool(scratch)?;
        let overflow = self.run_of(self.job.cells.blocks.overflow())?;
        if overflow.points > 0 && !self.needs_scan {
            // Calibration has not seen these points.
            let least = deviations_for((1.0 - self.job.search.recall) / 4.0);
            self.cutoff.deviations = self.cutoff.deviations.max(least);
            let aim = Aim::at_origin(&self.memory.tables);
            self.visit_in_pieces(overflow, &[], aim, scratch)?;
            self.empty_pool(scratch)?;
        }
        let (attempt, depth) = if self.needs_scan {
            (Attempt::Abandoned(self.stats), 0)
        } else {
            self.verify_rescored(scratch)?;
            let answer = self.nearest.into_answer(self.stats);
            let depth =
                answer.neighbours.len() + self.memory.pool.rejected_within(self.cutoff.limit);
            (Attempt::Answered(answer), depth)
        };
        Ok((Outcome { attempt, depth, pooled: self.pooled }, self.memory))
    }

    /// A true distance from the query as a radius in the embedded space, whose coordinates are rounded.
    #[inline]
    fn embedded(&self, distance: f64) -> f32 {
        self.job.cells.partition.space.radius(distance, self.factor)
            + 1e-6 * self.size.square.sqrt()
    }

    fn update_limit(&mut self) {
        self.cutoff.limit = self.embedded(self.nearest.limit());
        if let Some(bounds) = &self.bounds {
            self.cutoff.limit = self.cutoff.limit.min(bounds.limit() as f32);
        }
        let limit = self.cutoff.limit + self.size.rounding(self.job.cells.sketch_bits());
        let score = self.job.effort.highest_score(limit, self.memory.route.nearest());
        self.reach = Reach { gap: 2.0 * limit, score };
    }

    #[inline]
    fn run_of(&self, cell: usize) -> Result<Run<'a>> {
        Ok(self.job.cells.blocks.cell(cell)?.starting_at(self.query.first))
    }

    /// A walk needs its `place` only for [local](Aim::is_local) cells.
    #[inline]
    fn aim(&self, place: Option<&Place<'_>>, stop: Stop, scratch: &mut Scratch) -> Aim {
        let centres = &self.job.cells.partition.centres;
        match place.filter(|_| Aim::is_local(self.size, stop)) {
            Some(place) => scratch.estimator.aim_locally(place, centres, stop),
            None => Aim::new(self.size, centres, stop),
        }
    }

    /// Adds to the pool the points of a piece that their estimates do not rule out.
    #[inline]
    fn collect(&mut self, piece: (Run<'_>, Source<'_>), aim: Aim, scratch: &mut Scratch) {
        self.stats.candidates += piece.0.points as u64;
        if !self.needs_scan {
            let (start, Memory { tables, pool, .. }) = (self.memory.pool.len(), &mut self.memory);
            scratch.estimator.filter((tables, aim), piece, self.cutoff, &mut pool.waiting);
            self.admit(start);
            self.needs_scan = self.memory.pool.len() > self.affordable;
        }
    }

    #[inline]
    fn admit(&mut self, start: usize) {
        if self.job.search.is_trial {
            self.memory.listed.extend_from_slice(&self.memory.pool.waiting[start..]);
        }
        self.pooled += self.memory.pool.len() - start;
        let ids = self.query.first..self.job.cells.points.len() as u32;
        self.memory.pool.admit(start, ids, self.job.search.filter);
    }

    fn visit_alone(
        &mut self,
        place: &Place<'_>,
        stop: Stop,
        next: &[Line],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let aim = self.aim(Some(place), stop, scratch);
        self.visit_in_pieces(self.run_of(stop.cell())?, next, aim, scratch)
    }

    /// A scan of `run` in the course of which the limit falls.
    fn visit_in_pieces(
        &mut self,
        run: Run<'_>,
        next: &[Line],
        aim: Aim,
        scratch: &mut Scratch,
    ) -> Result<()> {
        self.stats.buckets += u64::from(run.points > 0);
        for piece in run.pieces(PIECE) {
            let mut source = Source::Before(next);
            if let Want::Nearest(k) = self.job.search.want
                && self.cutoff.limit.is_infinite()
            {
                // The best few give a limit, which keeps most of the others out of the pool.
                let (start, count) = (self.memory.pool.len(), self.first_batch(k));
                let Memory { tables, pool, .. } = &mut self.memory;
                scratch.estimator.best((tables, aim), (piece, next), count, &mut pool.waiting);
                source = Source::Estimated;
                self.admit(start);
                self.tighten(scratch)?;
            }
            self.collect((piece, source), aim, scratch);
            let is_due =
                self.stats.candidates >= self.tighten_at || self.cutoff.limit.is_infinite();
            if is_due || self.memory.pool.len() > self.affordable / 2 {
                self.tighten_at = self.stats.candidates * GROWTH;
                self.needs_scan = false;
                self.tighten(scratch)?;
                // The gap keeps a pool near the bound from being cleaned after every piece.
                self.needs_scan = self.memory.pool.len() > self.affordable / 8 * 3;
            }
            if self.needs_scan {
                break;
            }
        }
        Ok(())
    }
}
