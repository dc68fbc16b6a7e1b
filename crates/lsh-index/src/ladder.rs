//! Approximate nearest neighbours from decision queries at growing radii (Har-Peled, Indyk and
//! Motwani, 2012).

use std::fmt;
use std::ops::Range;

use lsh_core::{
    Answer, Banding, CollisionLaw, Family, Metric, Points, PointsMut, Result, Seed, Sketcher, check,
};

use crate::keyed::{Keyed, Keying};
use crate::tables::decide;
use crate::{NoSketch, Scan, Search};

const MAX_RUNGS: usize = 256;

/// The radii of a [`Ladder`], and what each of its rungs promises.
#[derive(Debug, Clone, PartialEq)]
pub struct LadderShape {
    radii: Vec<f64>,
    c: f64,
    recall: f64,
}

impl LadderShape {
    /// Rungs at `least_radius * growth^i`, up to the first that reaches `diameter`. Each answers the
    /// (r, `c`) decision query, and meets a point within its radius with probability `recall`.
    ///
    /// # Errors
    ///
    /// A parameter is out of range, or there would be too many rungs.
    pub fn new(least_radius: f64, diameter: f64, growth: f64, c: f64, recall: f64) -> Result<Self> {
        check::positive("the least radius", least_radius)?;
        check::positive("the diameter", diameter)?;
        check::positive("the growth of the radius less 1", growth - 1.0)?;
        check::positive("the approximation factor c less 1", c - 1.0)?;
        check::fraction("recall", recall)?;
        let next = |&radius: &f64| (radius < diameter).then_some(radius * growth);
        let radii: Vec<_> =
            std::iter::successors(Some(least_radius), next).take(MAX_RUNGS + 1).collect();
        check::count("the number of rungs", radii.len(), MAX_RUNGS)?;
        Ok(Self { radii, c, recall })
    }
}

/// Decision structures at radii that grow by a factor, searched for the smallest that says yes.
///
/// With the planned probability, the point found is at most `c * growth` times as far as the
/// nearest, or within `c` times the least radius.
pub struct Ladder<F: Family, P: Points, M, S = NoSketch<<P as Points>::Point>> {
    pub(crate) scan: Scan<P, M, S>,
    /// The distance c r that each rung accepts, and its tables.
    pub(crate) rungs: Vec<(f64, Keyed<F>)>,
}

impl<F, P, M, S> Ladder<F, P, M, S>
where
    F: Family<Point = P::Point>,
    P: Points,
    M: Metric<P::Point>,
    S: Sketcher<Point = P::Point>,
{
    /// Hashes the points of `scan` for each rung, with the family that `family` gives for its radius.
    ///
    /// The ladder ends early at a radius where the family cannot tell near from far, or where a rung
    /// would need more tables than there are points. A scan stands in for the rest.
    ///
    /// # Errors
    ///
    /// The family refuses a point or the number of functions.
    pub fn build(
        mut scan: Scan<P, M, S>,
        family: impl Fn(f64) -> Result<F>,
        shape: &LadderShape,
        seed: Seed,
    ) -> Result<Self>
    where
        F: CollisionLaw,
    {
        let progress = scan.progress.take();
        let (mut rungs, points) = (Vec::new(), scan.points());
        for (&radius, stream) in shape.radii.iter().zip(0..) {
            let family = family(radius)?;
            let Some(banding) = plan(&family, radius, shape, points.len()) else { break };
            let keyed = Keyed::build(
                family,
                banding,
                Keying::Mixed,
                seed.derive(stream),
                points,
                None,
                progress.as_deref(),
            )?;
            rungs.push((shape.c * radius, keyed));
        }
        Ok(Self { scan, rungs })
    }

    /// The points, and the queries that look at all of them.
    pub fn scan(&self) -> &Scan<P, M, S> {
        &self.scan
    }

    /// An approximate nearest neighbour. If no rung finds one, the points are scanned.
    ///
    /// # Errors
    ///
    /// The query is malformed, a setting is out of range, or stored data is damaged.
    pub fn nearest(&self, query: &P::Point, search: &Search<'_>) -> Result<Answer> {
        let mut best = Answer::default();
        let (mut low, mut high) = (0, self.rungs.len());
        while low < high {
            let middle = low.midpoint(high);
            let (limit, keyed) = &self.rungs[middle];
            let answer = decide(&self.scan, keyed, query, *limit, search)?;
            if answer.neighbours.is_empty() {
                low = middle + 1;
            } else {
                high = middle;
            }
            keep_nearer(&mut best, answer);
        }
        if best.neighbours.is_empty() {
            keep_nearer(&mut best, self.scan.nearest(query, 1, search)?);
        }
        Ok(best)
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
        let keys = self.rungs.iter().map(|(_, keyed)| keyed.keys_of_all(points, None));
        let keys = keys.collect::<Result<Vec<_>>>()?;
        let ids = self.scan.extend(points)?;
        for ((_, keyed), keys) in self.rungs.iter_mut().zip(keys) {
            keyed.push(keys, None)?;
        }
        Ok(ids)
    }
}

/// The textbook k, which leaves one far point in a bucket, and the L that gives the recall.
fn plan(
    law: &dyn CollisionLaw,
    radius: f64,
    shape: &LadderShape,
    points: usize,
) -> Option<Banding> {
    let sensitivity = law.sensitivity(radius, shape.c * radius).ok()?;
    let k = Banding::textbook(&sensitivity, points).ok()?.k();
    let banding = Banding::for_recall(k, sensitivity.p1(), shape.recall).ok()?;
    (banding.tables() <= points && check::functions(banding.functions()).is_ok()).then_some(banding)
}

fn keep_nearer(best: &mut Answer, other: Answer) {
    best.stats += other.stats;
    best.neighbours.extend(other.neighbours);
    best.neighbours.sort_unstable();
    best.neighbours.truncate(1);
}

impl<F: Family, P: Points, M, S> fmt::Debug for Ladder<F, P, M, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ladder")
            .field("scan", &self.scan)
            .field("rungs", &self.rungs.len())
            .finish_non_exhaustive()
    }
}

#[cfg(feature = "serde")]
impl<F, P, M, S> lsh_core::store::Store for Ladder<F, P, M, S>
where
    F: Family + serde::Serialize + serde::de::DeserializeOwned,
    P: Points,
    Scan<P, M, S>: lsh_core::store::Store,
{
    fn write<'a>(&'a self, writer: &mut lsh_core::store::Writer<'a>) -> Result<()> {
        self.scan.write(writer)?;
        writer.value(&self.rungs.iter().map(|&(limit, _)| limit).collect::<Vec<_>>())?;
        self.rungs.iter().try_for_each(|(_, keyed)| keyed.write(writer))
    }

    fn read(reader: &mut lsh_core::store::Reader<'_>) -> Result<Self> {
        let scan = Scan::<P, M, S>::read(reader)?;
        let limits: Vec<f64> = reader.value()?;
        if limits.len() > MAX_RUNGS || !limits.is_sorted() {
            return Err(lsh_core::Error::damaged("a ladder's radii are invalid"));
        }
        let rows = scan.points().len();
        let rung = |limit| Ok((limit, Keyed::read(reader, Keying::Mixed, rows)?));
        Ok(Self { rungs: limits.into_iter().map(rung).collect::<Result<_>>()?, scan })
    }
}
