//! Levenshtein distance, by the bit-parallel algorithm (Myers, 1999; Hyyrö, 2003).
//!
//! `rapidfuzz` computes it, but for a short query, whose comparisons cost less than its setting up.

use lsh_core::Metric;
use rapidfuzz::distance::levenshtein::{self, Args, BatchComparator};

/// The fewest insertions, deletions and substitutions of characters between two strings.
///
/// # Example
///
/// ```
/// use lsh_edit::{Levenshtein, Metric};
///
/// assert_eq!(Levenshtein.distance("kitten", "sitting"), 3.0);
/// let mut from_kitten = Levenshtein.distances_from("kitten");
/// assert_eq!((from_kitten("mitten", 2.0), from_kitten("sitting", 2.0)), (Some(1.0), None));
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Levenshtein;

impl Metric<str> for Levenshtein {
    fn distance(&self, a: &str, b: &str) -> f64 {
        if a.is_ascii() && b.is_ascii() {
            levenshtein::distance(a.bytes(), b.bytes()) as f64
        } else {
            levenshtein::distance(a.chars(), b.chars()) as f64
        }
    }

    fn distances_from(&self, query: &str) -> impl FnMut(&str, f64) -> Option<f64> {
        let mut pattern = Pattern::new(query);
        move |other, limit| {
            let distance = pattern.distance_within(other, limit as u32)? as f64;
            (distance <= limit).then_some(distance)
        }
    }
}

/// A query, which is made ready for many comparisons at the first.
pub(crate) struct Pattern<'a> {
    query: &'a str,
    length: usize,
    prepared: Option<Prepared>,
}

enum Prepared {
    Short(Masks),
    Any(Box<BatchComparator<char>>),
}

impl<'a> Pattern<'a> {
    pub(crate) fn new(query: &'a str) -> Self {
        let length = if query.is_ascii() { query.len() } else { query.chars().count() };
        Self { query, length, prepared: None }
    }

    /// The number of characters.
    pub(crate) fn len(&self) -> usize {
        self.length
    }

    /// The distance to `other`, if it is at most `limit`.
    pub(crate) fn distance_within(&mut self, other: &str, limit: u32) -> Option<usize> {
        let (limit, query, is_ascii) = (limit as usize, self.query, other.is_ascii());
        if is_ascii && self.length.abs_diff(other.len()) > limit {
            return None;
        }
        if limit <= 1 && self.prepared.is_none() {
            return at_most_one(query, other).filter(|&distance| distance <= limit);
        }
        let prepared = self.prepared.get_or_insert_with(|| match Masks::new(query) {
            Some(masks) => Prepared::Short(masks),
            None => Prepared::Any(BatchComparator::new(query.chars()).into()),
        });
        let (bytes, cutoff) = (other.bytes().map(char::from), Args::default().score_cutoff(limit));
        let distance = match prepared {
            Prepared::Short(masks) if is_ascii => Some(masks.distance(self.length, bytes)),
            Prepared::Short(masks) => Some(masks.distance(self.length, other.chars())),
            Prepared::Any(any) if is_ascii => any.distance_with_args(bytes, &cutoff),
            Prepared::Any(any) => any.distance_with_args(other.chars(), &cutoff),
        };
        distance.filter(|&distance| distance <= limit)
    }
}

/// The distance, if it is 0 or 1: all but one character is then in a common prefix or suffix.
fn at_most_one(a: &str, b: &str) -> Option<usize> {
    let start = a.floor_char_boundary(a.bytes().zip(b.bytes()).take_while(|(a, b)| a == b).count());
    let [(a, after_a), (b, after_b)] = [a, b].map(|string| {
        let mut rest = string[start..].chars();
        (rest.as_str(), rest.next().map_or("", |_| rest.as_str()))
    });
    let is_one_apart = || after_a == after_b || after_a == b || a == after_b;
    if a == b { Some(0) } else { is_one_apart().then_some(1) }
}

/// The places of each character in a query that fits one word, by the character's low bits.
struct Masks {
    places: Vec<u64>,
    owners: Vec<char>,
}

impl Masks {
    /// There are none for an empty or a long query, or if two of its characters share their low bits.
    fn new(query: &str) -> Option<Self> {
        // The allocator is slower to hand out zeros.
        let mut masks = Self { places: Vec::new(), owners: Vec::new() };
        masks.places.resize(128, 0);
        masks.owners.resize(128, '\0');
        for (place, char) in query.chars().enumerate() {
            let slot = char as usize % 128;
            if place == 64 || masks.places[slot] != 0 && masks.owners[slot] != char {
                return None;
            }
            masks.places[slot] |= 1 << place;
            masks.owners[slot] = char;
        }
        (!query.is_empty()).then_some(masks)
    }

    /// It runs to the end whatever the limit, since it then has no branch to mispredict.
    #[inline]
    fn distance(&self, length: usize, other: impl Iterator<Item = char>) -> usize {
        // Where the latest column of the dynamic program rises, and where it falls.
        let (mut rises, mut falls, mut columns) = (u64::MAX, 0_u64, 0);
        let (places, owners) = (&self.places[..128], &self.owners[..128]);
        for char in other {
            let slot = char as usize % 128;
            let equal = places[slot] & u64::from(owners[slot] == char).wrapping_neg();
            let level = ((equal & rises).wrapping_add(rises) ^ rises) | equal | falls;
            let (grows, shrinks) = ((falls | !(level | rises)) << 1 | 1, (level & rises) << 1);
            (rises, falls, columns) = (shrinks | !(level | grows), grows & level, columns + 1);
        }
        let count = |bits: u64| (bits << (64 - length)).count_ones() as usize;
        columns + count(rises) - count(falls)
    }
}
