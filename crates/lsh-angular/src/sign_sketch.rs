//! Packed signs of random projections, whose Hamming distance estimates the angle (Charikar, 2002).
//!
//! For dense vectors the directions are orthogonal rather than independent, as in Super-Bit LSH
//! (Ji, Li, Yan, Zhang and Tian, 2012), and come from a fast rotation.

use lsh_core::{Error, MAX_FUNCTIONS, Metric, Result, Seed, Sketcher, SparseEntry, check};
use lsh_simd::Rotation;

use smallvec::{SmallVec, smallvec};

use crate::{Cosine, cosine, direction, sparse_hyperplane};

fn check_bits(bits: usize) -> Result<()> {
    if bits.is_multiple_of(64) && (64..=MAX_FUNCTIONS).contains(&bits) {
        return Ok(());
    }
    let expected = format_args!("a multiple of 64 from 64 to {MAX_FUNCTIONS}");
    Err(Error::parameter("the number of bits", expected, bits))
}

/// The signs of a dense vector after a [`Rotation`].
///
/// Each bit differs with probability angle/pi. The bits come from orthogonal directions, so their
/// count varies less than a binomial one, and a cut-off from the binomial tail is on the safe side.
///
/// # Example
///
/// ```
/// use lsh_angular::{Seed, SignSketch, Sketcher};
///
/// let sketcher = SignSketch::new(2, 256, Seed::new(1))?;
/// let (mut a, mut b) = ([0; 4], [0; 4]);
/// sketcher.sketch(&[1.0, 0.0], &mut a)?;
/// sketcher.sketch(&[0.0, 1.0], &mut b)?;
/// let differing = a.iter().zip(&b).map(|(a, b)| (a ^ b).count_ones()).sum();
/// assert!((sketcher.estimate(differing) - 1.0).abs() < 0.3);
/// # Ok::<(), lsh_angular::Error>(())
/// ```
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Unchecked"))]
pub struct SignSketch {
    dimension: usize,
    bits: usize,
    #[cfg(feature = "serde")]
    seed: Seed,
    #[cfg_attr(feature = "serde", serde(skip))]
    rotations: Vec<Rotation>,
}

impl SignSketch {
    /// Draws sketches of `bits` bits, a multiple of 64, for vectors of `dimension` coordinates.
    ///
    /// # Errors
    ///
    /// `dimension` is not from 1 to 2^20, or `bits` is not a multiple of 64 from 64 to 2^20.
    pub fn new(dimension: usize, bits: usize, seed: Seed) -> Result<Self> {
        check::dimension(dimension)?;
        check_bits(bits)?;
        let length = direction::padded(dimension);
        Ok(Self {
            dimension,
            bits,
            #[cfg(feature = "serde")]
            seed,
            rotations: direction::rotations(bits.div_ceil(length), length, seed),
        })
    }
}

#[cfg(feature = "serde")]
#[derive(serde::Deserialize)]
struct Unchecked {
    dimension: usize,
    bits: usize,
    seed: Seed,
}

#[cfg(feature = "serde")]
impl TryFrom<Unchecked> for SignSketch {
    type Error = Error;

    fn try_from(stored: Unchecked) -> Result<Self> {
        Self::new(stored.dimension, stored.bits, stored.seed)
    }
}

impl Sketcher for SignSketch {
    type Point = [f32];

    fn words(&self) -> usize {
        self.bits / 64
    }

    fn sketch(&self, point: &[f32], sketch: &mut [u64]) -> Result<()> {
        check::length(self.words(), sketch.len())?;
        let point = direction::of(point, self.dimension)?;
        let mut image: SmallVec<[f32; 128]> = smallvec![0.0; direction::padded(self.dimension)];
        for (rotation, words) in self.rotations.iter().zip(sketch.chunks_mut(image.len() / 64)) {
            rotation.apply(&point, &mut image);
            lsh_simd::sign_bits(&image[..words.len() * 64], words);
        }
        Ok(())
    }

    fn difference_probability(&self, distance: f64) -> f64 {
        cosine::half_turns(distance)
    }

    fn estimate(&self, differing_bits: u32) -> f64 {
        cosine::estimate(differing_bits, self.bits)
    }
}

/// The packed values of [`SparseHyperplane`](crate::SparseHyperplane) functions.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "UncheckedSparse"))]
pub struct SparseSignSketch {
    bits: usize,
    seed: Seed,
}

impl SparseSignSketch {
    /// Draws sketches of `bits` bits, a multiple of 64.
    ///
    /// # Errors
    ///
    /// `bits` is not a multiple of 64 from 64 to 2^20.
    pub fn new(bits: usize, seed: Seed) -> Result<Self> {
        check_bits(bits)?;
        Ok(Self { bits, seed })
    }

    /// Sketches checked (index, value) entries in any order.
    pub(crate) fn sketch_entries(
        &self,
        entries: impl Iterator<Item = (u64, f32)> + Clone,
        sketch: &mut [u64],
    ) -> Result<()> {
        check::length(self.words(), sketch.len())?;
        sparse_hyperplane::pack_sides(self.seed, entries, sketch);
        Ok(())
    }
}

#[cfg(feature = "serde")]
#[derive(serde::Deserialize)]
struct UncheckedSparse {
    bits: usize,
    seed: Seed,
}

#[cfg(feature = "serde")]
impl TryFrom<UncheckedSparse> for SparseSignSketch {
    type Error = Error;

    fn try_from(stored: UncheckedSparse) -> Result<Self> {
        Self::new(stored.bits, stored.seed)
    }
}

impl Sketcher for SparseSignSketch {
    type Point = [SparseEntry];

    fn words(&self) -> usize {
        self.bits / 64
    }

    fn sketch(&self, point: &[SparseEntry], sketch: &mut [u64]) -> Result<()> {
        Cosine.check(point)?;
        self.sketch_entries(sparse_hyperplane::entries(point), sketch)
    }

    fn difference_probability(&self, distance: f64) -> f64 {
        cosine::half_turns(distance)
    }

    fn estimate(&self, differing_bits: u32) -> f64 {
        cosine::estimate(differing_bits, self.bits)
    }
}
