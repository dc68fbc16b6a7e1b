//! LSH Forest (Bawa, Condie and Ganesan, 2005), with the stopping rule and the sketch filter of
//! PUFFINN (Aumüller, Christiani, Pagh and Vesterli, 2019).

mod forecast;
mod guarantee;
mod shape;
mod walk;

use std::fmt;
use std::ops::Range;

use lsh_core::{
    Answer, CollisionLaw, Family, Matrix, Metric, Nearest, Points, PointsMut, Result, Seed,
    Sketcher, check,
};

pub use self::forecast::Forecast;
pub use self::shape::ForestShape;
use self::walk::Walk;
use crate::candidates::Candidates;
use crate::keyed::{Keyed, Keying};
use crate::{Attempt, NoSketch, Scan, Search};

/// Prefix trees over hash strings, which serve any k, radius and recall.
///
/// A query widens its search until the family's law says that a point as near as the k-th best so
/// far would have been met with the recall asked for. It scans instead once that is cheaper.
///
/// If the scan's sketches have 32 bits for each tree, each tree keeps its share beside its ids,
/// and rejects most of a bucket without leaving it.
///
/// # Example
///
/// ```
/// use lsh_angular::{Cosine, Hyperplane};
/// use lsh_index::{Forest, ForestShape, Matrix, Scan, Search, Seed};
///
/// let scan = Scan::new(Matrix::new(2, vec![1.0, 0.0, 0.0, 1.0, 1.0, 1.0])?, Cosine)?;
/// let forest = Forest::build(scan, Hyperplane::new(2)?, ForestShape::new(4, 8, 1)?, Seed::new(1))?;
/// assert_eq!(forest.nearest(&[0.1, 1.0], 1, &Search::new().recall(0.99))?.neighbours[0].id, 1);
/// # Ok::<(), lsh_index::Error>(())
/// ```
pub struct Forest<F: Family, P: Points, M, S = NoSketch<<P as Points>::Point>> {
    scan: Scan<P, M, S>,
    keyed: Keyed<F>,
    shape: ForestShape,
}

/// The sketches, if they are long enough to give each tree a tag of its own.
fn tags(sketches: Option<&Matrix<u64>>, shape: ForestShape) -> Option<&Matrix<u64>> {
    sketches.filter(|sketches| sketches.width() * 2 >= shape.banding.tables())
}

impl<F, P, M, S> Forest<F, P, M, S>
where
    F: Family<Point = P::Point>,
    P: Points,
    M: Metric<P::Point>,
    S: Sketcher<Point = P::Point>,
{
    /// Hashes the points of `scan`.
    ///
    /// # Errors
    ///
    /// The family refuses a point or the number of functions.
    pub fn build(
        mut scan: Scan<P, M, S>,
        family: F,
        shape: ForestShape,
        seed: Seed,
    ) -> Result<Self> {
        let progress = scan.progress.take();
        let (keying, tags) = (Keying::Digits(shape.digit_bits), tags(scan.sketch_rows(), shape));
        let keyed = Keyed::build(
            family,
            shape.banding,
            keying,
            seed,
            scan.points(),
            tags,
            progress.as_deref(),
        )?;
        Ok(Self { scan, keyed, shape })
    }

    /// The points, and the queries that look at all of them.
    pub fn scan(&self) -> &Scan<P, M, S> {
        &self.scan
    }

    /// The family.
    pub fn family(&self) -> &F {
        &self.keyed.family
    }

    /// The number of trees and their depth.
    pub fn shape(&self) -> ForestShape {
        self.shape
    }

    /// The `k` nearest points, each found with at least the recall of `search`.
    ///
    /// # Errors
    ///
    /// The query is malformed, a setting is out of range, or stored data is damaged.
    pub fn nearest(&self, query: &P::Point, k: usize, search: &Search<'_>) -> Result<Answer>
    where
        F: CollisionLaw,
    {
        self.complete(query, Nearest::new(k), search)
    }

    /// The points at most `radius` away, each found with at least the recall of `search`.
    ///
    /// # Errors
    ///
    /// The query is malformed, a setting is out of range, or stored data is damaged.
    pub fn within(&self, query: &P::Point, radius: f64, search: &Search<'_>) -> Result<Answer>
    where
        F: CollisionLaw,
    {
        check::radius(radius)?;
        self.complete(query, Nearest::within(radius), search)
    }

    /// Like [`nearest`](Self::nearest) and [`within`](Self::within), but gives up where they
    /// would compute most true distances, for a caller that has a faster exact scan of its own.
    ///
    /// # Errors
    ///
    /// The query is malformed, a setting is out of range, or stored data is damaged.
    pub fn attempt(&self, query: &P::Point, wanted: Nearest, search: &Search<'_>) -> Result<Attempt>
    where
        F: CollisionLaw,
    {
        self.scan.run(query, wanted, search, search.sketch_miss(), &mut |found| {
            Ok(self.certify(query, search, found)? || found.scan_if_sketches_help()?)
        })
    }

    /// The `k` nearest of the points that share the longest prefixes with the query, which are
    /// shortened in all trees together until they hold `candidates` points. It needs no collision
    /// law, and promises no recall.
    ///
    /// # Errors
    ///
    /// The query is malformed, a setting is out of range, or stored data is damaged.
    pub fn nearest_by_prefix(
        &self,
        query: &P::Point,
        k: usize,
        candidates: usize,
        search: &Search<'_>,
    ) -> Result<Answer> {
        self.scan.answer(query, Nearest::new(k), search, search.sketch_miss(), &mut |found| {
            self.walk(query, found)?.back_off(candidates, found)
        })
    }

    /// Hides a point from all queries. Other ids do not change.
    ///
    /// # Errors
    ///
    /// No point has this id, or it is already removed.
    pub fn remove(&mut self, id: u32) -> Result<()> {
        self.scan.remove(id)
    }

    /// Adds a point and returns its id. No other point is hashed again.
    ///
    /// # Errors
    ///
    /// The point is malformed, or the index is full.
    pub fn insert(&mut self, point: &P::Point) -> Result<u32>
    where
        P: PointsMut<Point: Sync>,
    {
        crate::encode::insert_one(point, |points| self.extend(points))
    }

    /// Adds points and returns their ids. If one is refused, none is added.
    ///
    /// # Errors
    ///
    /// A point is malformed, or the index is full.
    pub fn extend(&mut self, points: &dyn Points<Point = P::Point>) -> Result<Range<u32>>
    where
        P: PointsMut,
    {
        let keys = self.keyed.keys_of_all(points, None)?;
        let ids = self.scan.extend(points)?;
        self.keyed.push(keys, tags(self.scan.sketch_rows(), self.shape)).map(|()| ids)
    }

    fn walk(&self, query: &P::Point, found: &mut Candidates<'_>) -> Result<Walk<'_>> {
        found.stats.hashes += self.shape.banding.functions() as u64;
        found.meet_rows(self.keyed.layout.recent_rows())?;
        Ok(Walk::new(&self.keyed.layout.tables, self.shape, self.keyed.keys(query)?))
    }

    fn complete(&self, query: &P::Point, wanted: Nearest, search: &Search<'_>) -> Result<Answer>
    where
        F: CollisionLaw,
    {
        self.scan.answer(query, wanted, search, search.sketch_miss(), &mut |found| {
            if self.certify(query, search, found)? { Ok(()) } else { found.scan() }
        })
    }

    /// Searches the trees, and returns whether that met the recall before a scan became cheaper.
    fn certify(
        &self,
        query: &P::Point,
        search: &Search<'_>,
        found: &mut Candidates<'_>,
    ) -> Result<bool>
    where
        F: CollisionLaw,
    {
        if search.miss() == 0.0 {
            return Ok(false);
        }
        let filtered = if found.sketches().is_some() { search.sketch_miss() } else { 0.0 };
        let goal = guarantee::Goal {
            law: self.family(),
            miss: search.miss() - filtered,
            tagged: tags(self.scan.sketch_rows(), self.shape).is_some(),
            probe_depth: self.shape.probe_depth(self.scan.points().len()),
        };
        goal.pursue(self.walk(query, found)?, found)
    }
}

impl<F: Family, P: Points, M, S> fmt::Debug for Forest<F, P, M, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Forest")
            .field("scan", &self.scan)
            .field("shape", &self.shape)
            .finish_non_exhaustive()
    }
}

#[cfg(feature = "serde")]
impl<F, P, M, S> lsh_core::store::Store for Forest<F, P, M, S>
where
    F: Family + serde::Serialize + serde::de::DeserializeOwned,
    P: Points,
    Scan<P, M, S>: lsh_core::store::Store,
{
    fn write<'a>(&'a self, writer: &mut lsh_core::store::Writer<'a>) -> Result<()> {
        self.scan.write(writer)?;
        writer.value(&(self.shape.digit_bits, self.shape.least_leaf, self.shape.probe_depth))?;
        self.keyed.write(writer)
    }

    fn read(reader: &mut lsh_core::store::Reader<'_>) -> Result<Self> {
        let scan = Scan::<P, M, S>::read(reader)?;
        let (bits, least_leaf, probe_depth): (_, _, Option<u32>) = reader.value()?;
        let keyed = Keyed::<F>::read(reader, Keying::Digits(bits), scan.points().len())?;
        let shape = ForestShape::new(keyed.banding.tables(), keyed.banding.k(), bits)
            .and_then(|shape| shape.with_least_leaf(least_leaf))
            .and_then(|shape| {
                probe_depth.map_or(Ok(shape), |depth| shape.with_probe_depth(depth as usize))
            })
            .map_err(lsh_core::Error::damaged)?;
        Ok(Self { scan, keyed, shape })
    }
}
