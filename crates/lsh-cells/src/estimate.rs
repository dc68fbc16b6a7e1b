//! Estimating a query's distances to the points of a cell from their sketches, with the estimator
//! of RaBitQ (Gao and Long, 2024).
//!
//! The paper verifies whatever a fixed error bound cannot rule out. Here the number of standard
//! deviations is calibrated for the recall.

use lsh_simd::{Backend, UnpackedSigns};

use crate::blocks::{Fields, LANES, Run};
use crate::centres::Centres;
use crate::line::{Buffer, Line};
use crate::partition::{Place, Size};
use crate::route::Stop;
use crate::select::bound_of_least;
use crate::tables::{ACROSS, Tables};

/// A query this many times nearer to a centre than to the origin gets tables of its residual,
/// since the rounding of its own coordinates would drown the distances within the cell.
const LOCAL: f32 = 4.0;

/// A point that its sketch does not rule out.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Candidate {
    pub(crate) id: u32,
    /// Of the squared distance.
    pub(crate) estimate: f32,
    scale: f32,
    /// The part of the error that comes from rounding the query and the centre.
    rounding: f32,
}

impl Candidate {
    /// The most that the estimate's standard deviation can be if the point is within `limit`. Only
    /// the part of the query that lies across the residual adds error, and it is no longer than
    /// the distance.
    #[inline]
    pub(crate) fn deviation(&self, limit: f32) -> f32 {
        self.scale * ACROSS * limit + self.rounding
    }

    /// Whether the estimate is more than `deviations` beyond `limit`. Nothing is beyond infinity.
    #[inline]
    pub(crate) fn is_beyond(&self, limit: f32, deviations: f32) -> bool {
        self.estimate - deviations * self.deviation(limit) > limit * limit
    }

    /// Sorts by estimate, then by id.
    #[inline]
    pub(crate) fn order(&self) -> i64 {
        let bits = self.estimate.to_bits() as i32;
        i64::from(bits ^ ((bits >> 31) as u32 >> 1) as i32) << 32 | i64::from(self.id)
    }
}

/// A limit, and by how many standard deviations an estimate may pass it and still be verified.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cutoff {
    pub(crate) limit: f32,
    pub(crate) deviations: f32,
}

/// A query as one cell sees it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Aim {
    is_local: bool,
    /// The squared distance to the cell's centre, and its standard deviation.
    to_centre: f32,
    doubt: f32,
}

impl Aim {
    /// For a cell whose centre is where the tables' vector starts.
    pub(crate) fn at_origin(tables: &Tables) -> Self {
        Self { is_local: false, to_centre: tables.square, doubt: 0.0 }
    }

    /// Whether the cell needs tables of the query's residual.
    #[inline]
    pub(crate) fn is_local(query: Size, stop: Stop) -> bool {
        (LOCAL * stop.distance()) * (LOCAL * stop.distance()) < query.square
    }

    #[inline]
    pub(crate) fn new(query: Size, centres: &Centres, stop: Stop) -> Self {
        let (distance, step) = (stop.distance(), centres.step(stop.cell()));
        let variance = (query.step * query.step + step * step) / 12.0;
        let to_centre = distance * distance - variance * centres.length() as f32;
        Self { is_local: false, to_centre, doubt: 2.0 * distance * variance.sqrt() }
    }

    #[inline(always)]
    fn candidate(
        self,
        run: Run<'_>,
        products: &[[f32; LANES]],
        slot: usize,
        noise: f32,
    ) -> Candidate {
        let (Fields { scales, bases, squares, ids }, lane) =
            (run.fields(slot / LANES), slot % LANES);
        let (scale, base) = (scales[lane], if self.is_local { squares } else { bases }[lane]);
        let estimate = self.to_centre + base - scale * products[slot / LANES][lane];
        Candidate { id: ids[lane], estimate, scale, rounding: scale * noise + self.doubt }
    }
}

/// Where the signs of a run are read from.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Source<'a> {
    /// From memory, and these lines after them.
    Before(&'a [Line]),
    /// From the estimator, which has [unpacked](Estimator::unpack) them.
    Unpacked,
    /// From nowhere, since the estimator has just found the [best](Estimator::best) of this run.
    Estimated,
}

/// Estimates a piece of a cell at a time.
#[derive(Debug, Default)]
pub(crate) struct Estimator {
    local: Tables,
    residual: Buffer,
    products: Buffer,
    estimates: Buffer,
    passed: Buffer,
    slots: Vec<u32>,
    unpacked: UnpackedSigns,
}

impl Estimator {
    /// The aim holds until the next call.
    pub(crate) fn aim_locally(&mut self, place: &Place<'_>, centres: &Centres, stop: Stop) -> Aim {
        let residual = self.residual.take(place.embedded.len());
        centres.residual(stop.cell(), place.embedded, residual);
        self.local.set(residual);
        Aim { is_local: true, ..Aim::at_origin(&self.local) }
    }

    /// Prepares `run` for several queries, and starts to load `next`.
    pub(crate) fn unpack(&mut self, run: Run<'_>, next: &[Line]) {
        self.unpacked.set(run.own_lines(), run.stride, run.length(), bytemuck::cast_slice(next));
    }

    /// Appends each point of `run` that is not beyond the cutoff.
    #[inline]
    pub(crate) fn filter(
        &mut self,
        (tables, aim): (&Tables, Aim),
        (run, source): (Run<'_>, Source<'_>),
        Cutoff { limit, deviations }: Cutoff,
        passing: &mut Vec<Candidate>,
    ) {
        let tables = if aim.is_local { &self.local } else { tables };
        let margin = deviations * (ACROSS * limit + tables.noise);
        let most = limit * limit - aim.to_centre + deviations * aim.doubt;
        let (products, signs) = (self.products.take(run.blocks()), run.signs(aim.is_local));
        let passed = self.passed.take(run.blocks().next_multiple_of(4));
        match source {
            Source::Before(next) => tables.signs.screen(
                signs.before(bytemuck::cast_slice(next)),
                (margin, most),
                products,
                passed,
            ),
            Source::Unpacked => tables.signs.screen(
                signs.unpacked(&self.unpacked),
                (margin, most),
                products,
                passed,
            ),
            Source::Estimated => signs.test((margin, most), products, passed),
        }
        self.slots.clear();
        // Four blocks at a time, since most have no point that passes.
        for (four, first) in passed.as_chunks::<4>().0.iter().zip((0..).step_by(4 * LANES)) {
            let bits = four.iter().rev().fold(0, |bits, &block| bits << LANES | u64::from(block));
            let mut bits = bits & u64::MAX >> (first + 4 * LANES).saturating_sub(run.points);
            while bits != 0 {
                self.slots.push(first as u32 + bits.trailing_zeros());
                bits &= bits - 1;
            }
        }
        passing.extend(
            self.slots
                .iter()
                .map(|&slot| aim.candidate(run, products, slot as usize, tables.noise)),
        );
    }

    /// Appends the `count` points of `run` with the least estimates, and perhaps a few more.
    pub(crate) fn best(
        &mut self,
        (tables, aim): (&Tables, Aim),
        (run, next): (Run<'_>, &[Line]),
        count: usize,
        passing: &mut Vec<Candidate>,
    ) {
        let tables = if aim.is_local { &self.local } else { tables };
        let (products, estimates) =
            (self.products.take(run.blocks()), self.estimates.take::<[f32; LANES]>(run.blocks()));
        tables.signs.screen(
            run.signs(aim.is_local).before(bytemuck::cast_slice(next)),
            (0.0, 0.0),
            products,
            self.passed.take(run.blocks()),
        );
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for (block, (estimates, &products)) in
                    estimates.iter_mut().zip(&*products).enumerate()
                {
                    let fields = run.fields(block);
                    let (scales, mut values) =
                        (*fields.scales, *if aim.is_local { fields.squares } else { fields.bases });
                    for lane in 0..LANES {
                        values[lane] -= scales[lane] * products[lane];
                    }
                    *estimates = values;
                }
            },
        );
        let estimates = &estimates.as_flattened()[..run.points];
        self.slots.clear();
        lsh_simd::positions_not_above(estimates, bound_of_least(estimates, count), &mut self.slots);
        passing.extend(
            self.slots
                .iter()
                .map(|&slot| aim.candidate(run, products, slot as usize, tables.noise)),
        );
    }
}
