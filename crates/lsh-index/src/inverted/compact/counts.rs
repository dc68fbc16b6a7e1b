//! Counting the lists that each rank of a window is in, by ScanCount (Li, Lu and Lu, 2008).

use std::cell::Cell;
use std::ops::Range;

use lsh_core::Result;
use lsh_simd::Backend;

use super::postings::Part;

/// The most ranks in a window: a block of 16-bit postings.
pub(super) const BLOCK: usize = 1 << u16::BITS;
/// The counters that a sweep compares at once.
const LANES: usize = 32;

thread_local! {
    /// Counters that are all zero. A query that fails does not give them back.
    static SPARE: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

/// A counter for each rank of a window. One that reaches its greatest value stays there.
pub(super) struct Counts {
    counts: Vec<u8>,
    ranks: usize,
}

impl Counts {
    const MOST: usize = u8::MAX as usize;

    /// Counts `parts`, which lie in a window of `ranks` ranks.
    pub(super) fn new(parts: &[Part<'_>], ranks: usize) -> Result<Self> {
        let mut counts = SPARE.take();
        counts.resize(BLOCK + LANES, 0);
        let window = &mut counts[..ranks];
        for part in parts {
            if parts.len() <= Self::MOST {
                part.visit(window, |_, count| *count = count.wrapping_add(1))?;
            } else {
                part.visit(window, |_, count| *count = count.saturating_add(1))?;
            }
        }
        Ok(Self { counts, ranks })
    }

    /// Hands `visit` those of `places` that count at least `least`, with their counts. It answers
    /// with the least count from then on.
    pub(super) fn sweep(
        &self,
        places: Range<usize>,
        least: usize,
        mut visit: impl FnMut(usize, u8) -> Result<usize>,
    ) -> Result<()> {
        let (mut start, mut least) = (places.start, least.clamp(1, Self::MOST) as u8);
        while start < places.end {
            let rest = self.counts[start..places.end + LANES - 1].as_chunks::<LANES>().0;
            let Some((chunk, mut lanes)) = first_reaching(rest, least) else { break };
            start += chunk * LANES;
            while lanes != 0 {
                let place = start + lanes.trailing_zeros() as usize;
                if place < places.end && self.counts[place] >= least {
                    least = visit(place, self.counts[place])?.clamp(1, Self::MOST) as u8;
                }
                lanes &= lanes - 1;
            }
            start += LANES;
        }
        Ok(())
    }

    /// Takes back the counts of `part` for the places that `is_false`.
    pub(super) fn discount(
        &mut self,
        part: &Part<'_>,
        is_false: impl Fn(usize) -> bool,
    ) -> Result<()> {
        part.visit(&mut self.counts[..self.ranks], |place, count| {
            *count -= u8::from((1..u8::MAX).contains(count) & is_false(place as usize));
        })
    }

    /// Hides a place from later sweeps.
    pub(super) fn forget(&mut self, place: usize) {
        self.counts[place] = 0;
    }

    /// Leaves the counters for the next window.
    pub(super) fn finish(mut self) {
        self.counts[..self.ranks].fill(0);
        SPARE.set(self.counts);
    }

    /// The places that count at least `least`, with their counts. It reads `parts` again, which is
    /// quicker than a sweep when they are short.
    pub(super) fn drain(mut self, parts: &[Part<'_>], least: usize) -> Result<Vec<(u32, u8)>> {
        let postings = parts.iter().map(|part| part.postings.len()).sum();
        let (window, least) = (&mut self.counts[..self.ranks], least.clamp(1, Self::MOST) as u8);
        let (mut reaching, mut end) = (vec![(0, 0); postings], 0);
        for part in parts {
            part.visit(window, |place, count| {
                reaching[end] = (place, *count);
                end += usize::from(std::mem::take(count) >= least);
            })?;
        }
        SPARE.set(self.counts);
        reaching.truncate(end);
        Ok(reaching)
    }
}

/// The first of `chunks` with counts of at least `least`, and a bit for each of those.
fn first_reaching(chunks: &[[u8; LANES]], least: u8) -> Option<(usize, u32)> {
    Backend::current().vectorise(
        #[inline(always)]
        || {
            for (at, chunk) in chunks.iter().enumerate() {
                if chunk.iter().fold(false, |any, &count| any | (count >= least)) {
                    let bit = |(lane, &count): (usize, &u8)| u32::from(count >= least) << lane;
                    return Some((at, chunk.iter().enumerate().map(bit).fold(0, |a, b| a | b)));
                }
            }
            None
        },
    )
}
