//! p-stable projections of dense vectors (Datar, Immorlica, Indyk and Mirrokni, 2004).
//!
//! A function takes O(d) time. Multi-probe is query-directed (Lv, Josephson, Wang, Charikar and Li,
//! 2007): it tries first the adjacent buckets whose borders are nearest.

use lsh_core::{Alternative, CollisionLaw, Error, Family, Hasher, MultiProbe, Result, Seed, check};
use lsh_simd::{Backend, Projection};

use smallvec::{SmallVec, smallvec};

use crate::buckets::Buckets;
use crate::stable::Stable;

/// Points projected together, so that each row of the matrix is loaded once for all of them.
const BATCH: usize = 32;

/// floor((v.x + t)/w), where v has p-stable entries and t is uniform in [0, w). A value is the
/// bucket's number as an `i64`, cast to `u64`.
///
/// Projections are taken in `f32` while its rounding stays within about a hundredth of a bucket,
/// and in `f64` for points farther from the origin, so the data need not be centred.
///
/// # Example
///
/// ```
/// use lsh_euclid::{Family, Hasher, PStable, Seed};
///
/// let hasher = PStable::gaussian(2, 20.0)?.draw(200, Seed::new(1))?;
/// let (mut a, mut b) = ([0; 200], [0; 200]);
/// hasher.hash(&[0.0, 0.0], &mut a)?;
/// hasher.hash(&[3.0, 4.0], &mut b)?;
/// // At a quarter of the width, four functions in five agree.
/// let equal = a.iter().zip(&b).filter(|(a, b)| a == b).count();
/// assert!((140..180).contains(&equal));
/// # Ok::<(), lsh_euclid::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Unchecked"))]
pub struct PStable {
    dimension: usize,
    #[cfg_attr(feature = "serde", serde(rename = "p"))]
    stable: Stable,
    width: f64,
}

impl PStable {
    /// The family for the Lp distance, 0 < `p` <= 2, with buckets of this `width`.
    ///
    /// # Errors
    ///
    /// `dimension` is not from 1 to 2^20, `p` is outside (0, 2], or `width` is not finite and above
    /// 0.
    pub fn new(dimension: usize, p: f64, width: f64) -> Result<Self> {
        check::dimension(dimension)?;
        check::positive("the width", width)?;
        Ok(Self { dimension, stable: Stable::new(p)?, width })
    }

    /// The family for the Euclidean distance.
    ///
    /// # Errors
    ///
    /// `dimension` is not from 1 to 2^20, or `width` is not finite and above 0.
    pub fn gaussian(dimension: usize, width: f64) -> Result<Self> {
        Self::new(dimension, 2.0, width)
    }

    /// The family for the Manhattan distance.
    ///
    /// # Errors
    ///
    /// `dimension` is not from 1 to 2^20, or `width` is not finite and above 0.
    pub fn cauchy(dimension: usize, width: f64) -> Result<Self> {
        Self::new(dimension, 1.0, width)
    }

    /// The width of a bucket.
    #[must_use]
    pub fn width(&self) -> f64 {
        self.width
    }
}

#[cfg(feature = "serde")]
#[derive(serde::Deserialize)]
struct Unchecked {
    dimension: usize,
    p: f64,
    width: f64,
}

#[cfg(feature = "serde")]
impl TryFrom<Unchecked> for PStable {
    type Error = Error;

    fn try_from(stored: Unchecked) -> Result<Self> {
        Self::new(stored.dimension, stored.p, stored.width)
    }
}

impl Family for PStable {
    type Point = [f32];
    type Hasher = PStableHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<PStableHasher> {
        let Self { dimension, stable, width } = *self;
        let mut random = seed.derive(0).random();
        let mut sample = || stable.sample(&mut random);
        let matrix = if stable.p() >= 1.0 {
            check::functions_of_size(functions, dimension * size_of::<f32>())?;
            // A point's Lp norm, which is the scale of its projections, is at most this times its
            // largest coordinate.
            let spread = libm::pow(dimension as f64, stable.p().recip());
            let reach = if width < 1e-30 { 0.0 } else { (8192.0 * width).min(1e30) / spread };
            let entries = Projection::from_fn(functions, dimension, || sample() as f32);
            Matrix::Single { entries, reach }
        } else {
            check::functions_of_size(functions, dimension * size_of::<f64>())?;
            Matrix::Double((0..functions * dimension).map(|_| sample()).collect())
        };
        let buckets = Buckets::draw(functions, width, seed.derive(1));
        Ok(PStableHasher { dimension, matrix, buckets })
    }
}

impl CollisionLaw for PStable {
    fn collision_probability(&self, distance: f64) -> f64 {
        self.stable.collision_probability(self.width / distance.abs())
    }
}

#[derive(Debug, Clone)]
enum Matrix {
    /// `f32` sums serve points with no coordinate beyond `reach`.
    Single { entries: Projection, reach: f64 },
    /// Below p = 1 the tails are too heavy for `f32`.
    Double(Vec<f64>),
}

/// Functions drawn from [`PStable`].
#[derive(Debug, Clone)]
pub struct PStableHasher {
    dimension: usize,
    matrix: Matrix,
    buckets: Buckets,
}

impl PStableHasher {
    /// Checks `point`, and returns the matrix if `f32` sums are precise enough for it.
    fn fast_path(&self, point: &[f32]) -> Result<Option<&Projection>> {
        check::length(self.dimension, point.len())?;
        let largest = f64::from(lsh_simd::largest_magnitude(point));
        match &self.matrix {
            _ if !largest.is_finite() => Err(Error::NotFinite),
            Matrix::Single { entries, reach } if largest <= *reach => Ok(Some(entries)),
            _ => Ok(None),
        }
    }

    /// Hashes points that lie end to end, and returns their projections.
    fn hash_fast(
        &self,
        entries: &Projection,
        points: &[f32],
        values: &mut [u64],
    ) -> SmallVec<[f32; 64]> {
        let mut projections = smallvec![0.0; values.len()];
        entries.apply(points, &mut projections);
        let rows = projections.chunks(self.functions()).zip(values.chunks_mut(self.functions()));
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for (projections, values) in rows {
                    self.buckets.assign(0, projections, values);
                }
            },
        );
        projections
    }

    fn hash_precisely(&self, point: &[f32], values: &mut [u64]) -> Vec<f64> {
        let mut projections = vec![0.0; values.len()];
        match &self.matrix {
            Matrix::Single { entries, .. } => entries.apply_precisely(point, &mut projections),
            Matrix::Double(entries) => {
                for (sum, row) in projections.iter_mut().zip(entries.chunks(self.dimension)) {
                    *sum = row.iter().zip(point).map(|(entry, &x)| entry * f64::from(x)).sum();
                }
            }
        }
        self.buckets.assign(0, &projections, values);
        projections
    }
}

impl Hasher for PStableHasher {
    type Point = [f32];

    fn functions(&self) -> usize {
        self.buckets.functions()
    }

    fn hash(&self, point: &[f32], values: &mut [u64]) -> Result<()> {
        check::length(self.functions(), values.len())?;
        match self.fast_path(point)? {
            Some(entries) => drop(self.hash_fast(entries, point, values)),
            None => drop(self.hash_precisely(point, values)),
        }
        Ok(())
    }

    fn hash_batch(&self, points: &[&[f32]], values: &mut [u64]) -> Result<()> {
        check::length(points.len().saturating_mul(self.functions()), values.len())?;
        let batches = points.chunks(BATCH).zip(values.chunks_mut(BATCH * self.functions()));
        for (batch, (points, values)) in batches.enumerate() {
            let mut all_fast = true;
            for (row, point) in (batch * BATCH..).zip(points) {
                all_fast &= self.fast_path(point).map_err(|error| error.in_row(row))?.is_some();
            }
            if all_fast && let Matrix::Single { entries, .. } = &self.matrix {
                self.hash_fast(entries, &points.concat(), values);
                continue;
            }
            for (point, values) in points.iter().zip(values.chunks_mut(self.functions())) {
                self.hash(point, values)?;
            }
        }
        Ok(())
    }
}

impl MultiProbe for PStableHasher {
    /// Each function's alternatives are the buckets on both sides, the nearer first, at the cost of
    /// the squared distance to the boundary in widths.
    fn hash_with_alternatives(
        &self,
        point: &[f32],
        values: &mut [u64],
        alternatives: &mut Vec<Alternative>,
    ) -> Result<()> {
        check::length(self.functions(), values.len())?;
        alternatives.clear();
        if let Some(entries) = self.fast_path(point)? {
            self.buckets.push_neighbours(0, &self.hash_fast(entries, point, values), alternatives);
        } else {
            self.buckets.push_neighbours(0, &self.hash_precisely(point, values), alternatives);
        }
        Ok(())
    }
}
