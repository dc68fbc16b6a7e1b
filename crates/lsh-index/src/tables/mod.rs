//! L hash tables of k functions (Indyk and Motwani, 1998).

mod decision;
mod join;
mod kept;
mod probes;

use std::fmt;
use std::ops::{ControlFlow, Range};

use lsh_core::{
    Answer, Banding, CollisionLaw, Error, Family, Metric, MultiProbe, Nearest, Points, PointsMut,
    Result, Seed, Sketcher, check,
};

use self::decision::check_approximation;
pub(crate) use self::decision::decide;
use self::kept::Kept;
pub(crate) use self::kept::KeptFilter;
pub(crate) use self::probes::likeliest;
use crate::buckets::KEY_BITS;
use crate::candidates::{Candidates, has_bit};
use crate::keyed::{Keyed, Keying};
use crate::layout::Layout;
use crate::{NoSketch, Scan, Search};

/// L hash tables of k functions each. A point that collides with a query with probability p is
/// found with probability 1 - (1 - p^k)^L.
///
/// # Example
///
/// ```
/// use lsh_angular::{Cosine, Hyperplane};
/// use lsh_index::{Banding, Matrix, Scan, Search, Seed, Tables};
///
/// let scan = Scan::new(Matrix::new(2, vec![1.0, 0.0, 0.0, 1.0, 1.0, 1.0])?, Cosine)?;
/// let tables = Tables::build(scan, Hyperplane::new(2)?, Banding::new(4, 8)?, Seed::new(1))?;
/// assert_eq!(tables.within(&[0.1, 1.0], 0.01, &Search::new())?.neighbours[0].id, 1);
/// # Ok::<(), lsh_index::Error>(())
/// ```
pub struct Tables<F: Family, P: Points, M, S = NoSketch<<P as Points>::Point>> {
    scan: Scan<P, M, S>,
    keyed: Keyed<F>,
    /// Never stored.
    kept: Option<Kept>,
}

impl<F, P, M, S> Tables<F, P, M, S>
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
    pub fn build(mut scan: Scan<P, M, S>, family: F, banding: Banding, seed: Seed) -> Result<Self> {
        let progress = scan.progress.take();
        let keyed = Keyed::build(
            family,
            banding,
            Keying::Mixed,
            seed,
            scan.points(),
            None,
            progress.as_deref(),
        )?;
        Ok(Self { scan, keyed, kept: None })
    }

    /// Like [`build`](Self::build), as a stage of `progress`.
    ///
    /// # Errors
    ///
    /// The family refuses a point or the number of functions, or `progress` stops the work.
    pub fn build_with_progress(
        scan: Scan<P, M, S>,
        family: F,
        banding: Banding,
        seed: Seed,
        progress: &dyn lsh_core::Progress,
    ) -> Result<Self> {
        let keyed = Keyed::hash_all(family, banding, seed, scan.points(), progress)?;
        Ok(Self { scan, keyed, kept: None })
    }

    /// The points, and the queries that look at all of them.
    pub fn scan(&self) -> &Scan<P, M, S> {
        &self.scan
    }

    /// The family.
    pub fn family(&self) -> &F {
        &self.keyed.family
    }

    /// k and L.
    pub fn banding(&self) -> Banding {
        self.keyed.banding
    }

    /// The least probability that a query finds a neighbour `distance` away, after what the sketch
    /// filter may lose.
    pub fn recall(&self, distance: f64, search: &Search<'_>) -> f64
    where
        F: CollisionLaw,
    {
        let has_filter = self.scan.sketcher().is_some() || self.kept.is_some();
        let filtered = if has_filter { search.sketch_miss() } else { 0.0 };
        (self.banding().recall(self.family().collision_probability(distance)) - filtered).max(0.0)
    }

    /// The `k` nearest of the points in the query's buckets. If those hold fewer than `k`, the
    /// other points are scanned.
    ///
    /// # Errors
    ///
    /// The query is malformed, a setting is out of range, or stored data is damaged.
    pub fn nearest(&self, query: &P::Point, k: usize, search: &Search<'_>) -> Result<Answer> {
        self.look_up(query, Nearest::new(k), search, &|| self.own_buckets(query))
    }

    /// The points in the query's buckets that are at most `radius` away.
    ///
    /// # Errors
    ///
    /// The query is malformed, a setting is out of range, or stored data is damaged.
    pub fn within(&self, query: &P::Point, radius: f64, search: &Search<'_>) -> Result<Answer> {
        check::radius(radius)?;
        self.look_up(query, Nearest::within(radius), search, &|| self.own_buckets(query))
    }

    /// Like [`nearest`](Self::nearest), in the `probes` next most likely buckets as well.
    ///
    /// # Errors
    ///
    /// The query is malformed, a setting is out of range, or stored data is damaged.
    pub fn nearest_probing(
        &self,
        query: &P::Point,
        k: usize,
        probes: usize,
        search: &Search<'_>,
    ) -> Result<Answer>
    where
        F::Hasher: MultiProbe,
    {
        let buckets = || likeliest(&self.keyed.hasher, self.banding(), query, probes);
        self.look_up(query, Nearest::new(k), search, &buckets)
    }

    /// Like [`within`](Self::within), in the `probes` next most likely buckets as well.
    ///
    /// # Errors
    ///
    /// The query is malformed, a setting is out of range, or stored data is damaged.
    pub fn within_probing(
        &self,
        query: &P::Point,
        radius: f64,
        probes: usize,
        search: &Search<'_>,
    ) -> Result<Answer>
    where
        F::Hasher: MultiProbe,
    {
        check::radius(radius)?;
        let buckets = || likeliest(&self.keyed.hasher, self.banding(), query, probes);
        self.look_up(query, Nearest::within(radius), search, &buckets)
    }

    /// The (r, c) decision query: the first point found within `c * radius`, giving up after 3L
    /// points of the buckets. The answer holds one neighbour or none.
    ///
    /// If a point lies within `radius`, tables planned for that radius find one with the planned
    /// probability, less the chance that 3L far points come first.
    ///
    /// # Errors
    ///
    /// The query is malformed, a setting is out of range, or stored data is damaged.
    pub fn decide(
        &self,
        query: &P::Point,
        radius: f64,
        c: f64,
        search: &Search<'_>,
    ) -> Result<Answer> {
        check::radius(radius)?;
        check_approximation(c)?;
        decide(&self.scan, &self.keyed, query, c * radius, search)
    }

    /// Hands `visit` each table's number and the ids in the query's bucket there, unverified, until
    /// it breaks. An id can come up in several tables.
    ///
    /// # Errors
    ///
    /// The query is malformed, a setting is out of range, or stored data is damaged.
    pub fn candidates(
        &self,
        query: &P::Point,
        mut visit: impl FnMut(usize, &[u32]) -> ControlFlow<()>,
    ) -> Result<()> {
        let (layout, removed) = (&self.keyed.layout, self.scan.removed()?);
        let (buckets, mut ids) = (self.own_buckets(query)?, Vec::new());
        buckets.iter().for_each(|&(table, key)| layout.tables[table].prefetch(key));
        for (table, key) in buckets {
            ids.clear();
            ids.extend(layout.bucket(table, key)?.filter(|&id| !has_bit(removed, id)));
            if ids.iter().any(|&id| id as usize >= self.scan.points().len()) {
                return Err(Error::damaged("a bucket holds an unknown id"));
            }
            if visit(table, &ids).is_break() {
                break;
            }
        }
        Ok(())
    }

    /// For each of `ids`, the first table in which it shares a bucket with the query. These are the
    /// trials of a [`Calibration`](lsh_core::recall::Calibration).
    ///
    /// # Errors
    ///
    /// The family refuses the query, or the stored tables are damaged.
    pub fn first_collisions(&self, query: &P::Point, ids: &[u32]) -> Result<Vec<Option<usize>>> {
        self.keyed.layout.first_holding(&self.own_buckets(query)?, ids)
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
        self.kept = None;
        self.keyed.push(keys, None).map(|()| ids)
    }

    fn own_buckets(&self, query: &P::Point) -> Result<Vec<(usize, u32)>> {
        Ok(self.keyed.keys(query)?.into_iter().enumerate().collect())
    }

    /// Searches `buckets`, each a table and a key.
    fn look_up(
        &self,
        query: &P::Point,
        wanted: Nearest,
        search: &Search<'_>,
        buckets: &dyn Fn() -> Result<Vec<(usize, u32)>>,
    ) -> Result<Answer> {
        self.scan.answer(query, wanted, search, search.sketch_miss(), &mut |found| {
            found.stats.hashes += self.banding().functions() as u64;
            visit(&self.keyed.layout, &buckets()?, found, |_| 0)
        })
    }
}

/// `filter` may drop some of the ids, and says how many candidates those were.
fn visit(
    layout: &Layout,
    buckets: &[(usize, u32)],
    found: &mut Candidates<'_>,
    filter: impl Fn(&mut Vec<u32>) -> usize,
) -> Result<()> {
    let mut ids = Vec::new();
    for buckets in buckets.chunks(32) {
        buckets.iter().for_each(|&(table, key)| layout.tables[table].prefetch(key));
        buckets.iter().for_each(|&(table, key)| layout.tables[table].prefetch_keys(key, KEY_BITS));
        ids.clear();
        for &(table, key) in buckets {
            let table = &layout.tables[table];
            ids.extend(table.ids(table.find(key, KEY_BITS)?)?);
        }
        found.stats.buckets += buckets.len() as u64;
        found.stats.candidates += filter(&mut ids) as u64;
        found.meet(&ids)?;
        if found.is_capped() {
            break;
        }
    }
    found.meet_rows(layout.recent_rows())?;
    if found.lacks_points() { found.scan() } else { Ok(()) }
}

impl<F: Family, P: Points, M, S> fmt::Debug for Tables<F, P, M, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tables")
            .field("scan", &self.scan)
            .field("banding", &self.keyed.banding)
            .finish_non_exhaustive()
    }
}

#[cfg(feature = "serde")]
impl<F, P, M, S> lsh_core::store::Store for Tables<F, P, M, S>
where
    F: Family + serde::Serialize + serde::de::DeserializeOwned,
    P: Points,
    Scan<P, M, S>: lsh_core::store::Store,
{
    fn write<'a>(&'a self, writer: &mut lsh_core::store::Writer<'a>) -> Result<()> {
        self.scan.write(writer)?;
        self.keyed.write(writer)
    }

    fn read(reader: &mut lsh_core::store::Reader<'_>) -> Result<Self> {
        let scan = Scan::<P, M, S>::read(reader)?;
        Ok(Self {
            keyed: Keyed::read(reader, Keying::Mixed, scan.points().len())?,
            scan,
            kept: None,
        })
    }
}
