//! One family of two values for each vector metric.

use std::f64::consts::PI;
use std::fmt;
use std::marker::PhantomData;

use lsh_angular::SparseHyperplane;
use lsh_core::{CollisionLaw, Family, Hasher, Result, Seed};
use serde::{Deserialize, Serialize};

use super::cuts::Cuts;
use super::vectors::{Drawn, Vectors};

/// How a vector becomes a random bit. The order of the variants is part of the file format.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Scheme {
    /// The side of a hyperplane, for cosine.
    Hyperplanes,
    /// The parity of a Gaussian projection's bucket of this width, for Euclidean distance.
    Gaussian(f64),
    /// The same with a Cauchy projection, for Manhattan distance.
    Cauchy(f64),
    /// For Manhattan distance between dense vectors.
    Cuts(Cuts),
}

impl Scheme {
    /// The probability to plan for, so that all but about one seed in 1,000 deliver `recall`.
    ///
    /// Pairs that differ by the same vector are equally far apart under each projection, so they
    /// share the luck of the draw. That is about a fifth of the variance in their differing bits
    /// under Gaussian projections, and almost half under the heavy tails of Cauchy ones.
    pub(super) fn for_a_poor_draw(self, recall: f64) -> f64 {
        let miss = 1.0 - recall;
        1.0 - match self {
            Self::Gaussian(_) => miss / 2.0,
            // The floor keeps a recall that is nearly 1 from rounding to an exact scan.
            Self::Cauchy(_) => miss * (miss.sqrt() / 4.0).max(0.01),
            Self::Hyperplanes | Self::Cuts(_) => return recall,
        }
    }

    /// At least the probability that a bit differs between two points `distance` apart.
    pub(super) fn difference(self, distance: f64) -> f64 {
        match self {
            Self::Hyperplanes => 1.0 - SparseHyperplane.collision_probability(distance),
            Self::Gaussian(width) => {
                let frequency = PI * distance / width;
                let first = libm::exp(-frequency * frequency / 2.0);
                let eighth_power = (0..3).fold(first, |power, _| power * power);
                parity_difference(first, eighth_power, eighth_power)
            }
            Self::Cauchy(width) => {
                let first = libm::exp(-PI * distance / width.abs());
                parity_difference(first, first * first, 1.0)
            }
            Self::Cuts(cuts) => cuts.difference(distance),
        }
    }
}

/// Two projections x widths apart differ in parity with a probability that is a triangle wave in x.
/// This is the mean of that wave's Fourier series, which needs the characteristic function of x at
/// pi, 3 pi, 5 pi and so on. That starts at `value` and shrinks by `factor`, which shrinks by `decay`.
///
/// The terms left out leave at least 0.003 too much near 0, which covers rounding in a projection.
fn parity_difference(mut value: f64, mut factor: f64, decay: f64) -> f64 {
    let mut sum = 0.0;
    for odd in (1..64).step_by(2) {
        sum += value / f64::from(odd * odd);
        (value, factor) = (value * factor, factor * decay);
        if value < 1e-9 {
            break;
        }
    }
    0.5 - 4.0 / (PI * PI) * sum
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Hyperplanes => f.write_str("hyperplanes"),
            Self::Gaussian(width) => write!(f, "Gaussian of width {width:.2e}"),
            Self::Cauchy(width) => write!(f, "Cauchy of width {width:.2e}"),
            Self::Cuts(cuts) => cuts.fmt(f),
        }
    }
}

/// A scheme as a family. Drawing from it checks its parameters.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct Bits<V> {
    scheme: Scheme,
    dimension: Option<usize>,
    vectors: PhantomData<fn(&V)>,
}

impl<V> Bits<V> {
    pub(super) fn new(scheme: Scheme, dimension: Option<usize>) -> Self {
        Self { scheme, dimension, vectors: PhantomData }
    }
}

impl<V> Clone for Bits<V> {
    fn clone(&self) -> Self {
        Self::new(self.scheme, self.dimension)
    }
}

impl<V: Vectors> Family for Bits<V> {
    type Point = V::Point;
    type Hasher = LowestBit<V::Point>;

    fn draw(&self, functions: usize, seed: Seed) -> Result<Self::Hasher> {
        V::draw(self.scheme, self.dimension.unwrap_or(0), functions, seed).map(LowestBit)
    }
}

impl<V> CollisionLaw for Bits<V> {
    fn collision_probability(&self, distance: f64) -> f64 {
        1.0 - self.scheme.difference(distance)
    }
}

pub(super) struct LowestBit<P: ?Sized>(Drawn<P>);

impl<P: ?Sized> Hasher for LowestBit<P> {
    type Point = P;

    fn functions(&self) -> usize {
        self.0.functions()
    }

    fn hash(&self, point: &P, values: &mut [u64]) -> Result<()> {
        self.0.hash(point, values).map(|()| values.iter_mut().for_each(|value| *value &= 1))
    }

    fn hash_batch(&self, points: &[&P], values: &mut [u64]) -> Result<()> {
        self.0.hash_batch(points, values).map(|()| values.iter_mut().for_each(|value| *value &= 1))
    }
}

#[cfg(test)]
mod tests {
    use lsh_core::{Matrix, Metric, Ragged, SparseEntry};

    use super::*;

    const FUNCTIONS: usize = 40_000;
    /// Five standard errors at most: a false alarm has a probability below one in a million.
    const NOISE: f64 = 0.0125;

    fn observed<V: Vectors>(scheme: Scheme, a: &V::Point, b: &V::Point) -> f64 {
        let hasher = Bits::<V>::new(scheme, Some(20)).draw(FUNCTIONS, Seed::new(3)).unwrap();
        let mut values = vec![0; 2 * FUNCTIONS];
        hasher.hash_batch(&[a, b], &mut values).unwrap();
        let (a, b) = values.split_at(FUNCTIONS);
        a.iter().zip(b).filter(|(a, b)| a != b).count() as f64 / FUNCTIONS as f64
    }

    #[test]
    fn bits_differ_as_their_law_says() {
        let mut random = Seed::new(1).random();
        let origin: Vec<f32> = (0..20).map(|_| random.gaussian() as f32 * 5.0).collect();
        let sparse = |point: &[f32]| -> Vec<_> {
            point.iter().zip(0..).map(|(&value, index)| SparseEntry { index, value }).collect()
        };
        for step in [0.0, 0.05, 0.3, 1.0] {
            let moved: Vec<f32> =
                origin.iter().map(|x| x + step * random.uniform() as f32).collect();
            for (scheme, metric) in [
                (Scheme::Gaussian(3.0), crate::Metric::Euclidean),
                (Scheme::Cauchy(20.0), crate::Metric::Manhattan),
                (Scheme::Cuts(Cuts::new(20, 4.0, 0.15)), crate::Metric::Manhattan),
            ] {
                let law = scheme.difference(Matrix::distance(metric).distance(&origin, &moved));
                let mut rates = vec![observed::<Matrix<f32>>(scheme, &origin, &moved)];
                if !matches!(scheme, Scheme::Cuts(_)) {
                    let (a, b) = (sparse(&origin), sparse(&moved));
                    rates.push(observed::<Ragged<SparseEntry>>(scheme, &a, &b));
                }
                for rate in rates {
                    assert!((rate - law).abs() < NOISE, "{scheme} at {step}: {rate}, not {law}");
                }
            }
        }
    }

    #[test]
    fn the_law_of_cuts_is_a_bound_when_one_coordinate_differs_by_many_cuts() {
        let scheme = Scheme::Cuts(Cuts::new(20, 4.0, 0.15));
        for gap in [1.0, 3.0, 7.0, 30.0, 1e20] {
            let mut moved = [0.0; 20];
            moved[7] = gap;
            let rate = observed::<Matrix<f32>>(scheme, &[0.0; 20], &moved);
            assert!(rate < scheme.difference(gap.into()) + NOISE, "{rate} at {gap}");
        }
    }
}
