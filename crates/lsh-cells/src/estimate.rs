//! Estimating a query's distances to the points of a cell from their sketches, with the estimator
//! of RaBitQ (Gao and Long, 2024).
//!
//! The paper verifies whatever a fixed error bound cannot rule out. Here the number of standard
//! deviations is calibrated for the recall.

use lsh_simd::{Backend, SignTables};

use crate::blocks::{Fields, LANES, Run};
use crate::centres::Centres;
use crate::line::{Buffer, Line};
use crate::partition::Place;

/// The root of 1 - 2 / pi: the share of a vector of signs that lies across the vector it stands for.
const ACROSS: f32 = 0.603;
/// A query this many times nearer to a centre than to the origin gets tables of its residual,
/// since the rounding of its own coordinates would drown the distances within the cell.
const LOCAL: f32 = 4.0;

/// A point that its sketch does not rule out.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Candidate {
    pub(crate) id: u32,
    /// Of its cell among the query's, from 0.
    pub(crate) rank: u32,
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
}

/// One query's tables, aimed at one cell at a time.
#[derive(Debug, Default)]
pub(crate) struct Estimator {
    shared: SignTables,
    local: SignTables,
    is_local: bool,
    rank: u32,
    /// The squared distance to the cell's centre, and its standard deviation.
    to_centre: (f32, f32),
    residual: Buffer,
    products: Buffer,
    bounds: Buffer,
    passed: Vec<u32>,
}

impl Estimator {
    pub(crate) fn start(&mut self, place: &Place<'_>) {
        self.shared.set(place.embedded);
    }

    pub(crate) fn aim(&mut self, place: &Place<'_>, centres: &Centres, cell: usize, rank: usize) {
        (self.rank, self.is_local) = (rank as u32, false);
        if cell == centres.len() {
            self.to_centre = (lsh_simd::dot(place.embedded, place.embedded), 0.0);
            return;
        }
        let (distance, length) = (place.distance(cell), place.embedded.len());
        if (LOCAL * distance) * (LOCAL * distance) < place.square {
            let residual = self.residual.take(length);
            centres.residual(cell, place.embedded, residual);
            self.local.set(residual);
            (self.to_centre, self.is_local) = ((lsh_simd::dot(residual, residual), 0.0), true);
        } else {
            let variance =
                (place.step * place.step + centres.step(cell) * centres.step(cell)) / 12.0;
            let square = distance * distance - variance * length as f32;
            self.to_centre = (square, 2.0 * distance * variance.sqrt());
        }
    }

    /// Hands over each point of `run` whose estimate is at most `deviations` beyond `limit`.
    #[inline]
    pub(crate) fn filter(
        &mut self,
        run: Run<'_>,
        next: &[Line],
        (limit, deviations): (f32, f32),
        mut keep: impl FnMut(Candidate),
    ) {
        let (tables, is_local) =
            (if self.is_local { &self.local } else { &self.shared }, self.is_local);
        let products: &mut [[f32; LANES]] = self.products.take(run.blocks());
        let bounds: &mut [[f32; LANES]] = self.bounds.take(run.blocks());
        tables.products(
            bytemuck::cast_slice(run.lines),
            bytemuck::cast_slice(next),
            run.stride,
            products,
        );
        let (noise, (to_centre, doubt)) = (tables.noise(), self.to_centre);
        let margin = deviations * (ACROSS * limit + noise);
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for (block, (bounds, &products)) in bounds.iter_mut().zip(&*products).enumerate() {
                    let Fields { scales, bases, squares, .. } = run.fields(block);
                    let (scales, mut values) = (*scales, *if is_local { squares } else { bases });
                    for lane in 0..LANES {
                        values[lane] -= scales[lane] * (products[lane] + margin);
                    }
                    *bounds = values;
                }
            },
        );
        self.passed.clear();
        let most = limit * limit - to_centre + deviations * doubt;
        lsh_simd::positions_not_above(&bounds.as_flattened()[..run.points], most, &mut self.passed);
        for &slot in &self.passed {
            let (block, lane) = (slot as usize / LANES, slot as usize % LANES);
            let Fields { scales, bases, squares, ids } = run.fields(block);
            let (scale, base) = (scales[lane], if is_local { squares } else { bases }[lane]);
            let estimate = to_centre + base - scale * products[block][lane];
            let rounding = scale * noise + doubt;
            keep(Candidate { id: ids[lane], rank: self.rank, estimate, scale, rounding });
        }
    }
}
