//! The strings of one length, and the scheme that signs them.

use super::key::{Keys, Probe, Signature, Test};
use super::text::Text;
use super::{chunks, deletions, segments};

// The order is part of the file format: add only at the end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Scheme {
    /// One list for all, where they are few or nothing else tells them apart.
    Length,
    Deletions {
        depth: u32,
    },
    Segments {
        count: u32,
    },
    Chunks {
        count: u32,
        /// A bit for each size that some string has.
        sizes: u32,
    },
}

impl Scheme {
    pub(super) const NAMES: [&str; 4] = ["by deletions", "by segments", "by chunks", "by length"];

    pub(super) fn name(self) -> &'static str {
        Self::NAMES[match self {
            Self::Deletions { .. } => 0,
            Self::Segments { .. } => 1,
            Self::Chunks { .. } => 2,
            Self::Length => 3,
        }]
    }

    /// The signatures of a string of this length.
    pub(super) fn postings(self, length: usize) -> f64 {
        match self {
            Self::Length => 1.0,
            Self::Deletions { depth } => deletions::variants(length, depth),
            Self::Segments { count } | Self::Chunks { count, .. } => count.into(),
        }
    }

    /// Signs `text`, and returns the bit of the size of its chunks if it has any.
    #[inline]
    pub(super) fn sign(
        self,
        text: &Text,
        frequencies: &chunks::Frequencies,
        each: &mut impl FnMut(Signature),
    ) -> u32 {
        match self {
            Self::Length => each(segments::of_length(text, text.len() as u32)),
            Self::Deletions { depth } => deletions::sign(text, depth, each),
            Self::Segments { count } => segments::sign(text, count, each),
            Self::Chunks { count, .. } => {
                let choice = frequencies.choose(text, count);
                choice.rarest.into_iter().for_each(|chunk| each(chunk.1));
                return 1 << choice.size;
            }
        }
        0
    }
}

/// The fields and their order are part of the file format.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Group {
    pub(super) length: u32,
    pub(super) strings: u32,
    pub(super) scheme: Scheme,
    /// Where lengths share signatures, as under deletions and chunks, they share these too.
    pub(super) keys: Keys,
}

impl Group {
    pub(super) fn has_chunks(&self) -> bool {
        matches!(self.scheme, Scheme::Chunks { .. })
    }

    pub(super) fn has_deletions(&self) -> bool {
        matches!(self.scheme, Scheme::Deletions { .. })
    }
}

/// Gives each group with no deletions a share of the keys, by its share of the postings.
pub(super) fn share_keys(groups: &mut [Group]) {
    let postings = |it: &Group| f64::from(it.strings) * it.scheme.postings(it.length as usize);
    let total: f64 = groups.iter().filter(|it| !it.has_deletions()).map(postings).sum();
    let width = |postings: f64| (postings / total * f64::from(u32::MAX)) as u32;
    let chunks = groups.iter().filter(|it| it.has_chunks()).map(postings).sum();
    let chunks = Keys { start: 0, width: width(chunks) };
    let mut start = chunks.width;
    for group in groups.iter_mut().filter(|it| !it.has_deletions()) {
        group.keys = chunks;
        if !group.has_chunks() {
            group.keys = Keys { start, width: width(postings(group)) };
            start = start.saturating_add(group.keys.width);
        }
    }
}

/// Probes for every string of `groups` that is within the `edits` allowed at its length. Returns
/// false if some group was signed for fewer.
#[inline]
pub(super) fn probe<'a>(
    groups: impl Iterator<Item = &'a Group>,
    text: &Text,
    edits: impl Fn(usize) -> u32,
    each: &mut impl FnMut(Probe),
) -> bool {
    // Deletions and chunks are probed once for all lengths, with the most edits that any allows.
    let (own, mut deleted, mut chunked) = (text.len() as u32, None, (0, 0, Keys::ALL));
    for &Group { length, scheme, keys, .. } in groups {
        let (edits, gap) = (edits(length as usize), own.abs_diff(length));
        match scheme {
            _ if gap > edits => {}
            Scheme::Length => {
                let (signature, limit) =
                    (segments::of_length(text, length), segments::limit(0, edits, gap));
                each(Probe { signature: signature.within(keys), test: Test::Segments, limit });
            }
            Scheme::Deletions { depth } if edits - own.saturating_sub(length) <= depth => {
                let (depth, most) = deleted.unwrap_or((0, 0));
                deleted = Some((depth.max(edits - length.saturating_sub(own)), edits.max(most)));
            }
            Scheme::Segments { count } if edits < count => {
                segments::probe(text, (length, count), edits, &mut within(keys, each));
            }
            Scheme::Chunks { count, sizes } if edits < count => {
                chunked = (chunked.0 | sizes, chunked.1.max(edits), keys);
            }
            Scheme::Deletions { .. } | Scheme::Segments { .. } | Scheme::Chunks { .. } => {
                return false;
            }
        }
    }
    if let Some((depth, limit)) = deleted {
        if deletions::variants(text.len(), depth) > deletions::MOST_VARIANTS {
            return false;
        }
        let (test, mut each) = (Test::Deletions, within(Keys::ALL, each));
        deletions::sign(text, depth, &mut |signature| each(Probe { signature, test, limit }));
    }
    if chunked.0 != 0 {
        chunks::probe(text, chunked.0, chunked.1, &mut within(chunked.2, each));
    }
    true
}

#[inline(always)]
fn within(keys: Keys, each: &mut impl FnMut(Probe)) -> impl FnMut(Probe) {
    move |probe| each(Probe { signature: probe.signature.within(keys), ..probe })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Stored indexes hold these values, so they must never change.
    #[test]
    fn signatures_keep_their_values() {
        let (mut text, mut sums) = (Text::default(), [0_u32; 6]);
        text.set("Größenwahn, or GATTACA in 1997");
        let add =
            |sum: &mut u32, it: Signature| *sum = sum.rotate_left(1) ^ it.key.wrapping_add(it.tag);
        let schemes = [3, 6, 12].map(|count| Scheme::Segments { count }).into_iter();
        let schemes = schemes.chain([Scheme::Length, Scheme::Deletions { depth: 2 }]);
        for (scheme, sum) in schemes.zip(&mut sums) {
            scheme.sign(&text, &chunks::Frequencies::default(), &mut |it| add(sum, it));
        }
        chunks::probe(&text, u32::MAX, 1, &mut |probe| add(&mut sums[5], probe.signature));
        assert_eq!(sums, [4094386801, 3800833328, 2123688988, 3226578536, 1194196447, 4019416170]);
    }
}
