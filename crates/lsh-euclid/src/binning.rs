//! Random binning (Rahimi and Recht, 2007), with the pitches that give the Laplacian kernel.
//!
//! The paper makes each cell a feature. Here the cell's coordinates are hashed into one value.

use lsh_core::{CollisionLaw, Family, Hasher, Result, Seed, check};
use lsh_simd::Backend;

use crate::buckets::nearest_whole;

/// The cell of a random grid, for the Manhattan distance. Points collide with probability
/// exp(-distance / mean gap).
///
/// That is the law of cutting each axis at exponential gaps. Evenly spaced cuts give the same law
/// without a list of them, when their pitch is the sum of two such gaps and their shift is uniform.
///
/// # Example
///
/// ```
/// use lsh_euclid::{Family, Hasher, RandomBinning, Seed};
///
/// let hasher = RandomBinning::new(2, 10.0)?.draw(200, Seed::new(1))?;
/// let (mut a, mut b) = ([0; 200], [0; 200]);
/// hasher.hash(&[0.0, 0.0], &mut a)?;
/// hasher.hash(&[3.0, 4.0], &mut b)?;
/// // exp(-7/10) is about a half.
/// let equal = a.iter().zip(&b).filter(|(a, b)| a == b).count();
/// assert!((75..125).contains(&equal));
/// # Ok::<(), lsh_euclid::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Unchecked"))]
pub struct RandomBinning {
    dimension: usize,
    mean_gap: f64,
}

impl RandomBinning {
    /// The family for vectors of `dimension` coordinates.
    ///
    /// # Errors
    ///
    /// `dimension` is not from 1 to 2^20, or `mean_gap` is not finite and above 0.
    pub fn new(dimension: usize, mean_gap: f64) -> Result<Self> {
        check::dimension(dimension)?;
        check::positive("the mean gap", mean_gap)?;
        Ok(Self { dimension, mean_gap })
    }
}

#[cfg(feature = "serde")]
#[derive(serde::Deserialize)]
struct Unchecked {
    dimension: usize,
    mean_gap: f64,
}

#[cfg(feature = "serde")]
impl TryFrom<Unchecked> for RandomBinning {
    type Error = lsh_core::Error;

    fn try_from(stored: Unchecked) -> Result<Self> {
        Self::new(stored.dimension, stored.mean_gap)
    }
}

impl Family for RandomBinning {
    type Point = [f32];
    type Hasher = RandomBinningHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<RandomBinningHasher> {
        check::functions_of_size(functions, self.dimension * size_of::<[f32; 2]>())?;
        let mut random = seed.random();
        let grids = 0..functions * self.dimension;
        let pitches = grids.clone().map(|_| -libm::log(random.uniform() * random.uniform()));
        Ok(RandomBinningHasher {
            per_unit: self.mean_gap.recip().min(f64::MAX),
            cuts_per_gap: pitches.map(|pitch| pitch.recip() as f32).collect(),
            shifts: grids.map(|_| random.uniform() as f32).collect(),
            multipliers: (0..self.dimension).map(|_| random.word() | 1).collect(),
        })
    }
}

impl CollisionLaw for RandomBinning {
    fn collision_probability(&self, distance: f64) -> f64 {
        libm::exp(-distance.abs() / self.mean_gap)
    }
}

/// Functions drawn from [`RandomBinning`].
#[derive(Debug, Clone)]
pub struct RandomBinningHasher {
    per_unit: f64,
    /// This and `shifts` hold every function's value for the first axis, then for the next.
    cuts_per_gap: Vec<f32>,
    shifts: Vec<f32>,
    /// A value is the sum of the cell's coordinates times these.
    multipliers: Vec<u64>,
}

impl Hasher for RandomBinningHasher {
    type Point = [f32];

    fn functions(&self) -> usize {
        self.shifts.len() / self.multipliers.len()
    }

    fn hash(&self, point: &[f32], values: &mut [u64]) -> Result<()> {
        check::length(self.functions(), values.len())?;
        check::length(self.multipliers.len(), point.len())?;
        check::finite(point)?;
        values.fill(0);
        let grids = self.cuts_per_gap.chunks(values.len()).zip(self.shifts.chunks(values.len()));
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for ((&x, &multiplier), (cuts, shifts)) in
                    point.iter().zip(&self.multipliers).zip(grids)
                {
                    let gaps = f64::from(x) * self.per_unit;
                    for ((value, &cuts), &shift) in values.iter_mut().zip(cuts).zip(shifts) {
                        let cell = nearest_whole(gaps * f64::from(cuts) + f64::from(shift));
                        *value = value.wrapping_add(cell.wrapping_mul(multiplier));
                    }
                }
            },
        );
        Ok(())
    }
}
