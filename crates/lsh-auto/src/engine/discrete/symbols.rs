//! Strings with equally many characters, held as UTF-8. A blank one is held empty.

use lsh_core::{CollisionLaw, Error, Family, Hasher, Points, Ragged, Seed, mix};
use lsh_hamming::{SymbolHamming, SymbolSampling, SymbolSamplingHasher};
use lsh_minhash::MinWise;

use super::Space;
use crate::engine::{Kind, is_blank, mismatch};
use crate::{Data, Metric, Plan, Result, Structure};

#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct Symbols;

fn text(bytes: &[u8]) -> lsh_core::Result<&str> {
    str::from_utf8(bytes).map_err(|_| Error::damaged("a string is not UTF-8"))
}

fn first_length(rows: &Ragged<u8>) -> lsh_core::Result<Option<usize>> {
    let first = (0..rows.len()).map(|row| rows.point(row)).find(|row| *row != Ok(&[]));
    first.map(|row| Ok(text(row?)?.chars().count())).transpose()
}

impl Space for Symbols {
    type Element = u8;
    type Distance = CharHamming;
    type Family = CharSampling;

    const KIND: Kind = Kind::Symbols;
    const METRIC: Metric = Metric::Hamming;
    const MAX_DEPTH: usize = 16;
    const USUAL_COLLISION: f64 = 0.9;
    const ELEMENT_COST: f64 = 0.1;

    fn encode(&self, data: &Data, held: &Ragged<u8>) -> Result<Ragged<u8>> {
        let Data::Texts(texts) = data else { return Err(mismatch("texts", data)) };
        let mut expected = first_length(held)?;
        let checked = |row| {
            let string = texts.point(row)?;
            if is_blank(string) {
                return Ok("");
            }
            let found = string.chars().count();
            let cause = match *expected.get_or_insert(found) {
                expected if expected == found => return Ok(string),
                expected => format!(
                    "expected {expected} characters, found {found}; \
                     Hamming distance needs equal lengths, and edit distance does not"
                ),
            };
            Err(Error::InvalidPoint(cause).in_row(row))
        };
        Ok((0..texts.len()).map(checked).collect::<Result<_, Error>>()?)
    }

    fn decode(rows: Vec<&[u8]>) -> Result<Data> {
        Ok(Data::Texts(rows.into_iter().map(text).collect::<Result<_, _>>()?))
    }

    fn family(rows: &Ragged<u8>) -> Result<CharSampling> {
        Ok(CharSampling(SymbolSampling::new(first_length(rows)?.unwrap_or(1))?))
    }

    fn describe(&self, plan: Plan) -> Plan {
        if plan.structure == Structure::Scan {
            plan
        } else {
            plan.detail("family", "symbol sampling")
        }
    }
}

/// The number of characters that differ between two strings with equally many.
#[derive(Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct CharHamming;

impl lsh_core::Metric<[u8]> for CharHamming {
    fn distance(&self, a: &[u8], b: &[u8]) -> f64 {
        self.distances_from(a)(b, f64::MAX).unwrap_or(f64::INFINITY)
    }

    fn check(&self, string: &[u8]) -> lsh_core::Result<()> {
        if string.is_empty() { Err(Error::EmptyPoint) } else { Ok(()) }
    }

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
fn characters(utf8: &[u8]) -> impl Iterator<Item = &[u8]> {
    utf8.chunk_by(|_, next| next >> 6 == 0b10)
}

/// Symbol sampling whose values are scrambled, each function's in its own way, so that any few of
/// their bits tell characters apart.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub(crate) struct CharSampling(SymbolSampling<char>);

pub(crate) struct CharSamplingHasher {
    sampler: SymbolSamplingHasher<char>,
    salt: u64,
}

impl Family for CharSampling {
    type Point = [u8];
    type Hasher = CharSamplingHasher;

    fn draw(&self, functions: usize, seed: Seed) -> lsh_core::Result<CharSamplingHasher> {
        Ok(CharSamplingHasher {
            sampler: self.0.draw(functions, seed)?,
            salt: seed.derive(0).value(),
        })
    }
}

impl MinWise for CharSampling {}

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

    fn hash(&self, utf8: &[u8], values: &mut [u64]) -> lsh_core::Result<()> {
        lsh_core::Metric::check(&CharHamming, utf8)?;
        self.sampler.hash(&text(utf8)?.chars().collect::<Vec<_>>(), values)?;
        for (value, function) in values.iter_mut().zip(0u64..) {
            *value = mix(self.salt ^ function << 32 ^ *value);
        }
        Ok(())
    }
}
