//! Searching buckets: candidates, then a cheap filter, then verification.

use lsh_core::{Filter, QueryStats};

use super::table::{Buckets, Candidates};
use crate::parallel::Pool;
use crate::{Query, Result, ScoredPair, Searcher};

/// What tells whether the members that share a bucket are close.
pub(crate) trait Verifier: Sync {
    /// A cheap test that never fails for a close pair.
    fn may_be_close(&self, a: u32, b: u32) -> bool;

    /// Appends a pair for each of `others` that is close to `a`, and returns the distances computed.
    fn verify(&self, a: u32, others: &[u32], found: &mut Vec<ScoredPair>) -> Result<u64>;
}

pub(crate) struct BucketSearcher<V> {
    buckets: Buckets,
    verifier: V,
    scratch: Pool<Candidates>,
}

impl<V> BucketSearcher<V> {
    pub(crate) fn new(buckets: Buckets, verifier: V) -> Self {
        Self { buckets, verifier, scratch: Pool::default() }
    }
}

impl<V: Verifier> Searcher for BucketSearcher<V> {
    fn search(
        &self,
        queries: &[Query],
        filter: Filter<'_>,
        found: &mut Vec<ScoredPair>,
    ) -> Result<QueryStats> {
        let mut stats = QueryStats::default();
        self.scratch.with(|candidates| {
            for &Query { member, first } in queries {
                self.buckets.candidates(member, first, candidates);
                let others = candidates.rows();
                stats.candidates += others.len() as u64;
                lsh_simd::Backend::current().vectorise(
                    #[inline(always)]
                    || {
                        let mut kept = 0;
                        for next in 0..others.len() {
                            let other = others[next];
                            others[kept] = other;
                            kept += usize::from(
                                other != member && self.verifier.may_be_close(member, other),
                            );
                        }
                        others.truncate(kept);
                    },
                );
                others.retain(|&other| filter.passes(other));
                if !others.is_empty() {
                    others.sort_unstable();
                    stats.distances += self.verifier.verify(member, others, found)?;
                }
            }
            Ok(stats)
        })
    }

    fn is_close(&self, a: u32, b: u32) -> Result<bool> {
        let mut found = Vec::new();
        if self.verifier.may_be_close(a, b) {
            self.verifier.verify(a, &[b], &mut found)?;
        }
        Ok(!found.is_empty())
    }

    fn removal_cost(&self) -> u64 {
        0
    }

    fn remove(&mut self, members: &[u32]) -> Result<()> {
        self.buckets.remove(members);
        Ok(())
    }
}
