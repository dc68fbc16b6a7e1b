//! A space cut into cells, and where points fall in it.

use lsh_core::{Result, Seed};
use lsh_simd::position_of_least;

use crate::Distance;
use crate::centres::{self, Centres, Rounded};
use crate::line::Buffer;
use crate::options::Progress;
use crate::space::{Embedding, Space};
use crate::train::train;

/// Points whose embeddings stay in the cache while their cells are found.
const TOGETHER: usize = 16;

#[derive(Debug, Clone)]
pub(crate) struct Partition {
    pub(crate) space: Space,
    pub(crate) centres: Centres,
}

/// Memory that [`Partition::locate`] reuses.
#[derive(Debug, Default)]
pub(crate) struct Locator {
    embedded: Buffer,
    rounded: Rounded,
    products: Vec<i32>,
}

/// Where one point lies.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Place<'a> {
    pub(crate) embedding: Embedding,
    pub(crate) embedded: &'a [f32],
    /// The nearest cell.
    pub(crate) home: usize,
    /// For each cell, the squared distance to its centre, less `square`.
    pub(crate) scores: &'a [f32],
    /// The squared length of the rounded point.
    pub(crate) square: f32,
    /// What the coordinates were rounded to multiples of.
    pub(crate) step: f32,
}

impl Place<'_> {
    /// The distance to a centre, as far as bytes tell it.
    #[inline]
    pub(crate) fn distance(&self, cell: usize) -> f32 {
        (self.scores[cell] + self.square).max(0.0).sqrt()
    }

    /// How much rounding can add to the distance from this point to a near one.
    #[inline]
    pub(crate) fn rounding(&self) -> f32 {
        self.step * (self.embedded.len() as f32 / 3.0).sqrt()
    }
}

impl Partition {
    /// At least 1 and at most `cells` cells for `sample`, which is in random order.
    pub(crate) fn train(
        (distance, width): (Distance, usize),
        sample: &[&[f32]],
        cells: usize,
        seed: Seed,
        progress: Progress<'_>,
    ) -> Result<Self> {
        let space = Space::fit(distance, width, sample, seed.derive(0))?;
        Ok(Self { centres: train(&space, sample, cells, seed.derive(1), progress)?, space })
    }

    /// Calls `visit` with the position and the place of each point in turn.
    pub(crate) fn locate<'a>(
        &self,
        mut points: impl ExactSizeIterator<Item = &'a [f32]>,
        Locator { embedded, rounded, products }: &mut Locator,
        mut visit: impl FnMut(usize, &Place<'_>) -> Result<()>,
    ) -> Result<()> {
        let (length, count) = (self.space.length(), points.len());
        for first in (0..count).step_by(TOGETHER) {
            let embedded = embedded.take(TOGETHER.min(count - first) * length);
            let mut outcomes = [Embedding::Placed; TOGETHER];
            rounded.clear();
            let slots = embedded.chunks_exact_mut(length).zip(&mut outcomes);
            for ((embedded, outcome), point) in slots.zip(points.by_ref()) {
                *outcome = self.space.embed(point, embedded);
                rounded.push(embedded);
            }
            for (at, scores) in
                self.centres.score(&rounded.bytes, &rounded.steps, products).enumerate()
            {
                let (range, step) = (at * length..(at + 1) * length, rounded.steps[at]);
                let place = Place {
                    embedding: outcomes[at],
                    square: centres::square(&rounded.bytes[range.clone()], step),
                    embedded: &embedded[range],
                    home: position_of_least(scores).unwrap_or(0),
                    scores,
                    step,
                };
                visit(first + at, &place)?;
            }
        }
        Ok(())
    }
}
