//! Cutting projections into buckets of one width, for the dense and the sparse family alike.

use lsh_core::{Alternative, Seed};

/// Adding this leaves no digits after the point in a number below 2^51.
const ROUNDER: f64 = (3_u64 << 51) as f64;

/// The nearest whole number in two's complement. Past 2^51 the result is no longer that number,
/// but unlike a cast it does not saturate: distant positions keep distinct values.
#[inline(always)]
pub(crate) fn nearest_whole(position: f64) -> u64 {
    (position + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits())
}

/// The width and the random offsets of floor((v.x + t)/w).
#[derive(Debug, Clone)]
pub(crate) struct Buckets {
    per_unit: f64,
    /// t/w - 1/2 for each function, so that rounding to the nearest takes the floor.
    offsets: Vec<f64>,
}

impl Buckets {
    pub(crate) fn draw(functions: usize, width: f64, seed: Seed) -> Self {
        let mut random = seed.random();
        let offsets = (0..functions).map(|_| random.uniform() - 0.5).collect();
        Self { per_unit: width.recip().min(f64::MAX), offsets }
    }

    pub(crate) fn functions(&self) -> usize {
        self.offsets.len()
    }

    #[inline(always)]
    fn positions<T: Copy + Into<f64>>(
        &self,
        first: usize,
        projections: &[T],
    ) -> impl Iterator<Item = f64> {
        let pairs = projections.iter().zip(&self.offsets[first..]);
        pairs.map(|(&projection, offset)| projection.into() * self.per_unit + offset)
    }

    /// Writes the buckets of the projections of the functions from `first` on.
    #[inline(always)]
    pub(crate) fn assign<T: Copy + Into<f64>>(
        &self,
        first: usize,
        projections: &[T],
        values: &mut [u64],
    ) {
        for (value, position) in values[first..].iter_mut().zip(self.positions(first, projections))
        {
            *value = nearest_whole(position);
        }
    }

    /// Appends the two buckets beside each, the nearer first. The cost is the squared distance to
    /// the boundary, in widths (Lv, Josephson, Wang, Charikar and Li, 2007).
    pub(crate) fn push_neighbours<T: Copy + Into<f64>>(
        &self,
        first: usize,
        projections: &[T],
        alternatives: &mut Vec<Alternative>,
    ) {
        alternatives.reserve(2 * projections.len());
        for (function, position) in (first as u32..).zip(self.positions(first, projections)) {
            let bucket = nearest_whole(position);
            let from_middle = position - (position + ROUNDER - ROUNDER);
            let step = if from_middle < 0.0 { -1 } else { 1 };
            let near = 0.5 - from_middle.abs().min(0.5) as f32;
            alternatives.extend([(step, near), (-step, 1.0 - near)].map(|(step, gap)| {
                Alternative { function, value: bucket.wrapping_add_signed(step), cost: gap * gap }
            }));
        }
    }
}
