//! The time, in about nanoseconds, and the memory that vectors of one shape take.

use super::Design;
use crate::Metric;
use crate::engine::Purpose;
use crate::engine::hashed::Layout;
use crate::engine::hashed::bits::Scheme;
use crate::engine::hashed::vectors::Shape;

/// Sorting one row into one table.
const ENTRY: f64 = 40.0;
/// The most entries of projections. They are drawn again whenever an index is opened.
const MOST_DRAWN: usize = 3 << 20;
/// An index answers single queries too, which are far slower to scan for than a batch. So it takes
/// the scan to be this many times slower than it is for a batch.
const SINGLE_QUERIES: f64 = 1.5;

pub(super) struct Costs {
    pub(super) shape: Shape,
    pub(super) rows: usize,
    /// One true distance, to a candidate and in an exact scan.
    pub(super) fetched: f64,
    pub(super) scanned: f64,
    /// The share of the rows that a scan looks at: half in a join of the rows with themselves.
    pub(super) scanned_share: f64,
}

impl Costs {
    pub(super) fn new(shape: Shape, metric: Metric, rows: usize, purpose: Purpose) -> Self {
        let (fetched, scanned) = if shape.dimension.is_some() {
            let value = if metric == Metric::Manhattan { 0.05 } else { 0.03 };
            let slowdown = if purpose == Purpose::Index { SINGLE_QUERIES } else { 1.0 };
            (60.0 + 0.5 * shape.values, slowdown * (2.0 + value * shape.values))
        } else {
            (100.0 + 5.0 * shape.values, 15.0 + 3.0 * shape.values)
        };
        let with_itself = matches!(purpose, Purpose::Join { queries, .. } if queries == rows);
        Self { shape, rows, fetched, scanned, scanned_share: if with_itself { 0.5 } else { 1.0 } }
    }

    /// Makes queries keep to a structure that was asked for, rather than turn to a batched scan.
    pub(super) fn favour_hashing(&mut self) {
        self.scanned = self.fetched;
    }

    /// One query of an exact scan.
    pub(super) fn exact(&self) -> f64 {
        self.rows as f64 * self.scanned_share * self.scanned
    }

    /// Hashing one point.
    pub(super) fn hashing(&self, design: &Design) -> f64 {
        let function = match (design.scheme, self.shape.dimension) {
            (Scheme::Cuts(cuts), _) => 0.5 * cuts.terms() as f64,
            (_, Some(_)) => 0.045 * self.shape.values,
            (_, None) => 0.15 * self.shape.values,
        };
        functions(design) as f64 * (1.0 + function)
    }

    pub(super) fn build(&self, design: &Design) -> f64 {
        let tables = design.layout.banding().map_or(0, |banding| banding.tables());
        self.rows as f64 * (self.hashing(design) + tables as f64 * ENTRY)
    }

    pub(super) fn is_drawable(&self, design: &Design) -> bool {
        let entries = match design.scheme {
            Scheme::Cuts(cuts) => cuts.terms(),
            _ => self.shape.dimension.unwrap_or(0),
        };
        // Very long vectors are allowed the shortest sketch all the same.
        let allowance = if design.words == super::SKETCH_WORDS[0] { 32 } else { 1 };
        functions(design).saturating_mul(entries) <= allowance * MOST_DRAWN
    }

    pub(super) fn point_bytes(&self) -> f64 {
        let row = match self.shape.dimension {
            Some(_) => 4.0 * self.shape.values,
            None => 8.0 * self.shape.values + 8.0,
        };
        self.rows as f64 * row
    }

    /// At least the bytes of the points, the sketches and the tables.
    pub(super) fn bytes(&self, design: &Design) -> f64 {
        // Each entry has an id and a share of the directory. A tree adds a tag, and keys unless the
        // directory tells them.
        let (tables, entry) = match design.layout {
            Layout::Scan => (0, 0.0),
            Layout::Tables(banding) => (banding.tables(), 10.0),
            Layout::Forest(shape) => {
                let slots = (1u64 << shape.banding().k()) as f64 / self.rows.max(1) as f64;
                (shape.banding().tables(), 8.0 + 4.0 * slots.min(1.5))
            }
        };
        let row = 8.0 * design.words as f64 + tables as f64 * entry;
        self.point_bytes() + self.rows as f64 * row
    }
}

fn functions(design: &Design) -> usize {
    (64 * design.words).saturating_add(design.layout.banding().map_or(0, |keys| keys.functions()))
}
