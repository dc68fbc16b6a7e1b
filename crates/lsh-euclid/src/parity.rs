//! The parity of a p-stable projection's bucket: universal quantisation (Boufounos, 2012).

use std::f64::consts::PI;

use lsh_core::{CollisionLaw, Family, Hasher, Result, Seed};

use crate::{PStable, SparsePStable};

/// How often the parities of two points agree, which does not depend on their dimension. The law
/// is a lower bound.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ParityLaw {
    p: f64,
    width: f64,
}

impl ParityLaw {
    /// For the Lp distance, 0 < `p` <= 2, and buckets of this `width`.
    #[must_use]
    pub fn new(p: f64, width: f64) -> Self {
        Self { p, width }
    }

    /// The width at which parities best tell apart Lp distances near `distance`.
    #[must_use]
    pub fn width_for(p: f64, distance: f64) -> f64 {
        /// The best width is about that at which (pi distance / width)^p is this.
        const BEST_EXPONENT: f64 = 0.6;
        match p {
            2.0 => 3.0 * distance,
            1.0 => 5.0 * distance,
            _ => (PI * distance / libm::pow(BEST_EXPONENT, p.recip())).min(1e300),
        }
    }

    /// The family for dense vectors.
    ///
    /// # Errors
    ///
    /// The dimension, p or the width is out of range.
    pub fn dense(self, dimension: usize) -> Result<Parity<PStable>> {
        Ok(Parity { buckets: PStable::new(dimension, self.p, self.width)?, law: self })
    }

    /// The family for sparse vectors.
    ///
    /// # Errors
    ///
    /// p or the width is out of range.
    pub fn sparse(self) -> Result<Parity<SparsePStable>> {
        Ok(Parity { buckets: SparsePStable::new(self.p, self.width)?, law: self })
    }

    /// The probability to plan for, so that all but about one seed in 1,000 deliver `recall`.
    ///
    /// Pairs that differ by the same vector are equally far apart under each projection, so they
    /// share the luck of the draw. That is about a fifth of the variance in their differing bits
    /// under Gaussian projections, almost half under the heavy tails of Cauchy ones, and up to two
    /// thirds as p falls to 0.
    #[must_use]
    pub fn for_a_poor_draw(self, recall: f64) -> f64 {
        let miss = 1.0 - recall;
        // The floor keeps a recall that is nearly 1 from rounding to an exact scan.
        let heavy = miss * (miss.sqrt() / 4.0).max(0.01);
        1.0 - match self.p {
            2.0.. => miss / 2.0,
            1.0.. => heavy,
            _ => heavy / 3.0,
        }
    }
}

impl CollisionLaw for ParityLaw {
    /// Two projections x widths apart differ in parity with a probability that is a triangle wave in
    /// x. The mean of that wave's Fourier series needs the characteristic function of x at pi, 3 pi,
    /// 5 pi and so on. The terms left out take at least 0.003 from the result near 0, which covers
    /// rounding in a projection.
    fn collision_probability(&self, distance: f64) -> f64 {
        let frequency = (PI * distance / self.width).abs();
        // The characteristic function starts at `value` and shrinks by `factor`, which shrinks by
        // `decay`. Other p have no such recurrence.
        let (mut value, mut factor, decay) = if self.p == 2.0 {
            let first = libm::exp(-frequency * frequency / 2.0);
            let eighth_power = (0..3).fold(first, |power, _| power * power);
            (first, eighth_power, eighth_power)
        } else {
            let first = libm::exp(-frequency);
            (first, first * first, 1.0)
        };
        let mut sum = 0.0;
        for odd in (1..64).step_by(2).map(f64::from) {
            if self.p != 1.0 && self.p != 2.0 {
                value = libm::exp(-libm::pow(odd * frequency, self.p));
            }
            sum += value / (odd * odd);
            if value < 1e-9 {
                break;
            }
            (value, factor) = (value * factor, factor * decay);
        }
        0.5 + 4.0 / (PI * PI) * sum
    }
}

/// A family of two values, made by a [`ParityLaw`].
#[derive(Debug, Clone)]
pub struct Parity<F> {
    buckets: F,
    law: ParityLaw,
}

impl<F: Family> Family for Parity<F> {
    type Point = F::Point;
    type Hasher = ParityHasher<F::Hasher>;

    fn draw(&self, functions: usize, seed: Seed) -> Result<Self::Hasher> {
        self.buckets.draw(functions, seed).map(ParityHasher)
    }
}

impl<F> CollisionLaw for Parity<F> {
    fn collision_probability(&self, distance: f64) -> f64 {
        self.law.collision_probability(distance)
    }
}

/// Functions drawn from [`Parity`].
#[derive(Debug, Clone)]
pub struct ParityHasher<H>(H);

impl<H: Hasher> Hasher for ParityHasher<H> {
    type Point = H::Point;

    fn functions(&self) -> usize {
        self.0.functions()
    }

    fn hash(&self, point: &H::Point, values: &mut [u64]) -> Result<()> {
        self.0.hash(point, values).map(|()| values.iter_mut().for_each(|value| *value &= 1))
    }

    fn hash_batch(&self, points: &[&H::Point], values: &mut [u64]) -> Result<()> {
        self.0.hash_batch(points, values).map(|()| values.iter_mut().for_each(|value| *value &= 1))
    }
}
