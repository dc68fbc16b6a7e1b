//! The candidates that wait to be verified.

use std::ops::Range;

use lsh_core::Filter;

use crate::estimate::{Candidate, Cutoff};
use crate::seen::Seen;

#[derive(Debug, Default)]
pub(super) struct Pool {
    pub(super) waiting: Vec<Candidate>,
    /// Candidates that failed the filter.
    rejected: Vec<Candidate>,
    pub(super) seen: Seen,
}

impl Pool {
    pub(super) fn clear(&mut self) {
        self.waiting.clear();
        self.rejected.clear();
        self.seen.clear();
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.waiting.len()
    }

    #[inline]
    pub(super) fn prefetch(&self) {
        lsh_simd::prefetch(&self.waiting[..]);
        self.seen.prefetch();
    }

    pub(super) fn bytes(&self) -> usize {
        (self.waiting.capacity() + self.rejected.capacity()) * size_of::<Candidate>()
            + 4 * size_of::<u32>() * self.seen.len()
    }

    /// The candidates that it has had to find room for.
    #[inline]
    pub(super) fn size(&self) -> usize {
        self.waiting.len() + self.rejected.len()
    }

    /// Of the candidates from position `start` on, keeps those that the query may return.
    #[inline]
    pub(super) fn admit(&mut self, start: usize, ids: Range<u32>, filter: Filter<'_>) {
        if ids.start == 0 && filter.passes_all() {
            return;
        }
        // A filter never sees a damaged id, which verification reports.
        let is_refused =
            |it: &mut Candidate| it.id < ids.start || it.id < ids.end && !filter.passes(it.id);
        let refused = self.waiting.extract_if(start.., is_refused);
        self.rejected.extend(refused.filter(|it| it.id >= ids.start));
    }

    /// Drops what is beyond the cutoff, and moves to `chosen` the best `most` of those that are more
    /// likely than not within the limit. Returns whether there are more of those.
    pub(super) fn take_promising(
        &mut self,
        cutoff: Cutoff,
        most: usize,
        chosen: &mut Vec<Candidate>,
    ) -> bool {
        // Each is written to both lists and counted in at most one, since a branch would be a toss-up.
        let (mut kept, mut promising) = (0, 0);
        chosen.resize(self.waiting.len(), Candidate::default());
        let (waiting, room) = (&mut self.waiting[..], &mut chosen[..]);
        for at in 0..waiting.len() {
            let candidate = waiting[at];
            (waiting[kept], room[promising]) = (candidate, candidate);
            let is_doubtful = candidate.estimate > cutoff.limit * cutoff.limit;
            kept +=
                usize::from(is_doubtful & !candidate.is_beyond(cutoff.limit, cutoff.deviations));
            promising += usize::from(!is_doubtful);
        }
        self.waiting.truncate(kept);
        chosen.truncate(promising);
        if promising > most {
            chosen.select_nth_unstable_by_key(most, Candidate::order);
            self.waiting.extend(chosen.drain(most..));
        }
        promising > most
    }

    /// Moves to `chosen` all that are not beyond the cutoff.
    pub(super) fn take_all(&mut self, cutoff: Cutoff, chosen: &mut Vec<Candidate>) {
        chosen.clear();
        chosen.extend(
            self.waiting.drain(..).filter(|it| !it.is_beyond(cutoff.limit, cutoff.deviations)),
        );
    }

    /// About how many of the points that failed the filter are within `limit`.
    pub(super) fn rejected_within(&mut self, limit: f32) -> usize {
        self.rejected.retain(|other| !other.is_beyond(limit, -1.0));
        self.rejected.sort_unstable_by_key(|other| other.id);
        self.rejected.dedup_by_key(|other| other.id);
        self.rejected.len()
    }
}
