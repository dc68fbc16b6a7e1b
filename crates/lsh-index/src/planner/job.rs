//! What a planner is told, and what it answers.

use lsh_core::{Banding, Points, Ragged};

use crate::ForestShape;
use crate::cost::DistanceCosts;

/// The recalls that an index is planned for.
pub(super) const RANGE_RECALL: f64 = 0.99;
pub(super) const NEAREST_RECALL: f64 = 0.9;

/// What a structure is built for, which decides how much building is worth.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Purpose {
    /// Any number of queries of any kind, at any recall.
    Index,
    /// Some range queries, after which the structure is dropped.
    Join {
        /// The radius of each.
        radius: f64,
        /// The recall of each.
        recall: f64,
        /// How many there are.
        queries: usize,
    },
}

/// A structure that must be used.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Demand {
    /// The exact scan.
    Scan,
    /// A scan of sketches.
    SketchScan,
    /// Tables, with this k and L if given.
    Tables(Option<Banding>),
    /// A forest, with this depth and number of trees if given.
    Forest(Option<Banding>),
}

/// The points to be searched, and the user's constraints.
#[derive(Debug, Clone, Copy)]
pub struct Job {
    pub(super) rows: usize,
    pub(super) dimension: Option<usize>,
    /// The mean number of elements in a point.
    pub(super) elements: f64,
    pub(super) point_bytes: usize,
    pub(super) costs: DistanceCosts,
    pub(super) purpose: Purpose,
    pub(super) radius: Option<f64>,
    pub(super) demand: Option<Demand>,
    pub(super) memory: u64,
}

impl Job {
    fn new(
        rows: usize,
        elements: f64,
        point_bytes: usize,
        costs: DistanceCosts,
        purpose: Purpose,
    ) -> Self {
        let radius = match purpose {
            Purpose::Index => None,
            Purpose::Join { radius, .. } => Some(radius),
        };
        let (dimension, demand, memory) = (None, None, u64::MAX);
        Self { rows, dimension, elements, point_bytes, costs, purpose, radius, demand, memory }
    }

    /// Dense vectors, whose exact scan in a batch takes `value_cost` for each coordinate.
    #[must_use]
    pub fn dense(rows: usize, dimension: usize, value_cost: f64, purpose: Purpose) -> Self {
        // An index answers single queries too, which are far slower to scan for than a batch.
        let (slowdown, values) =
            (if purpose == Purpose::Index { 1.5 } else { 1.0 }, dimension as f64);
        let (fetched, scanned) = (60.0 + 0.5 * values, slowdown * (2.0 + value_cost * values));
        let (bytes, costs) =
            (rows.saturating_mul(dimension).saturating_mul(4), DistanceCosts { fetched, scanned });
        Self { dimension: Some(dimension), ..Self::new(rows, values, bytes, costs, purpose) }
    }

    /// Sparse vectors, whose exact scan takes `value_cost` for each entry.
    #[must_use]
    pub fn sparse(
        points: &Ragged<lsh_core::SparseEntry>,
        value_cost: f64,
        purpose: Purpose,
    ) -> Self {
        let costs = |values| (100.0 + (2.0 + value_cost) * values, 15.0 + value_cost * values);
        Self::ragged(points, costs, purpose)
    }

    /// Sets or strings, whose distance takes `element_cost` for each element.
    #[must_use]
    pub fn discrete<T: bytemuck::Pod + Sync>(
        points: &Ragged<T>,
        element_cost: f64,
        purpose: Purpose,
    ) -> Self {
        let costs = |elements| (46.0 + element_cost * elements, 6.0 + element_cost * elements);
        Self::ragged(points, costs, purpose)
    }

    fn ragged<T: bytemuck::Pod + Sync>(
        points: &Ragged<T>,
        costs: impl Fn(f64) -> (f64, f64),
        purpose: Purpose,
    ) -> Self {
        let (rows, elements) =
            (points.len(), points.elements() as f64 / points.len().max(1) as f64);
        let ((fetched, scanned), bytes) =
            (costs(elements), points.elements() * size_of::<T>() + 8 * rows);
        Self::new(rows, elements, bytes, DistanceCosts { fetched, scanned }, purpose)
    }

    /// Tunes an index for range queries of this radius. A join keeps its own.
    #[must_use]
    pub fn radius(self, radius: Option<f64>) -> Self {
        Self { radius: self.radius.or(radius), ..self }
    }

    /// Leaves only the parameters of a structure to the planner.
    #[must_use]
    pub fn demand(self, demand: Option<Demand>) -> Self {
        Self { demand, ..self }
    }

    /// Sets a budget in bytes, for the points and the structure together.
    #[must_use]
    pub fn memory(self, bytes: Option<u64>) -> Self {
        Self { memory: bytes.unwrap_or(u64::MAX), ..self }
    }

    /// The number of points.
    #[must_use]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The length of a vector, if the points are dense.
    #[must_use]
    pub fn dimension(&self) -> Option<usize> {
        self.dimension
    }

    /// The bytes that the points take.
    #[must_use]
    pub fn point_bytes(&self) -> usize {
        self.point_bytes
    }

    /// The share of the rows that a scan looks at: half in a join of the rows with themselves.
    pub(super) fn scanned_share(&self) -> f64 {
        match self.purpose {
            Purpose::Join { queries, .. } if queries == self.rows => 0.5,
            Purpose::Join { .. } | Purpose::Index => 1.0,
        }
    }

    /// The cost of one query of an exact scan.
    pub(super) fn exact_cost(&self) -> f64 {
        self.rows as f64 * self.scanned_share() * self.costs.scanned
    }

    pub(super) fn design(&self, shape: Shape, words: usize) -> Design {
        Design { shape, words, costs: self.costs, query_cost: self.exact_cost(), keeps_keys: false }
    }
}

/// The structure to put over a scan.
#[derive(Debug, Clone, Copy)]
pub enum Shape {
    /// None.
    Scan,
    /// L tables of k functions.
    Tables(Banding),
    /// An LSH Forest.
    Forest(ForestShape),
}

impl Shape {
    /// k and L, or the depth and the number of trees.
    #[must_use]
    pub fn banding(self) -> Option<Banding> {
        match self {
            Self::Scan => None,
            Self::Tables(banding) => Some(banding),
            Self::Forest(shape) => Some(shape.banding()),
        }
    }
}

/// What to build.
#[derive(Debug, Clone, Copy)]
pub struct Design {
    /// The structure.
    pub shape: Shape,
    /// The length of a sketch in 64-bit words, or 0 for none.
    pub words: usize,
    pub(crate) costs: DistanceCosts,
    pub(super) query_cost: f64,
    /// Whether tables keep each row's keys, and a sketch of the same hash values.
    pub(crate) keeps_keys: bool,
}

impl Design {
    /// A structure without sketches, for a caller that needs no planner.
    #[must_use]
    pub fn new(shape: Shape) -> Self {
        Self { shape, words: 0, costs: DistanceCosts::DEFAULT, query_cost: 0.0, keeps_keys: false }
    }

    /// What the planner expects a query to cost, in about nanoseconds.
    #[must_use]
    pub fn query_cost(&self) -> f64 {
        self.query_cost
    }

    /// Under a filter that passes fewer rows than this, an exact scan of those is cheaper.
    #[must_use]
    pub fn least_passing(&self) -> usize {
        (self.query_cost / self.costs.fetched) as usize
    }

    pub(super) fn functions(&self) -> usize {
        (64 * self.words).saturating_add(self.shape.banding().map_or(0, |keys| keys.functions()))
    }
}
