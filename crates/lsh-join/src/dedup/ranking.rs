//! The order in which records claim their clusters.

use crate::ScoredPair;
use crate::copies::Copies;

/// Ranks among originals. An original goes by the best of its copies, which takes its place.
pub(super) struct Ranking<'a> {
    ranks: &'a [u32],
    /// Each original that has a better copy, in order, with the best one.
    better: Vec<(u32, u32)>,
}

impl<'a> Ranking<'a> {
    pub(super) fn new(ranks: &'a [u32], copies: &Copies) -> Self {
        let better = copies.all().chunk_by(|x, y| x.0 == y.0).filter_map(|run| {
            let &(original, best) = run.iter().min_by_key(|pair| ranks[pair.1 as usize])?;
            (ranks[best as usize] < ranks[original as usize]).then_some((original, best))
        });
        Self { ranks, better: better.collect() }
    }

    fn best(&self, original: u32) -> u32 {
        let place = self.better.binary_search_by_key(&original, |pair| pair.0);
        place.map_or(original, |at| self.better[at].1)
    }

    /// These originals, best first.
    pub(super) fn sorted(&self, originals: &[u32]) -> Vec<u32> {
        let mut rows = originals.to_vec();
        rows.sort_by_cached_key(|&row| {
            let best = self.best(row);
            (self.ranks[best as usize], best)
        });
        rows
    }

    /// Lets the best copy of each kept original be the one that is kept.
    pub(super) fn promote(&self, dropped: &mut [ScoredPair]) {
        for pair in dropped {
            let (original, best) = (pair.a, self.best(pair.a));
            (pair.a, pair.b) = (best, if pair.b == best { original } else { pair.b });
        }
    }
}
