//! Comparing groups of points, with each distance offered to both of its points.

use super::codes::{Block, Codes, limit_for, refill};
use super::lists::{Entry, Lists};

/// Points that are gathered at once.
const BLOCK: usize = 256;

/// One thread's memory.
pub(super) struct Comparer<'a> {
    codes: &'a Codes,
    lists: &'a Lists,
    block: Block<'a>,
    minima: Vec<u32>,
    passed: Vec<u32>,
    /// The distances computed.
    pub(super) pairs: u64,
}

impl<'a> Comparer<'a> {
    pub(super) fn new(codes: &'a Codes, lists: &'a Lists) -> Self {
        let (block, minima, passed) = Default::default();
        Self { codes, lists, block, minima, passed, pairs: 0 }
    }

    /// Compares each of `visitors` with each of `members`. No point is in both.
    pub(super) fn between(&mut self, visitors: &[u32], members: &[u32]) {
        let Self { codes, lists, block, passed, pairs, .. } = self;
        let (mut limits, mut excesses) = (Vec::new(), Vec::new());
        *pairs += (visitors.len() * members.len()) as u64;
        for members in members.chunks(BLOCK) {
            block.set(codes, members);
            // These may fall behind the lists' own, which only lets more offers through.
            refill(&mut limits, members.iter().map(|&id| lists.limit(id)));
            block.distances(
                (codes, visitors),
                members.len(),
                #[inline(always)]
                |at, distances| {
                    visitors.get(at + 4).into_iter().for_each(|&id| lists.prefetch(id));
                    offer(
                        lists,
                        (visitors[at], lists.limit(visitors[at])),
                        members,
                        distances,
                        passed,
                    );
                    refill(
                        &mut excesses,
                        distances.iter().zip(&limits).map(|(it, limit)| it - limit),
                    );
                    passed.clear();
                    lsh_simd::positions_not_above(&excesses, 0.0, passed);
                    for near in passed.iter().map(|&near| near as usize) {
                        let entry = Entry::new(visitors[at], distances[near]);
                        limits[near] = lists.lock(members[near]).offer(entry);
                    }
                },
            );
        }
    }

    /// Compares the first `new` points of `group` with all of it. Each distance is computed for
    /// both its points, since a list takes several offers for little more than one.
    pub(super) fn within(&mut self, group: &[u32], new: usize) {
        let Self { codes, lists, block, minima, passed, pairs } = self;
        for (others, first) in group.chunks(BLOCK).zip((0..).step_by(BLOCK)) {
            block.set(codes, others);
            let counts = [others.len(), new.saturating_sub(first).min(others.len())];
            for (askers, count) in [&group[..new], &group[new..]].into_iter().zip(counts) {
                *pairs += (askers.len() * count) as u64;
                block.distances(
                    (codes, askers),
                    count,
                    #[inline(always)]
                    |at, distances| {
                        let mut limit = lists.limit(askers[at]);
                        if limit.is_infinite() {
                            // One more, for the point itself, and one step up, for a tie.
                            limit = limit_for(lists.width() + 1, distances, minima).next_up();
                        }
                        offer(lists, (askers[at], limit), others, distances, passed);
                    },
                );
            }
        }
    }
}

/// Offers to the list of `row` those of `others` that are within its `limit`.
#[inline(always)]
fn offer(
    lists: &Lists,
    (row, limit): (u32, f32),
    others: &[u32],
    distances: &[f32],
    passed: &mut Vec<u32>,
) {
    passed.clear();
    lsh_simd::positions_not_above(distances, limit, passed);
    if !passed.is_empty() {
        let mut list = lists.lock(row);
        for at in passed.iter().map(|&at| at as usize).filter(|&at| others[at] != row) {
            list.offer(Entry::new(others[at], distances[at]));
        }
    }
}
