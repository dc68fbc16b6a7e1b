//! Even partitions: Pass-Join (Li, Deng, Wang and Feng, 2011).
//!
//! Of t + 1 segments of a string, t edits leave one whole. The paper's multi-match-aware selection
//! says where a query can hold it: for some i, segment i is whole, with at most i edits before it and
//! t - i after. A query makes about t^3 probes, whatever its length.
//!
//! The least such i also has at most one edit in the segment before it, as in the pigeonring principle
//! (Qin and Xiao, 2018). Where segments are many, a tag holds the end of that one.

use super::key::{Probe, Signature, Test};
use super::text::Text;

/// With more segments, edits can change so many parities that they rule out little.
const MOST_WITH_PARITIES: u32 = 5;

/// Where a segment starts. The longer ones come first, since a query for fewer edits uses only those.
#[inline]
fn start(length: u32, count: u32, segment: u32) -> usize {
    (segment * (length / count) + segment.min(length % count)) as usize
}

/// The bits of a [context](Text::context) that lie in one segment, if tags hold contexts.
#[inline]
pub(super) fn context_mask((length, count): (u32, u32)) -> Option<u32> {
    (count > MOST_WITH_PARITIES && length / count >= 4)
        .then(|| (1 << (2 * (length / count).min(8))) - 1)
}

/// For the characters `from..to` of `text` as that segment of a string of this length and count.
#[inline(always)]
fn signature(
    text: &Text,
    (from, to): (usize, usize),
    layout: (u32, u32),
    segment: u32,
) -> Signature {
    let context = u64::from(layout.0) << 32 | u64::from(segment);
    let signature = Signature::new(text.append(0, from, to), context);
    match context_mask(layout) {
        Some(_) => signature.with(16, text.context(from)),
        None if layout.1 > MOST_WITH_PARITIES => signature,
        None => Signature { tag: signature.tag ^ text.parities, ..signature },
    }
}

/// Whether two tags are of one segment, with contexts that can be at most one edit apart.
#[inline(always)]
pub(super) fn follows_alike(a: u32, b: u32, mask: u32) -> bool {
    let differing = ((a ^ b) | (a ^ b) >> 1) & mask & 0x5555;
    let beyond_first = ((differing & differing.wrapping_neg()) << 2).wrapping_neg() & mask;
    let agree = |a: u32, b: u32| (a ^ b) & beyond_first == 0;
    ((a ^ b) >> 16 == 0) & (agree(a, b) | agree(a, b << 2) | agree(a << 2, b))
}

/// The most bits by which the tags of one segment differ, in strings whose lengths are `gap` apart.
#[inline]
pub(super) fn limit(count: u32, edits: u32, gap: u32) -> u32 {
    if count <= MOST_WITH_PARITIES { edits.saturating_mul(2) - gap } else { 0 }
}

#[inline(always)]
pub(super) fn passes(a: u32, b: u32, limit: u32) -> bool {
    (a ^ b).count_ones() <= limit
}

/// About how many probes a query makes for the strings of one length.
pub(super) fn probes(count: u32) -> f64 {
    f64::from(count) + f64::from(count - 1).powi(2) / 3.0
}

/// Signs each of `count` segments, of which none may be empty.
#[inline]
pub(super) fn sign(text: &Text, count: u32, each: &mut impl FnMut(Signature)) {
    let (length, mut from) = (text.len() as u32, 0);
    for segment in 0..count {
        let to = start(length, count, segment + 1);
        each(signature(text, (from, to), (length, count), segment));
        from = to;
    }
}

/// Probes for the strings of `length` in `count` segments that are within `edits`, which are fewer.
#[inline]
pub(super) fn probe(
    text: &Text,
    (length, count): (u32, u32),
    edits: u32,
    each: &mut impl FnMut(Probe),
) {
    let (gap, mut from) = (text.len() as isize - length as isize, 0);
    let (test, limit) = match context_mask((length, count)) {
        Some(mask) => (Test::Contexts, mask),
        None => (Test::Segments, limit(count, edits, gap.unsigned_abs() as u32)),
    };
    for segment in 0..=edits {
        let to = start(length, count, segment + 1) as isize;
        let (before, after) = (segment as isize, (edits - segment) as isize);
        let least = (-before).max(gap - after).max(-from);
        let most = before.min(gap + after).min(text.len() as isize - to);
        for shift in least..most + 1 {
            let place = ((from + shift) as usize, (to + shift) as usize);
            each(Probe {
                signature: signature(text, place, (length, count), segment),
                test,
                limit,
            });
        }
        from = to;
    }
}

/// The one signature of all the strings of a length: an empty segment, which no edit can harm.
#[inline]
pub(super) fn of_length(text: &Text, length: u32) -> Signature {
    signature(text, (0, 0), (length, 0), 0)
}
