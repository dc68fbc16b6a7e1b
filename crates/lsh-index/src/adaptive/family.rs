//! A family that is chosen at run time.

use std::fmt;

use lsh_core::{Alternative, CollisionLaw, Family, Hasher, MultiProbe, Random, Result, Seed};

type Draw<P> = dyn Fn(usize, Seed) -> Result<AnyHasher<P>> + Send + Sync;
pub(super) type Simulation<P> = fn(&P, f64, &mut Random) -> Option<Box<P>>;

/// Any family for points of type `P`, with what is known of its collisions. That decides what stands
/// behind the recall of [`AdaptiveTables`](crate::AdaptiveTables).
pub struct AnyFamily<P: ?Sized> {
    draw: Box<Draw<P>>,
    pub(super) law: Option<Box<dyn CollisionLaw + Send + Sync>>,
    pub(super) is_probed: bool,
    pub(super) simulation: Option<Simulation<P>>,
    name: String,
}

impl<P: ?Sized + 'static> AnyFamily<P> {
    /// A family with no collision law. Its recall is calibrated on the true neighbours of sample
    /// queries. `name` is for people to read.
    pub fn new(name: impl fmt::Display, family: impl Family<Point = P> + 'static) -> Self {
        let draw = move |count, seed| Ok(AnyHasher(Box::new(Plain(family.draw(count, seed)?))));
        Self::drawn_by(name.to_string(), Box::new(draw))
    }

    /// A family whose collision law guarantees its recall.
    pub fn with_law<F>(name: impl fmt::Display, family: F) -> Self
    where
        F: Family<Point = P> + CollisionLaw + Clone + 'static,
    {
        Self { law: Some(Box::new(family.clone())), ..Self::new(name, family) }
    }

    /// A family whose queries probe the likeliest buckets beyond their own (Lv and others, 2007),
    /// in a quarter of the tables. The law does not cover those, so the recall is calibrated.
    pub fn with_probes<F>(name: impl fmt::Display, family: F) -> Self
    where
        F: Family<Point = P, Hasher: MultiProbe> + CollisionLaw + Clone + 'static,
    {
        let law = Box::new(family.clone());
        let draw = move |count, seed| Ok(AnyHasher(Box::new(family.draw(count, seed)?)));
        Self { law: Some(law), is_probed: true, ..Self::drawn_by(name.to_string(), Box::new(draw)) }
    }

    /// Calibrates on made-up neighbours, which needs no scan and no close pair in the data.
    /// `neighbour` makes a point at least the given distance from another, if it can. The family
    /// must treat that point like any other at that distance.
    #[must_use]
    pub fn simulated(self, neighbour: fn(&P, f64, &mut Random) -> Option<Box<P>>) -> Self {
        Self { simulation: Some(neighbour), ..self }
    }

    /// Reads only the query's own buckets, so that a law guarantees the recall.
    #[must_use]
    pub fn without_probes(self) -> Self {
        Self { is_probed: false, ..self }
    }

    fn drawn_by(name: String, draw: Box<Draw<P>>) -> Self {
        Self { draw, law: None, is_probed: false, simulation: None, name }
    }
}

impl<P: ?Sized> AnyFamily<P> {
    /// The law that gives the recall, if one does.
    pub(super) fn guarantee(&self) -> Option<&(dyn CollisionLaw + Send + Sync)> {
        self.law.as_deref().filter(|_| !self.is_probed)
    }
}

impl<P: ?Sized> Family for AnyFamily<P> {
    type Point = P;
    type Hasher = AnyHasher<P>;

    fn draw(&self, functions: usize, seed: Seed) -> Result<AnyHasher<P>> {
        (self.draw)(functions, seed)
    }
}

impl<P: ?Sized> fmt::Display for AnyFamily<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl<P: ?Sized> fmt::Debug for AnyFamily<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AnyFamily").field(&self.name).finish()
    }
}

/// Functions drawn from [`AnyFamily`].
pub struct AnyHasher<P: ?Sized>(Box<dyn MultiProbe<Point = P>>);

impl<P: ?Sized> AnyHasher<P> {
    pub(super) fn probing(&self) -> &dyn MultiProbe<Point = P> {
        &*self.0
    }
}

impl<P: ?Sized> Hasher for AnyHasher<P> {
    type Point = P;

    fn functions(&self) -> usize {
        self.0.functions()
    }

    fn hash(&self, point: &P, values: &mut [u64]) -> Result<()> {
        self.0.hash(point, values)
    }

    fn hash_batch(&self, points: &[&P], values: &mut [u64]) -> Result<()> {
        self.0.hash_batch(points, values)
    }
}

impl<P: ?Sized> fmt::Debug for AnyHasher<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AnyHasher").field("functions", &self.functions()).finish()
    }
}

/// A hasher that offers no alternatives.
struct Plain<H>(H);

impl<H: Hasher> Hasher for Plain<H> {
    type Point = H::Point;

    fn functions(&self) -> usize {
        self.0.functions()
    }

    fn hash(&self, point: &H::Point, values: &mut [u64]) -> Result<()> {
        self.0.hash(point, values)
    }

    fn hash_batch(&self, points: &[&H::Point], values: &mut [u64]) -> Result<()> {
        self.0.hash_batch(points, values)
    }
}

impl<H: Hasher> MultiProbe for Plain<H> {
    fn hash_with_alternatives(
        &self,
        point: &H::Point,
        values: &mut [u64],
        alternatives: &mut Vec<Alternative>,
    ) -> Result<()> {
        alternatives.clear();
        self.0.hash(point, values)
    }
}
