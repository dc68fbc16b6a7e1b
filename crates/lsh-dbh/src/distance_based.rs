//! Distance-based hashing (Athitsos, Potamias, Papapetrou and Kollios, 2008), on the line
//! projections of FastMap (Faloutsos and Lin, 1995).
//!
//! The paper takes a random interval that holds half of the data, which is [`Interval::Random`].
//! The default cuts at the median instead.

use std::borrow::Borrow;
use std::fmt;

use lsh_core::{Family, Hasher, Metric, Points, Result, Seed, check};

use smallvec::{SmallVec, smallvec};

use crate::Interval;
use crate::pool::{Pool, square};

/// A point's position on the line from pivot a to pivot b, given its distances to them and the
/// distance between them. In Euclidean space it is the signed distance of its projection from a.
/// Pivots that coincide define no line.
#[must_use]
pub fn line_position(to_a: f64, to_b: f64, between: f64) -> Option<f64> {
    (between > 0.0).then(|| (to_a * to_a + between * between - to_b * to_b) / (2.0 * between))
}

/// Each function tells whether a point's [`line_position`] between two random pivots lies in an
/// [`Interval`] that holds half of the data. The family has no collision law: see
/// [`Tuner`](crate::Tuner).
///
/// # Example
///
/// ```
/// use lsh_dbh::{DistanceBased, DistanceFn, Family, Hasher, Interval, Seed};
///
/// let years: Vec<i32> = (1900..2000).collect();
/// let apart = DistanceFn::new(|a: &i32, b: &i32| f64::from(a.abs_diff(*b)));
/// let family = DistanceBased::new(apart, &years, 10, Interval::Random, Seed::new(1))?;
/// let hasher = family.draw(64, Seed::new(2))?;
/// let bits = |year| {
///     let mut bits = [0; 64];
///     hasher.hash(&year, &mut bits).map(|()| bits)
/// };
/// let equal = |a: [u64; 64], b: [u64; 64]| a.iter().zip(&b).filter(|(a, b)| a == b).count();
/// assert!(equal(bits(1930)?, bits(1931)?) > equal(bits(1930)?, bits(1980)?));
/// # Ok::<(), lsh_dbh::Error>(())
/// ```
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(
    feature = "serde",
    serde(bound(
        serialize = "P::Owned: serde::Serialize, M: serde::Serialize",
        deserialize = "P::Owned: serde::Deserialize<'de>, M: serde::Deserialize<'de>"
    ))
)]
pub struct DistanceBased<P: ToOwned + ?Sized, M> {
    pub(crate) metric: M,
    pool: Pool<P::Owned>,
    interval: Interval,
}

impl<P: ToOwned + ?Sized, M: Metric<P>> DistanceBased<P, M> {
    /// Draws a pool of `pivots` pivots from `points`, and measures a sample against them. Hashing
    /// then costs one distance call a pivot, however many functions are drawn.
    ///
    /// # Errors
    ///
    /// `pivots` is below 2 or too large, or a sampled point cannot be read or has no valid distance
    /// from a pivot.
    pub fn new(
        metric: M,
        points: &impl Points<Point = P>,
        pivots: usize,
        interval: Interval,
        seed: Seed,
    ) -> Result<Self> {
        Ok(Self { pool: Pool::new(&metric, points, pivots, seed)?, metric, interval })
    }

    /// The size of the pool, which is less than was asked for if distinct points are scarce.
    #[must_use]
    pub fn pivots(&self) -> usize {
        self.pool.pivots.len()
    }
}

impl<P, M> Family for DistanceBased<P, M>
where
    P: ToOwned<Owned: Send + Sync> + ?Sized,
    M: Metric<P> + Clone,
{
    type Point = P;
    type Hasher = DistanceBasedHasher<P, M>;

    fn draw(&self, functions: usize, seed: Seed) -> Result<Self::Hasher> {
        check::functions(functions)?;
        let mut random = seed.random();
        let (pivots, squares) = (self.pivots(), &self.pool.squares);
        let mut positions = Vec::new();
        let mut draw_cut = || {
            if pivots < 2 {
                return Cut { a: 0, b: 0, low: 0.0, high: 0.0 };
            }
            let a = random.below(pivots);
            let b = (a + 1 + random.below(pivots - 1)) % pivots;
            positions.clear();
            positions.extend(squares[a].iter().zip(&squares[b]).map(|(a, b)| a - b));
            positions.sort_unstable_by(f64::total_cmp);
            let (low, high) = self.interval.bounds(&positions, &mut random);
            Cut { a: a as u32, b: b as u32, low, high }
        };
        Ok(DistanceBasedHasher {
            metric: self.metric.clone(),
            pivots: self.pool.pivots.iter().map(|pivot| pivot.borrow().to_owned()).collect(),
            cuts: (0..functions).map(|_| draw_cut()).collect(),
        })
    }
}

/// One function. Its bounds are on d(x,a)² - d(x,b)², which orders points as their position on the
/// line does and needs no division.
#[derive(Debug, Clone, Copy)]
struct Cut {
    a: u32,
    b: u32,
    low: f64,
    high: f64,
}

/// Functions drawn from [`DistanceBased`].
pub struct DistanceBasedHasher<P: ToOwned + ?Sized, M> {
    metric: M,
    pivots: Vec<P::Owned>,
    cuts: Vec<Cut>,
}

impl<P, M> Hasher for DistanceBasedHasher<P, M>
where
    P: ToOwned<Owned: Send + Sync> + ?Sized,
    M: Metric<P>,
{
    type Point = P;

    fn functions(&self) -> usize {
        self.cuts.len()
    }

    fn hash(&self, point: &P, values: &mut [u64]) -> Result<()> {
        check::length(self.functions(), values.len())?;
        self.metric.check(point)?;
        let mut squares: SmallVec<[f64; 128]> = smallvec![0.0; self.pivots.len().max(1)];
        for (slot, pivot) in squares.iter_mut().zip(&self.pivots) {
            *slot = square(&self.metric, point, pivot.borrow())?;
        }
        for (value, cut) in values.iter_mut().zip(&self.cuts) {
            let position = squares[cut.a as usize] - squares[cut.b as usize];
            *value = u64::from((cut.low < position) & (position <= cut.high));
        }
        Ok(())
    }
}

impl<P: ToOwned<Owned: Clone> + ?Sized, M: Clone> Clone for DistanceBased<P, M> {
    fn clone(&self) -> Self {
        Self { metric: self.metric.clone(), pool: self.pool.clone(), interval: self.interval }
    }
}

impl<P: ToOwned<Owned: Clone> + ?Sized, M: Clone> Clone for DistanceBasedHasher<P, M> {
    fn clone(&self) -> Self {
        Self { metric: self.metric.clone(), pivots: self.pivots.clone(), cuts: self.cuts.clone() }
    }
}

impl<P: ToOwned + ?Sized, M> fmt::Debug for DistanceBased<P, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DistanceBased")
            .field("pivots", &self.pool.pivots.len())
            .field("interval", &self.interval)
            .finish_non_exhaustive()
    }
}

impl<P: ToOwned + ?Sized, M> fmt::Debug for DistanceBasedHasher<P, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DistanceBasedHasher")
            .field("pivots", &self.pivots.len())
            .field("functions", &self.cuts.len())
            .finish_non_exhaustive()
    }
}
