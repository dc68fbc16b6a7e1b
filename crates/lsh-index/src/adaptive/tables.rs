//! The structure and its query.

use std::fmt;
use std::ops::Range;

use lsh_core::recall::with_margin;
use lsh_core::{Answer, Banding, Metric, Points, PointsMut, Result, Want, check};

use super::build::build;
use super::calibrate::{Measured, buckets, probes};
use super::family::AnyFamily;
use super::sample::Sampler;
use super::tuning::Tuning;
use crate::buckets::KEY_BITS;
use crate::candidates::Candidates;
use crate::keyed::Keyed;
use crate::ladder::Ladder;
use crate::scan::Scan;
use crate::search::Search;

/// Hash tables of any family that plan themselves, and deliver the recall asked for any k and radius.
///
/// A query reads one bucket after another. It stops once the family's law, or else a calibration,
/// says that a point as near as its k-th best or its radius would have been met. If neither can
/// say so, it scans the points that are left.
///
/// # Example
///
/// ```
/// use lsh_angular::{Cosine, CrossPolytope};
/// use lsh_index::{AdaptiveTables, AnyFamily, Matrix, Points, Scan, Search, Seed, Tuning, Want};
///
/// let mut random = Seed::new(1).random();
/// let values: Vec<f32> = (0..2000 * 16).map(|_| random.gaussian() as f32).collect();
/// let points = Matrix::new(16, values)?;
/// let tables = AdaptiveTables::build(
///     Scan::new(&points, Cosine)?,
///     |_points, _metric, _radius| Ok(AnyFamily::with_law("cross-polytope", CrossPolytope::new(16, 16)?)),
///     &Tuning::new(0.9).radius(0.1),
/// )?;
/// let answer = tables.search(points.point(7)?, Want::Within(0.1), &Search::new().recall(0.9))?;
/// assert_eq!(answer.neighbours[0].id, 7);
/// assert!(answer.stats.distances < 500);
/// # Ok::<(), lsh_index::Error>(())
/// ```
pub struct AdaptiveTables<P: Points, M> {
    /// Plain tables are a ladder of one rung, and a scan one of none.
    pub(super) ladder: Ladder<AnyFamily<P::Point>, P, M>,
    pub(super) measured: Measured,
    pub(super) planned_points: usize,
}

impl<P: Points<Point: Sync>, M: Metric<P::Point>> AdaptiveTables<P, M> {
    /// Plans tables for the points of `scan`, and builds them. `family` gives the family that suits
    /// the neighbours within a radius, which is above 0, among those points under that metric.
    ///
    /// # Errors
    ///
    /// The recall or the radius is out of range, `family` fails, a sample query is malformed, a
    /// ladder's family has no guarantee, or the build is cancelled.
    pub fn build(
        scan: Scan<P, M>,
        family: impl Fn(&dyn Points<Point = P::Point>, &M, f64) -> Result<AnyFamily<P::Point>>,
        tuning: &Tuning<'_, P::Point>,
    ) -> Result<Self> {
        let family = |radius| family(scan.points(), scan.metric(), radius);
        let (rungs, measured) = build(&Sampler { scan: &scan, tuning: *tuning }, &family)?;
        Ok(Self { planned_points: scan.points().len(), ladder: Ladder { scan, rungs }, measured })
    }

    /// The points, and the queries that look at all of them.
    pub fn scan(&self) -> &Scan<P, M> {
        &self.ladder.scan
    }

    /// Whether the recall was measured, and does not follow from a collision law.
    pub fn is_calibrated(&self) -> bool {
        self.measured.is_calibrated()
    }

    /// The tables for each radius, from the least up. There are none if every query is a scan.
    pub fn rungs(&self) -> impl DoubleEndedIterator<Item = Rung<'_, P::Point>> {
        let measured = &self.measured;
        self.ladder.rungs.iter().map(move |(radius, keyed)| Rung {
            radius: *radius,
            keyed,
            measured,
        })
    }

    /// The tables that a query reads first, or `None` if it is answered by an exact scan.
    pub fn rung_for(&self, want: Want, recall: f64) -> Option<Rung<'_, P::Point>> {
        self.rungs().find(|rung| rung.needed(want, want.least_limit(), recall).is_some())
    }

    /// The neighbours of `query`, at the recall of `search`.
    ///
    /// # Errors
    ///
    /// The query is malformed, the recall or the radius is out of range, or stored data is damaged.
    pub fn search(&self, query: &P::Point, want: Want, search: &Search<'_>) -> Result<Answer> {
        if let Want::Within(radius) = want {
            check::radius(radius)?;
        }
        self.scan().answer(query, want.collector(), search, 0.0, &mut |found| {
            let first =
                self.rung_for(want, search.recall).map_or(f64::INFINITY, |rung| rung.radius);
            for rung in self.rungs().filter(|rung| rung.radius >= first) {
                if rung.read(query, want, search.recall, found)? {
                    return Ok(());
                }
            }
            found.scan()
        })
    }

    /// Hides a point from all queries. Other ids do not change.
    ///
    /// # Errors
    ///
    /// There is no such point.
    pub fn remove(&mut self, id: u32) -> Result<()> {
        self.ladder.remove(id)
    }

    /// Adds points and returns their ids. No other point is hashed again.
    ///
    /// # Errors
    ///
    /// A point is refused; then none is added.
    pub fn extend(&mut self, points: &dyn Points<Point = P::Point>) -> Result<Range<u32>>
    where
        P: PointsMut,
    {
        self.ladder.extend(points)
    }

    /// The most points that the plan serves. Beyond that the tables should be built again, and sooner
    /// if they are calibrated, since a calibration soon speaks for too few of the points.
    pub fn capacity(&self) -> usize {
        let planned = self.planned_points;
        let is_guaranteed = !self.is_calibrated() && !self.ladder.rungs.is_empty();
        planned + if is_guaranteed { 3 * planned } else { planned / 2 }
    }
}

impl<P: Points, M> fmt::Debug for AdaptiveTables<P, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AdaptiveTables")
            .field("ladder", &self.ladder)
            .field("is_calibrated", &self.measured.is_calibrated())
            .finish_non_exhaustive()
    }
}

/// The tables that [`AdaptiveTables`] keep for one radius.
pub struct Rung<'a, P: ?Sized> {
    radius: f64,
    keyed: &'a Keyed<AnyFamily<P>>,
    measured: &'a Measured,
}

impl<P: ?Sized> Rung<'_, P> {
    /// The radius that they were planned for.
    #[must_use]
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// The family.
    #[must_use]
    pub fn family(&self) -> &AnyFamily<P> {
        &self.keyed.family
    }

    /// k and L.
    #[must_use]
    pub fn banding(&self) -> Banding {
        self.keyed.banding
    }

    /// The most buckets beyond its own that a query probes.
    #[must_use]
    pub fn probes(&self) -> usize {
        probes(self.family(), self.banding())
    }

    /// The chance that a point `distance` away shares a bucket with a query, if a law gives it.
    #[must_use]
    pub fn recall(&self, distance: f64) -> Option<f64> {
        Some(self.banding().recall(self.family().guarantee()?.collision_probability(distance)))
    }

    /// The buckets that find `recall` of the points up to `limit` away, if any are known to.
    fn needed(&self, want: Want, limit: f64, recall: f64) -> Option<usize> {
        if recall >= 1.0 || limit == f64::MAX {
            return None;
        }
        let Some(law) = self.family().guarantee() else {
            return self.measured.buckets(want, limit, recall);
        };
        let (banding, near) = (self.banding(), law.collision_probability(limit));
        let needed = Banding::for_recall(banding.k(), near, with_margin(recall)).ok()?.tables();
        (needed <= banding.tables()).then_some(needed)
    }

    /// Reads buckets, and returns whether they met the recall.
    ///
    /// Their order is fixed, and the limit is never below the distance of a true neighbour. So the
    /// query reads at least as far as each of those needs.
    fn read(&self, query: &P, want: Want, recall: f64, found: &mut Candidates<'_>) -> Result<bool> {
        let layout = &self.keyed.layout;
        found.stats.hashes += self.banding().functions() as u64;
        found.meet_rows(layout.recent_rows())?;
        let (mut limit, mut needed) = (found.limit(), self.needed(want, found.limit(), recall));
        let buckets = buckets(self.keyed, query, needed.unwrap_or(usize::MAX))?;
        for (read, (table, key)) in (1..).zip(buckets) {
            let table = &layout.tables[table];
            found.stats.buckets += 1;
            found.meet(table.ids(table.find(key, KEY_BITS)?)?)?;
            if found.limit() < limit {
                (limit, needed) = (found.limit(), self.needed(want, found.limit(), recall));
            }
            if needed.is_some_and(|needed| needed <= read) {
                break;
            }
        }
        Ok(needed.is_some())
    }
}

impl<P: ?Sized> fmt::Debug for Rung<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rung")
            .field("radius", &self.radius)
            .field("family", self.family())
            .field("banding", &self.banding())
            .finish_non_exhaustive()
    }
}
