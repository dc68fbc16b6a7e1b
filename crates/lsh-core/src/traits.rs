//! The traits that connect families to indexes.

use rand_core::Rng;

use crate::{Result, Seed, Sensitivity, check};

/// The true distance between two points.
pub trait Metric<P: ?Sized>: Send + Sync {
    /// The distance, which is infinite when a point matches nothing or the two cannot be compared.
    fn distance(&self, a: &P, b: &P) -> f64;

    /// Refuses a malformed point. [`EmptyPoint`](crate::Error::EmptyPoint) marks a well-formed
    /// point that matches nothing.
    ///
    /// # Errors
    ///
    /// The point is malformed, or matches nothing.
    fn check(&self, _point: &P) -> Result<()> {
        Ok(())
    }

    /// Refuses a radius that means nothing under this metric.
    ///
    /// # Errors
    ///
    /// It is not finite, or is negative although no distance is.
    fn check_radius(&self, radius: f64) -> Result<()> {
        check::radius(radius)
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
///
/// # Example
///
/// ```
/// use lsh_core::{Family, Hasher, Result, Seed, check};
///
/// /// Bit sampling on one word.
/// struct Bits;
/// struct Positions(Vec<usize>);
///
/// impl Family for Bits {
///     type Point = u64;
///     type Hasher = Positions;
///
///     fn draw(&self, functions: usize, seed: Seed) -> Result<Positions> {
///         check::functions(functions)?;
///         let mut random = seed.random();
///         Ok(Positions((0..functions).map(|_| random.below(64)).collect()))
///     }
/// }
///
/// impl Hasher for Positions {
///     type Point = u64;
///
///     fn functions(&self) -> usize {
///         self.0.len()
///     }
///
///     fn hash(&self, point: &u64, values: &mut [u64]) -> Result<()> {
///         check::length(self.functions(), values.len())?;
///         values.iter_mut().zip(&self.0).for_each(|(value, at)| *value = point >> at & 1);
///         Ok(())
///     }
/// }
///
/// let mut values = [0; 4];
/// Bits.draw(4, Seed::new(1))?.hash(&u64::MAX, &mut values)?;
/// assert_eq!(values, [1; 4]);
/// # Ok::<(), lsh_core::Error>(())
/// ```
pub trait Family: Send + Sync {
    /// What is hashed.
    type Point: ?Sized;
    /// The drawn functions.
    type Hasher: Hasher<Point = Self::Point>;

    /// Draws `functions` functions.
    ///
    /// # Errors
    ///
    /// `functions` is not from 1 to [`MAX_FUNCTIONS`](crate::MAX_FUNCTIONS), or that many would
    /// take too much memory.
    fn draw(&self, functions: usize, seed: Seed) -> Result<Self::Hasher>;

    /// Draws `functions` functions from a seed that any `rand` generator gives. To draw the same
    /// ones again later, keep a [`Seed::from_rng`] and call [`draw`](Self::draw).
    ///
    /// # Errors
    ///
    /// As for [`draw`](Self::draw).
    fn draw_from_rng<R: Rng + ?Sized>(&self, functions: usize, rng: &mut R) -> Result<Self::Hasher>
    where
        Self: Sized,
    {
        self.draw(functions, Seed::from_rng(rng))
    }
}

/// Drawn hash functions, evaluated together so that they can share work.
pub trait Hasher: Send + Sync {
    /// What is hashed.
    type Point: ?Sized;

    /// The number of values written for a point.
    fn functions(&self) -> usize;

    /// Writes every function's value for `point` into `values`, whose length is
    /// [`functions`](Self::functions).
    ///
    /// # Errors
    ///
    /// `values` has another length, or the point is malformed.
    /// [`EmptyPoint`](crate::Error::EmptyPoint) if it matches nothing.
    fn hash(&self, point: &Self::Point, values: &mut [u64]) -> Result<()>;

    /// Writes the values of each point in turn.
    ///
    /// # Errors
    ///
    /// `values` has the wrong length, or [`hash`](Self::hash) refuses a point, whose position in
    /// `points` the error names.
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
    ///
    /// # Errors
    ///
    /// The distances are not `0 <= near < far`, or the collision probability does not fall between
    /// them.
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
    ///
    /// # Errors
    ///
    /// As for [`Hasher::hash`].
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
    ///
    /// # Errors
    ///
    /// `sketch` has another length, or the point is malformed.
    /// [`EmptyPoint`](crate::Error::EmptyPoint) if it matches nothing.
    fn sketch(&self, point: &Self::Point, sketch: &mut [u64]) -> Result<()>;

    /// Writes the sketch of each point in turn.
    ///
    /// # Errors
    ///
    /// `sketches` has the wrong length, or [`sketch`](Self::sketch) refuses a point, whose position
    /// in `points` the error names.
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
