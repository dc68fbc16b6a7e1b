//! The (r, c) decision query.

use lsh_core::{Answer, Error, Family, Metric, Nearest, Points, Result, Sketcher};

use crate::keyed::Keyed;
use crate::{Scan, Search};

pub(super) fn check_approximation(c: f64) -> Result<()> {
    if c >= 1.0 && c.is_finite() {
        return Ok(());
    }
    Err(Error::parameter("the approximation factor c", "finite and at least 1", c))
}

/// The first point in the query's buckets that is at most `limit` away, among at most 3L.
pub(crate) fn decide<F, P, M, S>(
    scan: &Scan<P, M, S>,
    keyed: &Keyed<F>,
    query: &P::Point,
    limit: f64,
    search: &Search<'_>,
) -> Result<Answer>
where
    F: Family<Point = P::Point>,
    P: Points,
    M: Metric<P::Point>,
    S: Sketcher<Point = P::Point>,
{
    // So few points are examined that a sketch would cost more than it saves.
    let mut answer = scan.answer(query, Nearest::new(1), search, 0.0, &mut |found| {
        found.stats.hashes += keyed.banding.functions() as u64;
        for (table, key) in keyed.keys(query)?.into_iter().enumerate() {
            found.stats.buckets += 1;
            for id in keyed.layout.bucket(table, key)? {
                found.meet(&[id])?;
                let succeeded = found.is_full() && found.limit() <= limit;
                if succeeded || found.met() == 3 * keyed.banding.tables() || found.is_capped() {
                    return Ok(());
                }
            }
        }
        Ok(())
    })?;
    answer.neighbours.retain(|neighbour| neighbour.distance <= limit);
    Ok(answer)
}
