//! What the definition of a vector metric adds. The order of each enum is part of the file format.

use std::fmt;

use lsh_angular::{Cosine, Dot, Hyperplane, SparseHyperplane};
use lsh_core::{CollisionLaw, Error, Family, Hasher, Metric, Result, Seed, SparseEntry};
use lsh_euclid::{Cuts, Euclidean, Manhattan, Minkowski, ParityLaw};
use lsh_index::planner::BitFamily;
use serde::{Deserialize, Serialize};

/// How vectors are compared and hashed under one metric.
#[derive(Clone, Copy)]
pub(crate) struct VectorMetric {
    pub(crate) distance: Distance,
    /// The kernel that scans dense vectors for a batch of queries, if there is one.
    pub(crate) kernel: Option<lsh_cells::Distance>,
    /// Whether cells serve dense vectors, with that kernel, when the recall may be calibrated.
    pub(crate) has_cells: bool,
    /// About how many nanoseconds an exact scan takes for a dense value, and for a sparse one.
    pub(crate) value_costs: (f64, f64),
    /// The bits that best tell apart distances near a scale.
    pub(crate) scheme: fn(Scale) -> Scheme,
}

/// The distances to tell apart.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    pub(crate) distance: f64,
    /// The p of the norm that they are measured in.
    pub(crate) p: f64,
    /// None for sparse vectors.
    pub(crate) dimension: Option<usize>,
    /// See [`Cuts::concentration`].
    pub(crate) concentration: f64,
}

impl Scale {
    /// The width of a projection's buckets.
    pub(crate) fn width(self) -> f64 {
        ParityLaw::width_for(self.p, self.distance)
    }
}

/// The true distance between dense or between sparse vectors.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Distance {
    Cosine,
    Euclidean,
    Manhattan,
    Minkowski(Minkowski),
    Dot,
}

impl Distance {
    /// The p of an Lp distance.
    pub(crate) fn p(self) -> Option<f64> {
        match self {
            Self::Cosine | Self::Dot => None,
            Self::Euclidean => Some(2.0),
            Self::Manhattan => Some(1.0),
            Self::Minkowski(metric) => Some(metric.p()),
        }
    }
}

impl<P: ?Sized> Metric<P> for Distance
where
    Cosine: Metric<P>,
    Euclidean: Metric<P>,
    Manhattan: Metric<P>,
    Minkowski: Metric<P>,
    Dot: Metric<P>,
{
    #[inline]
    fn distance(&self, a: &P, b: &P) -> f64 {
        match self {
            Self::Cosine => Cosine.distance(a, b),
            Self::Euclidean => Euclidean.distance(a, b),
            Self::Manhattan => Manhattan.distance(a, b),
            Self::Minkowski(metric) => metric.distance(a, b),
            Self::Dot => Dot.distance(a, b),
        }
    }

    fn check(&self, point: &P) -> Result<()> {
        match self {
            Self::Cosine => Cosine.check(point),
            Self::Euclidean => Euclidean.check(point),
            Self::Manhattan => Manhattan.check(point),
            Self::Minkowski(metric) => metric.check(point),
            Self::Dot => Dot.check(point),
        }
    }

    fn check_radius(&self, radius: f64) -> Result<()> {
        if *self == Self::Dot { Dot.check_radius(radius) } else { Euclidean.check_radius(radius) }
    }

    fn distances_from(&self, query: &P) -> impl FnMut(&P, f64) -> Option<f64> {
        enum Prepared<A, B, C, D, E> {
            Cosine(A),
            Euclidean(B),
            Manhattan(C),
            Minkowski(D),
            Dot(E),
        }
        let mut prepared = match self {
            Self::Cosine => Prepared::Cosine(Cosine.distances_from(query)),
            Self::Euclidean => Prepared::Euclidean(Euclidean.distances_from(query)),
            Self::Manhattan => Prepared::Manhattan(Manhattan.distances_from(query)),
            Self::Minkowski(metric) => Prepared::Minkowski(metric.distances_from(query)),
            Self::Dot => Prepared::Dot(Dot.distances_from(query)),
        };
        move |point, limit| match &mut prepared {
            Prepared::Cosine(within) => within(point, limit),
            Prepared::Euclidean(within) => within(point, limit),
            Prepared::Manhattan(within) => within(point, limit),
            Prepared::Minkowski(within) => within(point, limit),
            Prepared::Dot(within) => within(point, limit),
        }
    }
}

/// How a vector becomes a random bit.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Scheme {
    /// The side of a hyperplane.
    Hyperplanes,
    /// The parity of a Gaussian projection's bucket of this width.
    Gaussian(f64),
    /// The same with a Cauchy projection.
    Cauchy(f64),
    Cuts(Cuts),
    /// The parity under any other p-stable projection.
    Stable {
        p: f64,
        width: f64,
    },
}

/// A scheme as the library knows it.
enum Law {
    Hyperplanes,
    Parity(ParityLaw),
    Cuts(Cuts),
}

pub(crate) type Drawn<P> = Box<dyn Hasher<Point = P>>;

fn boxed<F: Family<Hasher: 'static>>(
    family: F,
    count: usize,
    seed: Seed,
) -> Result<Drawn<F::Point>> {
    Ok(Box::new(family.draw(count, seed)?))
}

impl Scheme {
    fn law(self) -> Law {
        match self {
            Self::Hyperplanes => Law::Hyperplanes,
            Self::Gaussian(width) => Law::Parity(ParityLaw::new(2.0, width)),
            Self::Cauchy(width) => Law::Parity(ParityLaw::new(1.0, width)),
            Self::Cuts(cuts) => Law::Cuts(cuts),
            Self::Stable { p, width } => Law::Parity(ParityLaw::new(p, width)),
        }
    }

    pub(crate) fn draw_dense(
        self,
        dimension: usize,
        count: usize,
        seed: Seed,
    ) -> Result<Drawn<[f32]>> {
        match self.law() {
            Law::Hyperplanes => boxed(Hyperplane::new(dimension)?, count, seed),
            Law::Parity(law) => boxed(law.dense(dimension)?, count, seed),
            Law::Cuts(cuts) => boxed(cuts, count, seed),
        }
    }

    pub(crate) fn draw_sparse(self, count: usize, seed: Seed) -> Result<Drawn<[SparseEntry]>> {
        match self.law() {
            Law::Hyperplanes => boxed(SparseHyperplane, count, seed),
            Law::Parity(law) => boxed(law.sparse()?, count, seed),
            Law::Cuts(_) => Err(Error::damaged("cuts cannot hash sparse vectors")),
        }
    }
}

impl CollisionLaw for Scheme {
    fn collision_probability(&self, distance: f64) -> f64 {
        match self.law() {
            Law::Hyperplanes => SparseHyperplane.collision_probability(distance),
            Law::Parity(law) => law.collision_probability(distance),
            Law::Cuts(cuts) => cuts.collision_probability(distance),
        }
    }
}

impl BitFamily for Scheme {
    fn for_a_poor_draw(&self, recall: f64) -> f64 {
        match self.law() {
            Law::Parity(law) => law.for_a_poor_draw(recall),
            Law::Hyperplanes | Law::Cuts(_) => recall,
        }
    }

    fn fewest_functions(&self) -> usize {
        match self {
            // Heavy tails make functions far more unlike each other.
            Self::Cauchy(_) | Self::Stable { .. } => 512,
            Self::Hyperplanes | Self::Gaussian(_) | Self::Cuts(_) => 128,
        }
    }

    fn dense_slowdown(&self) -> f64 {
        // Such tails are too heavy for the kernels in single precision.
        if matches!(self, Self::Stable { p: ..1.0, .. }) { 20.0 } else { 1.0 }
    }

    fn terms(&self) -> Option<usize> {
        if let Self::Cuts(cuts) = self { Some(cuts.terms()) } else { None }
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Hyperplanes => f.write_str("hyperplanes"),
            Self::Gaussian(width) => write!(f, "Gaussian of width {width:.2e}"),
            Self::Cauchy(width) => write!(f, "Cauchy of width {width:.2e}"),
            Self::Cuts(cuts) => cuts.fmt(f),
            Self::Stable { width, .. } => write!(f, "p-stable of width {width:.2e}"),
        }
    }
}
