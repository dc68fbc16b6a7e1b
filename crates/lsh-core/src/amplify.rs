//! AND and OR amplification (Indyk and Motwani, 1998), as probabilities and as working hashers.
//!
//! An AND hashes its k values into one 64-bit key, where the paper concatenates them.

use smallvec::{SmallVec, smallvec};

use crate::{CollisionLaw, Family, Hasher, Result, Seed, bucket_key, check};

pub(crate) fn all_of(probability: f64, count: usize) -> f64 {
    libm::pow(probability, count as f64)
}

pub(crate) fn any_of(probability: f64, count: usize) -> f64 {
    -libm::expm1(count as f64 * libm::log1p(-probability))
}

/// The family whose every function is the key of `k` functions of another. Drawing L of them gives
/// the keys of L tables.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct And<F> {
    family: F,
    k: usize,
}

impl<F> And<F> {
    /// Joins `k` functions of `family` into one.
    ///
    /// # Errors
    ///
    /// `k` is not from 1 to [`MAX_FUNCTIONS`](crate::MAX_FUNCTIONS).
    pub fn new(family: F, k: usize) -> Result<Self> {
        check::functions(k)?;
        Ok(Self { family, k })
    }
}

impl<F: Family> Family for And<F> {
    type Point = F::Point;
    type Hasher = AndHasher<F::Hasher>;

    fn draw(&self, functions: usize, seed: Seed) -> Result<Self::Hasher> {
        let total = functions.saturating_mul(self.k);
        check::functions(total)?;
        Ok(AndHasher { inner: self.family.draw(total, seed)?, k: self.k })
    }
}

impl<F: CollisionLaw> CollisionLaw for And<F> {
    fn collision_probability(&self, distance: f64) -> f64 {
        all_of(self.family.collision_probability(distance), self.k)
    }
}

/// Functions drawn from [`And`].
#[derive(Debug, Clone)]
pub struct AndHasher<H> {
    inner: H,
    k: usize,
}

impl<H: Hasher> Hasher for AndHasher<H> {
    type Point = H::Point;

    fn functions(&self) -> usize {
        self.inner.functions() / self.k
    }

    fn hash(&self, point: &H::Point, keys: &mut [u64]) -> Result<()> {
        check::length(self.functions(), keys.len())?;
        // Allocating is a large part of the cost of a few short keys.
        let mut values: SmallVec<[u64; 128]> = smallvec![0; self.inner.functions()];
        self.inner.hash(point, &mut values)?;
        for (key, band) in keys.iter_mut().zip(values.chunks_exact(self.k)) {
            *key = bucket_key(band);
        }
        Ok(())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Step {
    And(usize),
    Or(usize),
}

/// AND and OR steps nested in any order, innermost first. The default is one plain function.
///
/// # Example
///
/// ```
/// let cascade = lsh_core::Cascade::default().and(5)?.or(10)?;
/// assert!((cascade.probability(0.8) - 0.981131).abs() < 1e-6);
/// # Ok::<(), lsh_core::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Cascade {
    steps: Vec<Step>,
}

impl Cascade {
    /// Collides when all of `count` copies of this cascade do.
    ///
    /// # Errors
    ///
    /// `count` is 0, or the cascade would have more than [`MAX_FUNCTIONS`](crate::MAX_FUNCTIONS)
    /// functions.
    pub fn and(self, count: usize) -> Result<Self> {
        self.then(Step::And(count), count)
    }

    /// Collides when any of `count` copies of this cascade does.
    ///
    /// # Errors
    ///
    /// `count` is 0, or the cascade would have more than [`MAX_FUNCTIONS`](crate::MAX_FUNCTIONS)
    /// functions.
    pub fn or(self, count: usize) -> Result<Self> {
        self.then(Step::Or(count), count)
    }

    fn then(mut self, step: Step, count: usize) -> Result<Self> {
        check::functions(self.functions().saturating_mul(count))?;
        if count > 1 {
            self.steps.push(step);
        }
        Ok(self)
    }

    /// The number of plain functions used.
    #[must_use]
    pub fn functions(&self) -> usize {
        self.steps.iter().map(|&(Step::And(count) | Step::Or(count))| count).product()
    }

    /// The cascade's collision probability, given that of one plain function.
    #[must_use]
    pub fn probability(&self, single: f64) -> f64 {
        self.steps.iter().fold(single, |probability, step| match *step {
            Step::And(count) => all_of(probability, count),
            Step::Or(count) => any_of(probability, count),
        })
    }

    /// Draws the cascade's functions from `family`.
    ///
    /// # Errors
    ///
    /// The family refuses to draw that many functions.
    pub fn draw<F: Family>(&self, family: &F, seed: Seed) -> Result<CascadeHasher<F::Hasher>> {
        Ok(CascadeHasher { inner: family.draw(self.functions(), seed)?, cascade: self.clone() })
    }
}

/// Functions drawn for a [`Cascade`]. An OR has no single value, so two points' values are compared
/// with [`collides`](Self::collides).
#[derive(Debug, Clone)]
pub struct CascadeHasher<H> {
    inner: H,
    cascade: Cascade,
}

impl<H: Hasher> CascadeHasher<H> {
    /// Whether two points with these values collide under the cascade.
    ///
    /// # Errors
    ///
    /// `a` or `b` does not have one value for each function.
    pub fn collides(&self, a: &[u64], b: &[u64]) -> Result<bool> {
        check::length(self.functions(), a.len())?;
        check::length(self.functions(), b.len())?;
        Ok(collides(&self.cascade.steps, a, b))
    }
}

fn collides(steps: &[Step], a: &[u64], b: &[u64]) -> bool {
    let Some((&outermost, inner)) = steps.split_last() else {
        return a == b;
    };
    let (Step::And(count) | Step::Or(count)) = outermost;
    let mut parts = a.chunks(a.len() / count).zip(b.chunks(b.len() / count));
    match outermost {
        Step::And(_) => parts.all(|(a, b)| collides(inner, a, b)),
        Step::Or(_) => parts.any(|(a, b)| collides(inner, a, b)),
    }
}

impl<H: Hasher> Hasher for CascadeHasher<H> {
    type Point = H::Point;

    fn functions(&self) -> usize {
        self.inner.functions()
    }

    fn hash(&self, point: &H::Point, values: &mut [u64]) -> Result<()> {
        self.inner.hash(point, values)
    }
}
