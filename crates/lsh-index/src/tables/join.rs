//! The range queries of a join, in tables that keep each row's keys and sketch.

use lsh_core::{
    Answer, Banding, CollisionLaw, Family, Metric, Nearest, Points, Result, Seed, Sketcher, check,
};

use super::kept::{Kept, KeptFilter};
use super::{Tables, visit};
use crate::{Scan, Search};

impl<F, P, M, S> Tables<F, P, M, S>
where
    F: Family<Point = P::Point>,
    P: Points,
    M: Metric<P::Point>,
    S: Sketcher<Point = P::Point>,
{
    /// Like [`build`](Self::build), for [`join`](Self::join). The family's values must be well mixed.
    pub(crate) fn build_keeping(
        mut scan: Scan<P, M, S>,
        family: F,
        banding: Banding,
        seed: Seed,
    ) -> Result<Self> {
        let progress = scan.progress.take();
        let (keyed, kept) = Kept::build(family, banding, seed, scan.points(), progress.as_deref())?;
        Ok(Self { scan, keyed, kept: Some(kept) })
    }

    /// Like [`within`](Self::within), with the help of what was kept. A row that asks for those
    /// after it is not hashed again.
    pub(crate) fn join(&self, query: &P::Point, radius: f64, search: &Search<'_>) -> Result<Answer>
    where
        F: CollisionLaw,
    {
        let Some(kept) = &self.kept else { return self.within(query, radius, search) };
        check::radius(radius)?;
        let is_query =
            |&row: &usize| self.scan.points().point(row).is_ok_and(|own| std::ptr::eq(own, query));
        let row = search.first.checked_sub(1).filter(is_query);
        let near = self.family().collision_probability(radius);
        let filter = KeptFilter::new(self.banding(), near, search.sketch_miss());
        self.scan.answer(query, Nearest::within(radius), search, 0.0, &mut |found| {
            let (keys, sketch) = kept.sign(&self.keyed, query, row)?;
            found.stats.hashes += self.banding().functions() as u64;
            let buckets = Vec::from_iter(keys.iter().copied().enumerate());
            visit(&self.keyed.layout, &buckets, found, |ids| {
                kept.retain(ids, search.first, (filter, sketch))
            })
        })
    }
}
