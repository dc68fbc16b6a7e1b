//! Drawn functions and the tables that they fill: what tables, forests and ladders share.

use lsh_core::{Banding, Error, Family, Hasher, Matrix, Points, Result, Seed, bucket_key, check};

use crate::buckets::KEY_BITS;
use crate::encode::{Encoded, Progress, encode};
use crate::layout::Layout;

/// How one table's k values become a key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keying {
    /// A hash of all of them.
    Mixed,
    /// This many low bits of each, in order, so that prefixes are meaningful.
    Digits(u32),
}

impl Keying {
    fn key_bits(self, k: usize) -> u32 {
        match self {
            Self::Mixed => KEY_BITS,
            Self::Digits(bits) => bits * k as u32,
        }
    }

    #[inline]
    fn key(self, values: &[u64]) -> u32 {
        match self {
            Self::Mixed => short_key(bucket_key(values)),
            Self::Digits(bits) => {
                let digits = values.iter().map(|value| value & ((1 << bits) - 1));
                let key = digits.fold(0, |key, digit| key << bits | digit);
                (key << (KEY_BITS - self.key_bits(values.len()))) as u32
            }
        }
    }
}

/// The part of a [`bucket_key`] that a table keeps.
#[inline]
pub(crate) fn short_key(key: u64) -> u32 {
    (key >> 32) as u32
}

/// A family's drawn functions with their tables.
pub(crate) struct Keyed<F: Family> {
    pub(crate) family: F,
    pub(crate) hasher: F::Hasher,
    pub(crate) banding: Banding,
    pub(crate) layout: Layout,
    keying: Keying,
    #[cfg_attr(not(feature = "serde"), allow(dead_code))]
    seed: Seed,
}

fn draw<F: Family>(family: &F, banding: Banding, seed: Seed) -> Result<F::Hasher> {
    check::functions(banding.functions())?;
    // A stream of its own keeps the keys independent of sketches made from the same seed.
    family.draw(banding.functions(), seed.derive(u64::from_le_bytes(*b"bucketed")))
}

impl<F: Family> Keyed<F> {
    /// Draws the functions for tables that are still empty.
    pub(crate) fn new(family: F, banding: Banding, keying: Keying, seed: Seed) -> Result<Self> {
        let (hasher, layout) = (draw(&family, banding, seed)?, Layout::new(banding.tables())?);
        Ok(Self { family, hasher, banding, layout, keying, seed })
    }

    /// Draws the functions and hashes `points`. Table i keeps tag i of `tags`, if they are given.
    pub(crate) fn build(
        family: F,
        banding: Banding,
        keying: Keying,
        seed: Seed,
        points: &dyn Points<Point = F::Point>,
        tags: Option<&Matrix<u64>>,
        progress: Option<&Progress>,
    ) -> Result<Self> {
        let mut keyed = Self::new(family, banding, keying, seed)?;
        keyed.push(keyed.keys_of_all(points, progress)?, tags)?;
        Ok(keyed)
    }

    /// Builds plain tables as a stage of `progress`.
    pub(crate) fn hash_all(
        family: F,
        banding: Banding,
        seed: Seed,
        points: &dyn Points<Point = F::Point>,
        progress: &dyn lsh_core::Progress,
    ) -> Result<Self> {
        progress.stage("hashing", points.len() as u64);
        let report = |points: usize| progress.advance(points as u64);
        Self::build(family, banding, Keying::Mixed, seed, points, None, Some(&report))
    }

    /// The key of `point` in each table, or none if it has no hash.
    pub(crate) fn keys(&self, point: &F::Point) -> Result<Vec<u32>> {
        let mut values = vec![0; self.banding.functions()];
        match self.hasher.hash(point, &mut values) {
            Err(Error::EmptyPoint) => return Ok(Vec::new()),
            hashed => hashed?,
        }
        Ok(self.keys_of(&values).collect())
    }

    /// The key of each band of `values`.
    pub(crate) fn keys_of(&self, values: &[u64]) -> impl Iterator<Item = u32> {
        values.chunks_exact(self.banding.k()).map(|band| self.keying.key(band))
    }

    pub(crate) fn keys_of_all(
        &self,
        points: &dyn Points<Point = F::Point>,
        progress: Option<&Progress>,
    ) -> Result<Encoded<u32>> {
        let functions = self.banding.functions();
        let encoder = |points: &[&F::Point], keys: &mut [u32]| {
            let mut values = vec![0; points.len() * functions];
            self.hasher.hash_batch(points, &mut values)?;
            keys.iter_mut().zip(self.keys_of(&values)).for_each(|(key, new)| *key = new);
            Ok(())
        };
        encode(points, self.banding.tables(), functions, &encoder, progress)
    }

    /// Adds the next rows, whose keys came from [`keys_of_all`](Self::keys_of_all).
    pub(crate) fn push(&mut self, keys: Encoded<u32>, tags: Option<&Matrix<u64>>) -> Result<()> {
        self.layout.push(keys, self.keying.key_bits(self.banding.k()), tags)
    }
}

#[cfg(feature = "serde")]
mod stored {
    use lsh_core::store::{Reader, Writer};
    use serde::Serialize;
    use serde::de::DeserializeOwned;

    use super::*;

    impl<F: Family + Serialize + DeserializeOwned> Keyed<F> {
        /// Writes all but the keying, which the owner knows.
        pub(crate) fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
            writer.value(&self.family)?;
            self.write_tables(writer)
        }

        /// Reads tables that must hold `rows` rows.
        pub(crate) fn read(reader: &mut Reader<'_>, keying: Keying, rows: usize) -> Result<Self> {
            let family = reader.value()?;
            Self::read_tables(reader, family, keying, rows)
        }
    }

    impl<F: Family> Keyed<F> {
        /// Writes what follows the family.
        pub(crate) fn write_tables<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
            writer.value(&(self.banding, self.seed))?;
            self.layout.write(writer)
        }

        pub(crate) fn read_tables(
            reader: &mut Reader<'_>,
            family: F,
            keying: Keying,
            rows: usize,
        ) -> Result<Self> {
            let (banding, seed): (Banding, Seed) = reader.value()?;
            let layout = Layout::read(reader, banding.tables(), rows)?;
            let hasher = draw(&family, banding, seed).map_err(Error::damaged)?;
            Ok(Self { family, hasher, banding, layout, keying, seed })
        }
    }
}
