//! A sketcher made from any family, and the absence of one.

use std::fmt;
use std::marker::PhantomData;

use lsh_core::{CollisionLaw, Family, Hasher, MAX_FUNCTIONS, Result, Seed, Sketcher, check};

/// The sketcher of a [`Scan`](crate::Scan) that has no sketches.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(bound = ""))]
pub struct NoSketch<T: ?Sized>(PhantomData<fn(&T)>);

impl<T: ?Sized> fmt::Debug for NoSketch<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("NoSketch")
    }
}

impl<T: ?Sized> Sketcher for NoSketch<T> {
    type Point = T;

    fn words(&self) -> usize {
        0
    }

    fn sketch(&self, _point: &T, sketch: &mut [u64]) -> Result<()> {
        check::length(0, sketch.len())
    }

    fn difference_probability(&self, _distance: f64) -> f64 {
        0.0
    }

    fn estimate(&self, _differing_bits: u32) -> f64 {
        0.0
    }
}

/// Sketches a point with the lowest bit of each function of a family.
///
/// Bits differ only where values do, so the family's law bounds the differing bits. The bound is
/// exact for a family of two values; for others it makes a filter pass more than it needs to.
pub struct FamilySketcher<F: Family> {
    family: F,
    hasher: F::Hasher,
    seed: Seed,
}

impl<F: Family> FamilySketcher<F> {
    /// Draws 64 functions for each of `words` words.
    ///
    /// # Errors
    ///
    /// `words` is out of range, or the family refuses to draw so many.
    pub fn new(family: F, words: usize, seed: Seed) -> Result<Self> {
        check::count("the number of words in a sketch", words, MAX_FUNCTIONS / 64)?;
        Ok(Self { hasher: family.draw(words * 64, seed)?, family, seed })
    }
}

fn pack_low_bits(values: &[u64], words: &mut [u64]) {
    lsh_simd::Backend::current().vectorise(
        #[inline(always)]
        || {
            for (word, values) in words.iter_mut().zip(values.as_chunks::<64>().0) {
                *word = (0..64).fold(0, |word, bit| word | (values[bit] & 1) << bit);
            }
        },
    );
}

impl<F: Family + CollisionLaw> Sketcher for FamilySketcher<F> {
    type Point = F::Point;

    fn words(&self) -> usize {
        self.hasher.functions() / 64
    }

    fn sketch(&self, point: &F::Point, sketch: &mut [u64]) -> Result<()> {
        check::length(self.words(), sketch.len())?;
        let mut values = vec![0; self.hasher.functions()];
        self.hasher.hash(point, &mut values)?;
        pack_low_bits(&values, sketch);
        Ok(())
    }

    fn sketch_batch(&self, points: &[&F::Point], sketches: &mut [u64]) -> Result<()> {
        check::length(points.len().saturating_mul(self.words()), sketches.len())?;
        let mut values = vec![0; points.len() * self.hasher.functions()];
        self.hasher.hash_batch(points, &mut values)?;
        pack_low_bits(&values, sketches);
        Ok(())
    }

    fn difference_probability(&self, distance: f64) -> f64 {
        1.0 - self.family.collision_probability(distance)
    }

    fn estimate(&self, differing_bits: u32) -> f64 {
        let share = f64::from(differing_bits) / self.hasher.functions() as f64;
        // Positive floats are ordered as their bits are, so this bisects at any scale.
        let (mut low, mut high) = (0, f64::MAX.to_bits());
        while low < high {
            let middle = low.midpoint(high);
            if self.difference_probability(f64::from_bits(middle)) < share {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        f64::from_bits(low)
    }
}

impl<F: Family> fmt::Debug for FamilySketcher<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FamilySketcher")
            .field("bits", &self.hasher.functions())
            .field("seed", &self.seed)
            .finish_non_exhaustive()
    }
}

#[cfg(feature = "serde")]
impl<F: Family + serde::Serialize> serde::Serialize for FamilySketcher<F> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (&self.family, self.hasher.functions() / 64, self.seed).serialize(serializer)
    }
}

#[cfg(feature = "serde")]
impl<'de, F: Family + serde::Deserialize<'de>> serde::Deserialize<'de> for FamilySketcher<F> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (family, words, seed) = serde::Deserialize::deserialize(deserializer)?;
        Self::new(family, words, seed).map_err(serde::de::Error::custom)
    }
}
