//! Random draws that are the same on every platform and in every release.
//!
//! Words come from ChaCha with 8 rounds (Bernstein, 2008), and Gaussians from the polar method
//! (Marsaglia and Bray, 1964).

use rand_chacha::ChaCha8Rng;
use rand_core::{Infallible, Rng, SeedableRng, TryRng};

use crate::mix;

/// The one source of randomness. The default is 0; nothing is ever seeded from a clock.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Seed(u64);

impl Seed {
    /// The seed with this value.
    #[must_use]
    pub const fn new(value: u64) -> Self {
        Self(value)
    }

    /// A seed from one word of any `rand` generator. Hash functions are still drawn from the seed
    /// with ChaCha, so keeping its [`value`](Self::value) is enough to draw them again.
    ///
    /// # Example
    ///
    /// ```
    /// use lsh_core::Seed;
    /// use rand::{SeedableRng, rngs::SmallRng};
    ///
    /// let seed = Seed::from_rng(&mut SmallRng::seed_from_u64(7));
    /// assert_eq!(Seed::new(seed.value()).random().word(), seed.random().word());
    /// ```
    #[must_use]
    pub fn from_rng<R: Rng + ?Sized>(rng: &mut R) -> Self {
        Self(rng.next_u64())
    }

    /// The value given to [`new`](Self::new).
    #[must_use]
    pub const fn value(self) -> u64 {
        self.0
    }

    /// An independent seed for each `stream`.
    #[must_use]
    pub const fn derive(self, stream: u64) -> Self {
        Self(mix(mix(self.0 ^ 0x6c73_682d_7365_6564).wrapping_add(stream)))
    }

    /// A generator that starts from this seed.
    #[must_use]
    pub fn random(self) -> Random {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&self.0.to_le_bytes());
        Random { words: ChaCha8Rng::from_seed(key), spare_gaussian: None }
    }
}

/// Variates made from ChaCha words with `libm`, whose results do not vary by platform.
///
/// It is also a `rand` generator. What `rand` makes of its words may change between releases of
/// `rand`, so a family draws its functions with the methods here.
///
/// # Example
///
/// ```
/// use rand::seq::SliceRandom;
///
/// let mut random = lsh_core::Seed::new(1).random();
/// assert!(random.below(6) < 6);
/// let mut rows = [0, 1, 2, 3];
/// rows.shuffle(&mut random);
/// ```
#[derive(Debug, Clone)]
pub struct Random {
    words: ChaCha8Rng,
    spare_gaussian: Option<f64>,
}

impl Random {
    /// 64 uniform bits.
    #[inline]
    pub fn word(&mut self) -> u64 {
        self.words.next_u64()
    }

    /// Uniform in `0..bound`, with a bias below `bound / 2^64`; 0 when `bound` is 0.
    #[inline]
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.word()) * bound as u128) >> 64) as usize
    }

    /// Uniform strictly between 0 and 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        ((self.word() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// Standard normal, by Marsaglia's polar method.
    pub fn gaussian(&mut self) -> f64 {
        if let Some(spare) = self.spare_gaussian.take() {
            return spare;
        }
        loop {
            let (x, y) = (2.0 * self.uniform() - 1.0, 2.0 * self.uniform() - 1.0);
            let square = x * x + y * y;
            if square < 1.0 {
                let scale = (-2.0 * libm::log(square) / square).sqrt();
                self.spare_gaussian = Some(y * scale);
                return x * scale;
            }
        }
    }

    /// `count` distinct numbers from `0..population` in random order, or all of them if there are
    /// fewer.
    pub fn sample(&mut self, population: usize, count: usize) -> Vec<usize> {
        // A shuffle that stores only the moved entries, so that its cost follows `count`.
        let mut moved = std::collections::BTreeMap::new();
        (0..count.min(population))
            .map(|next| {
                let chosen = next + self.below(population - next);
                let displaced = moved.remove(&next).unwrap_or(next);
                if chosen == next {
                    return displaced;
                }
                moved.insert(chosen, displaced).unwrap_or(chosen)
            })
            .collect()
    }
}

impl TryRng for Random {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.words.try_next_u32()
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.words.try_next_u64()
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.words.try_fill_bytes(bytes)
    }
}
