//! Random hyperplanes for dense vectors (Charikar, 2002).
//!
//! A function takes O(d) time. Multi-probe (Lv, Josephson, Wang, Charikar and Li, 2007) flips first
//! the bits whose projections are nearest to 0.

use lsh_core::{Alternative, CollisionLaw, Family, Hasher, MultiProbe, Result, Seed, check};
use lsh_simd::{Backend, Projection};

use smallvec::{SmallVec, smallvec};

use crate::{cosine, direction};

/// Points projected together, so that each row of the matrix is loaded once for all of them.
const BATCH: usize = 32;

/// The side of a random hyperplane through the origin: 1 where a Gaussian projection is positive,
/// and otherwise 0. The functions are independent, and collide with probability 1 - angle/pi.
///
/// # Example
///
/// ```
/// use lsh_angular::{Family, Hasher, Hyperplane, Seed};
///
/// let hasher = Hyperplane::new(2)?.draw(200, Seed::new(1))?;
/// let (mut a, mut b) = ([0; 200], [0; 200]);
/// hasher.hash(&[1.0, 0.0], &mut a)?;
/// hasher.hash(&[1.0, 1.0], &mut b)?;
/// // At 45 degrees, three functions in four agree.
/// let equal = a.iter().zip(&b).filter(|(a, b)| a == b).count();
/// assert!((130..170).contains(&equal));
/// # Ok::<(), lsh_angular::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Unchecked"))]
pub struct Hyperplane {
    dimension: usize,
}

impl Hyperplane {
    /// The family for vectors of `dimension` coordinates.
    ///
    /// # Errors
    ///
    /// `dimension` is not from 1 to 2^20.
    pub fn new(dimension: usize) -> Result<Self> {
        check::dimension(dimension)?;
        Ok(Self { dimension })
    }
}

#[cfg(feature = "serde")]
#[derive(serde::Deserialize)]
struct Unchecked {
    dimension: usize,
}

#[cfg(feature = "serde")]
impl TryFrom<Unchecked> for Hyperplane {
    type Error = lsh_core::Error;

    fn try_from(stored: Unchecked) -> Result<Self> {
        Self::new(stored.dimension)
    }
}

impl Family for Hyperplane {
    type Point = [f32];
    type Hasher = HyperplaneHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<HyperplaneHasher> {
        check::functions_of_size(functions, self.dimension * size_of::<f32>())?;
        let mut random = seed.random();
        let normals = Projection::from_fn(functions, self.dimension, || random.gaussian() as f32);
        Ok(HyperplaneHasher { normals })
    }
}

impl CollisionLaw for Hyperplane {
    fn collision_probability(&self, distance: f64) -> f64 {
        1.0 - cosine::half_turns(distance)
    }
}

/// Functions drawn from [`Hyperplane`].
#[derive(Debug, Clone)]
pub struct HyperplaneHasher {
    normals: Projection,
}

impl HyperplaneHasher {
    /// Hashes checked points that lie end to end, and returns their projections.
    fn hash_directions(&self, directions: &[f32], values: &mut [u64]) -> SmallVec<[f32; 64]> {
        let mut projections = smallvec![0.0; values.len()];
        self.normals.apply(directions, &mut projections);
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for (value, &projection) in values.iter_mut().zip(&projections) {
                    *value = u64::from(projection > 0.0);
                }
            },
        );
        projections
    }
}

impl Hasher for HyperplaneHasher {
    type Point = [f32];

    fn functions(&self) -> usize {
        self.normals.outputs()
    }

    fn hash(&self, point: &[f32], values: &mut [u64]) -> Result<()> {
        check::length(self.functions(), values.len())?;
        self.hash_directions(&direction::of(point, self.normals.inputs())?, values);
        Ok(())
    }

    fn hash_batch(&self, points: &[&[f32]], values: &mut [u64]) -> Result<()> {
        check::length(points.len().saturating_mul(self.functions()), values.len())?;
        let mut directions = Vec::new();
        let batches = points.chunks(BATCH).zip(values.chunks_mut(BATCH * self.functions()));
        for (batch, (points, values)) in batches.enumerate() {
            directions.clear();
            for (row, point) in (batch * BATCH..).zip(points) {
                let direction = direction::of(point, self.normals.inputs());
                directions.extend_from_slice(&direction.map_err(|error| error.in_row(row))?);
            }
            self.hash_directions(&directions, values);
        }
        Ok(())
    }
}

impl MultiProbe for HyperplaneHasher {
    /// Each function's alternative is its other side, at the cost of the unit query's squared
    /// projection.
    fn hash_with_alternatives(
        &self,
        point: &[f32],
        values: &mut [u64],
        alternatives: &mut Vec<Alternative>,
    ) -> Result<()> {
        check::length(self.functions(), values.len())?;
        let point = direction::of(point, self.normals.inputs())?;
        let projections = self.hash_directions(&point, values);
        let scale = lsh_simd::dot(&point, &point).recip();
        alternatives.clear();
        alternatives.extend(projections.iter().zip(&*values).enumerate().map(
            |(function, (projection, value))| Alternative {
                function: function as u32,
                value: value ^ 1,
                cost: projection * projection * scale,
            },
        ));
        Ok(())
    }
}
