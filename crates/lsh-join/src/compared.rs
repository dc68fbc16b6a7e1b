//! The nested-loop join, for blocks that are too small to repay an index.
//!
//! Many such blocks make one group, whose pairs are all compared in one call.

use lsh_core::{Filter, QueryStats};

use crate::partition::SMALL_GROUP;
use crate::{Comparison, Members, PairSource, Query, Result, ScoredPair, Searcher, Settings};

/// The source's index of `members`, or their pairs if all their blocks are small.
pub(crate) fn searcher<'a>(
    source: &'a dyn PairSource,
    members: &Members<'_>,
    settings: &Settings<'a>,
) -> Result<Box<dyn Searcher + 'a>> {
    let (rows, fewest) = (members.rows, source.fewest_indexed());
    let is_mixed = || rows.iter().any(|&row| settings.block(row) != settings.block(rows[0]));
    if settings.blocks.is_some() && rows.len() <= SMALL_GROUP && (rows.len() < fewest || is_mixed())
    {
        return Ok(Box::new(Compared::new(source, rows, settings)?));
    }
    source.index(members, settings)
}

struct Compared {
    /// The close pairs of members in both directions, sorted.
    close: Vec<ScoredPair>,
    /// For each member, the pairs compared in which it is the first.
    compared: Vec<u32>,
}

impl Compared {
    fn new(source: &dyn PairSource, rows: &[u32], settings: &Settings<'_>) -> Result<Self> {
        let mut order: Vec<_> =
            rows.iter().zip(0u32..).map(|(&row, at)| (settings.block(row), row, at)).collect();
        order.sort_unstable();
        let (sides, mut pairs, mut members) = (source.sides(), Vec::new(), Vec::new());
        for block in order.chunk_by(|x, y| x.0 == y.0) {
            for &(_, first, a) in block.iter().take_while(|entry| sides.asks(entry.1)) {
                let partners = block.partition_point(|entry| entry.1 < sides.first_partner(first));
                pairs.extend(block[partners..].iter().map(|&(_, second, _)| (first, second)));
                members.extend(block[partners..].iter().map(|&(_, _, b)| (a, b)));
            }
        }
        let (mut close, mut compared) = (Vec::new(), vec![0; rows.len()]);
        for ((a, b), found) in members.into_iter().zip(source.compare(&pairs, settings)?) {
            compared[a as usize] += 1;
            if let Comparison::Close(score) = found {
                close.extend([ScoredPair { a, b, score }, ScoredPair { a: b, b: a, score }]);
            }
        }
        close.sort_unstable_by_key(|pair| (pair.a, pair.b));
        Ok(Self { close, compared })
    }
}

impl Searcher for Compared {
    fn search(
        &self,
        queries: &[Query],
        filter: Filter<'_>,
        found: &mut Vec<ScoredPair>,
    ) -> Result<QueryStats> {
        let mut stats = QueryStats::default();
        for &Query { member, first } in queries {
            let start = self.close.partition_point(|pair| (pair.a, pair.b) < (member, first));
            let own = self.close[start..].iter().take_while(|pair| pair.a == member);
            found.extend(own.filter(|pair| filter.passes(pair.b)));
            stats.distances += u64::from(self.compared[member as usize]);
        }
        stats.candidates = stats.distances;
        Ok(stats)
    }

    fn is_close(&self, a: u32, b: u32) -> Result<bool> {
        Ok(self.close.binary_search_by_key(&(a, b), |pair| (pair.a, pair.b)).is_ok())
    }

    fn removal_cost(&self) -> u64 {
        u64::MAX
    }

    fn remove(&mut self, _: &[u32]) -> Result<()> {
        Ok(())
    }
}
