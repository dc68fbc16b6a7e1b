//! The traits that connect families to indexes.

use crate::{Result, Seed, Sensitivity, check};

/// The true distance between two points.
pub trait Metric<P: ?Sized>: Send + Sync {
    /// The distance, which is infinite when a point matches nothing or the two cannot be compared.
    fn distance(&self, a: &P, b: &P) -> f64;

    /// Refuses a malformed point. [`EmptyPoint`](crate::Error::EmptyPoint) marks a well-formed
    /// point that matches nothing.
    fn check(&self, _point: &P) -> Result<()> {
        Ok(())
    }

    /// The distance if it is at most `limit`. Metrics that can give up early override this.
    #[inline]
    fn distance_within(&self, a: &P, b: &P, limit: f64) -> Option<f64> {
        Some(self.distance(a, b)).filter(|&distance| distance <= limit && distance.is_finite())
    }

    /// [`distance_within`](Self::distance_within) from one query to many points. Metrics that can
    /// prepare a query once override this.
    #[inline]
    fn distances_from(&self, query: &P) -> impl FnMut(&P, f64) -> Option<f64>
    where
        Self: Sized,
    {
        move |point, limit| self.distance_within(query, point, limit)
    }
}

/// A distribution over hash functions. A family, a count and a seed fix every hash value, on every
/// CPU and in every release, so those three are all that an index stores.
pub trait Family: Send + Sync {
    /// What is hashed.
    type Point: ?Sized;
    /// The drawn functions.
    type Hasher: Hasher<Point = Self::Point>;

    /// Draws `functions` functions.
    fn draw(&self, functions: usize, seed: Seed) -> Result<Self::Hasher>;
}

/// Drawn hash functions, evaluated together so that they can share work.
pub trait Hasher: Send + Sync {
    /// What is hashed.
    type Point: ?Sized;

    /// The number of values written for a point.
    fn functions(&self) -> usize;

    /// Writes every function's value for `point` into `values`, whose length is
    /// [`functions`](Self::functions).
    fn hash(&self, point: &Self::Point, values: &mut [u64]) -> Result<()>;

    /// Writes the values of each point in turn. An error names the point's position in `points`.
    fn hash_batch(&self, points: &[&Self::Point], values: &mut [u64]) -> Result<()> {
        check::length(points.len().saturating_mul(self.functions()), values.len())?;
        let rows = points.iter().zip(values.chunks_mut(self.functions().max(1)));
        rows.enumerate().try_for_each(|(row, (point, values))| {
            self.hash(point, values).map_err(|error| error.in_row(row))
        })
    }
}

/// A family whose collision probability depends on the distance alone.
pub trait CollisionLaw {
    /// The probability that one function gives the same value to two points `distance` apart, in
    /// the units of the family's [`Metric`]. It never rises with the distance.
    fn collision_probability(&self, distance: f64) -> f64;

    /// The family's sensitivity between two distances.
    fn sensitivity(&self, near: f64, far: f64) -> Result<Sensitivity> {
        let (p1, p2) = (self.collision_probability(near), self.collision_probability(far));
        Sensitivity::new(near, far, p1, p2)
    }
}

/// Another value that one function might give to a neighbour of the query.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Alternative {
    /// The function's position in the hasher.
    pub function: u32,
    /// The value to try in place of the query's own.
    pub value: u64,
    /// How unlikely it is: at least 0, and additive over functions.
    pub cost: f32,
}

/// A hasher that can say where a query's neighbours are likely to have gone instead.
pub trait MultiProbe: Hasher {
    /// Hashes like [`Hasher::hash`], and replaces `alternatives` with the other likely values,
    /// ordered by function.
    fn hash_with_alternatives(
        &self,
        point: &Self::Point,
        values: &mut [u64],
        alternatives: &mut Vec<Alternative>,
    ) -> Result<()>;
}

/// Packs a point into bits whose Hamming distance estimates the true distance.
pub trait Sketcher: Send + Sync {
    /// What is sketched.
    type Point: ?Sized;

    /// The length of a sketch in 64-bit words.
    fn words(&self) -> usize;

    /// Writes the sketch of `point` into `sketch`, whose length is [`words`](Self::words).
    fn sketch(&self, point: &Self::Point, sketch: &mut [u64]) -> Result<()>;

    /// Writes the sketch of each point in turn. An error names the point's position in `points`.
    fn sketch_batch(&self, points: &[&Self::Point], sketches: &mut [u64]) -> Result<()> {
        check::length(points.len().saturating_mul(self.words()), sketches.len())?;
        let rows = points.iter().zip(sketches.chunks_mut(self.words().max(1)));
        rows.enumerate().try_for_each(|(row, (point, sketch))| {
            self.sketch(point, sketch).map_err(|error| error.in_row(row))
        })
    }

    /// The probability that one bit differs between two points `distance` apart.
    fn difference_probability(&self, distance: f64) -> f64;

    /// The distance at which `differing_bits` bits are expected to differ.
    fn estimate(&self, differing_bits: u32) -> f64;
}

/// A family whose values, when they differ, have unrelated low 32 bits.
pub trait MixedValues: Family {}

impl<P: ?Sized> Hasher for Box<dyn Hasher<Point = P> + '_> {
    type Point = P;

    fn functions(&self) -> usize {
        (**self).functions()
    }

    fn hash(&self, point: &P, values: &mut [u64]) -> Result<()> {
        (**self).hash(point, values)
    }

    fn hash_batch(&self, points: &[&P], values: &mut [u64]) -> Result<()> {
        (**self).hash_batch(points, values)
    }
}
