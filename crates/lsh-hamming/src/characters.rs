//! Hamming distance and symbol sampling for the characters of strings that are held as UTF-8.

use lsh_core::{
    CollisionLaw, Error, Family, Hasher, Metric, MixedValues, Points, Ragged, Result, Seed,
    Strings, is_blank, mix,
};

use crate::{SymbolHamming, SymbolSampling, SymbolSamplingHasher};

/// The number of characters that differ between two strings with equally many. An empty string
/// matches nothing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct CharHamming;

impl CharHamming {
    /// `strings` as this metric takes them, with blank ones empty. The others must have `length`
    /// characters, or else as many as the first.
    ///
    /// # Errors
    ///
    /// A string, which the error names, has another length; or stored data is damaged.
    pub fn prepare(strings: &Strings, mut length: Option<usize>) -> Result<Ragged<u8>> {
        let checked = |row| {
            let string = strings.point(row)?;
            if is_blank(string) {
                return Ok("");
            }
            let found = string.chars().count();
            let cause = match *length.get_or_insert(found) {
                expected if expected == found => return Ok(string),
                expected => format!(
                    "expected {expected} characters, found {found}; \
                     Hamming distance needs equal lengths, and edit distance does not"
                ),
            };
            Err(Error::InvalidPoint(cause).in_row(row))
        };
        (0..strings.len()).map(checked).collect()
    }

    /// The characters in each of these [prepared](Self::prepare) strings, unless all are empty.
    ///
    /// # Errors
    ///
    /// Stored data is damaged.
    pub fn length(strings: &Ragged<u8>) -> Result<Option<usize>> {
        let first = (0..strings.len()).map(|row| strings.point(row)).find(|row| *row != Ok(&[]));
        first.map(|row| Ok(text(row?)?.chars().count())).transpose()
    }
}

fn text(utf8: &[u8]) -> Result<&str> {
    str::from_utf8(utf8).map_err(|_| Error::damaged("a string is not UTF-8"))
}

impl Metric<[u8]> for CharHamming {
    fn distance(&self, a: &[u8], b: &[u8]) -> f64 {
        self.distances_from(a)(b, f64::MAX).unwrap_or(f64::INFINITY)
    }

    fn check(&self, string: &[u8]) -> Result<()> {
        if string.is_empty() { Err(Error::EmptyPoint) } else { Ok(()) }
    }

    #[inline]
    fn distances_from(&self, query: &[u8]) -> impl FnMut(&[u8], f64) -> Option<f64> {
        let ascii = query.is_ascii();
        move |other, limit| {
            // As many bytes as characters make the other string ASCII too.
            let distance = if ascii && other.len() == query.len() {
                SymbolHamming.distance(query, other)
            } else {
                characters(query).zip(characters(other)).filter(|(a, b)| a != b).count() as f64
            };
            (distance <= limit && !query.is_empty() && !other.is_empty()).then_some(distance)
        }
    }
}

/// The bytes of each character.
#[inline]
fn characters(utf8: &[u8]) -> impl Iterator<Item = &[u8]> {
    utf8.chunk_by(|_, next| next >> 6 == 0b10)
}

/// Symbol sampling whose values are scrambled, each function's in its own way, so that any few of
/// their bits tell characters apart.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct CharSampling(SymbolSampling<char>);

impl CharSampling {
    /// The family for strings of `length` characters.
    ///
    /// # Errors
    ///
    /// The length is 0 or above [`MAX_LENGTH`](crate::MAX_LENGTH).
    pub fn new(length: usize) -> Result<Self> {
        SymbolSampling::new(length).map(Self)
    }
}

/// Functions drawn from [`CharSampling`].
#[derive(Debug, Clone)]
pub struct CharSamplingHasher {
    sampler: SymbolSamplingHasher<char>,
    salt: u64,
}

impl Family for CharSampling {
    type Point = [u8];
    type Hasher = CharSamplingHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<CharSamplingHasher> {
        Ok(CharSamplingHasher {
            sampler: self.0.draw(functions, seed)?,
            salt: seed.derive(0).value(),
        })
    }
}

impl MixedValues for CharSampling {}

impl CollisionLaw for CharSampling {
    fn collision_probability(&self, distance: f64) -> f64 {
        self.0.collision_probability(distance)
    }
}

impl Hasher for CharSamplingHasher {
    type Point = [u8];

    fn functions(&self) -> usize {
        self.sampler.functions()
    }

    fn hash(&self, utf8: &[u8], values: &mut [u64]) -> Result<()> {
        CharHamming.check(utf8)?;
        self.sampler.hash(&text(utf8)?.chars().collect::<Vec<_>>(), values)?;
        for (value, function) in values.iter_mut().zip(0u64..) {
            *value = mix(self.salt ^ function << 32 ^ *value);
        }
        Ok(())
    }
}
