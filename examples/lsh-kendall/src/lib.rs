//! Hashing rankings. A ranking is a slice that gives each item's place.

use lsh_core::{CollisionLaw, Error, Family, Hasher, Metric, Result, Seed, check};
use serde::{Deserialize, Serialize};

/// The number of pairs of items on whose order two rankings disagree.
#[derive(Debug, Clone, Copy)]
pub struct Kendall;

impl Metric<[u32]> for Kendall {
    fn distance(&self, a: &[u32], b: &[u32]) -> f64 {
        if a.len() != b.len() {
            return f64::INFINITY;
        }
        let pairs = (0..a.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
        pairs.filter(|&(i, j)| (a[i] <= a[j]) != (b[i] <= b[j])).count() as f64
    }
}

/// Each function tells which of two random items comes first.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct PairOrder {
    items: usize,
}

impl PairOrder {
    /// The family for rankings of `items` items.
    pub fn new(items: usize) -> Result<Self> {
        if !(2..=1 << 16).contains(&items) {
            return Err(Error::parameter("the number of items", "from 2 to 65536", items));
        }
        Ok(Self { items })
    }
}

#[derive(Deserialize)]
struct Unchecked {
    items: usize,
}

impl TryFrom<Unchecked> for PairOrder {
    type Error = Error;

    fn try_from(stored: Unchecked) -> Result<Self> {
        Self::new(stored.items)
    }
}

impl Family for PairOrder {
    type Point = [u32];
    type Hasher = PairOrderHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<PairOrderHasher> {
        check::functions(functions)?;
        let mut random = seed.random();
        let pairs = (0..functions).map(|_| {
            let two = random.sample(self.items, 2);
            (two[0].min(two[1]), two[0].max(two[1]))
        });
        Ok(PairOrderHasher { items: self.items, pairs: pairs.collect() })
    }
}

/// Functions drawn from [`PairOrder`].
#[derive(Debug, Clone)]
pub struct PairOrderHasher {
    items: usize,
    pairs: Vec<(usize, usize)>,
}

impl Hasher for PairOrderHasher {
    type Point = [u32];

    fn functions(&self) -> usize {
        self.pairs.len()
    }

    fn hash(&self, ranking: &[u32], values: &mut [u64]) -> Result<()> {
        check::length(self.items, ranking.len())?;
        check::length(self.functions(), values.len())?;
        for (value, &(i, j)) in values.iter_mut().zip(&self.pairs) {
            *value = u64::from(ranking[i] <= ranking[j]);
        }
        Ok(())
    }
}

impl CollisionLaw for PairOrder {
    fn collision_probability(&self, distance: f64) -> f64 {
        let pairs = self.items * (self.items - 1) / 2;
        (1.0 - distance / pairs as f64).clamp(0.0, 1.0)
    }
}
