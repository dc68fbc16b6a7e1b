//! Forwards to `lsh-join`, where joins are.

#[cfg(test)]
mod tests;

use lsh_core::{Banding, Error, Family, Hasher, Metric, Pair, Points, QueryStats, Result, Seed};
pub use lsh_join::buckets::{Buckets, Candidates, Entry, shared_runs};
use lsh_join::{BandedSource, PairSource, Settings};
pub use lsh_join::{Components, in_order};

#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Joined {
    pub pairs: Vec<Pair>,
    pub stats: QueryStats,
}

#[derive(Debug, Clone)]
pub struct Join<H, M> {
    hasher: H,
    metric: M,
    banding: Banding,
}

impl<H: Hasher, M: Metric<H::Point>> Join<H, M> {
    pub fn new<F>(family: &F, metric: M, banding: Banding, seed: Seed) -> Result<Self>
    where
        F: Family<Hasher = H>,
    {
        Ok(Self { hasher: family.draw(banding.functions(), seed)?, metric, banding })
    }

    pub fn within(&self, points: &impl Points<Point = H::Point>, radius: f64) -> Result<Joined> {
        collect(BandedSource::new(&self.hasher, self.banding, &self.metric, points, radius), None)
    }

    pub fn between(
        &self,
        first: &impl Points<Point = H::Point>,
        second: &impl Points<Point = H::Point>,
        radius: f64,
    ) -> Result<Joined> {
        let source = BandedSource::new(&self.hasher, self.banding, &self.metric, first, radius);
        collect(source.and_then(|source| source.against(second)), None)
    }

    /// If the tables yield fewer than `k` pairs, all are compared.
    pub fn closest(&self, points: &impl Points<Point = H::Point>, k: usize) -> Result<Joined> {
        let source = BandedSource::new(&self.hasher, self.banding, &self.metric, points, f64::MAX);
        let banded = collect(source, Some(k))?;
        if banded.pairs.len() >= k {
            return Ok(banded);
        }
        let mut exact = collect(BandedSource::exact(&self.metric, points, f64::MAX), Some(k))?;
        exact.stats += banded.stats;
        Ok(exact)
    }
}

/// All the pairs, or the `closest` few with ties by position.
fn collect(source: lsh_join::Result<impl PairSource>, closest: Option<usize>) -> Result<Joined> {
    let mut pairs = Vec::new();
    let keep = |pairs: &mut Vec<Pair>, k: usize| {
        pairs.sort_by(|x, y| x.distance.total_cmp(&y.distance));
        pairs.truncate(k);
    };
    let listed = source.and_then(|source| {
        lsh_join::pairs(&source, &Settings::default(), &mut |found| {
            pairs.extend(found.iter().map(|pair| Pair {
                a: pair.a,
                b: pair.b,
                distance: pair.score,
            }));
            closest.filter(|&k| pairs.len() / 2 > k).inspect(|&k| keep(&mut pairs, k));
            Ok(())
        })
    });
    closest.inspect(|&k| keep(&mut pairs, k));
    match listed {
        Ok(listed) => Ok(Joined { pairs, stats: listed.stats }),
        Err(lsh_join::Error::Core(error)) => Err(error),
        // Points in memory in one group touch no file.
        Err(other) => Err(Error::damaged(other)),
    }
}
