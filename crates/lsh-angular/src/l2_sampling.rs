//! Coordinated sampling of coordinates by their squares: P-MinHash (Moulton and Jiang, 2018) of
//! the squared entries, as Daliri and others (2024) sample for inner products.
//!
//! Each coordinate draws an exponential time from its index, divided by its square, and the
//! earliest wins. Here u + u² stands in for -ln(1 - u), which it follows closely where a draw can win.

use lsh_core::{Error, Family, Hasher, Result, Seed, SparseEntry, check, mix};
use lsh_simd::Backend;

/// Functions are evaluated this many at a time, one in each vector lane.
const LANES: usize = 32;
/// One more than the greatest uniform draw.
const RANGE: f32 = (1u32 << 31) as f32;

/// Picks a coordinate of a sparse vector, with a chance in proportion to its square. Vectors with no
/// coordinate in common never collide, where half of all hyperplanes would not part them.
///
/// The first functions that a seed gives do not depend on how many are drawn.
///
/// # Example
///
/// ```
/// use lsh_angular::{Family, Hasher, L2Sampling, Seed, SparseEntry};
///
/// let vector = [(3, 1.0), (8, 2.0)].map(|(index, value)| SparseEntry { index, value });
/// let mut picks = [0; 100];
/// L2Sampling.draw(100, Seed::new(1))?.hash(&vector, &mut picks)?;
/// assert!(picks.iter().filter(|&&index| index == 8).count() > 60);
/// # Ok::<(), lsh_angular::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct L2Sampling;

impl L2Sampling {
    /// About the least chance of a collision at this cosine distance, for vectors that are in
    /// proportion on the coordinates that they share. Others can collide less often, so this is no
    /// [`CollisionLaw`](lsh_core::CollisionLaw).
    #[must_use]
    pub fn least_collision_probability(distance: f64) -> f64 {
        let cosine = (1.0 - distance).clamp(0.0, 1.0);
        cosine * cosine
    }
}

impl Family for L2Sampling {
    type Point = [SparseEntry];
    type Hasher = L2SamplingHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<L2SamplingHasher> {
        check::functions(functions)?;
        let mut random = seed.random();
        let salt = random.word();
        let block = |_| std::array::from_fn(|_| random.word() as u32 | 1);
        let multipliers = (0..functions.div_ceil(LANES)).map(block).collect();
        Ok(L2SamplingHasher { functions, salt, multipliers })
    }
}

/// Functions drawn from [`L2Sampling`].
#[derive(Debug, Clone)]
pub struct L2SamplingHasher {
    functions: usize,
    salt: u64,
    multipliers: Vec<[u32; LANES]>,
}

impl Hasher for L2SamplingHasher {
    type Point = [SparseEntry];

    fn functions(&self) -> usize {
        self.functions
    }

    fn hash(&self, point: &[SparseEntry], values: &mut [u64]) -> Result<()> {
        check::length(self.functions, values.len())?;
        SparseEntry::check(point)?;
        let largest = point.iter().fold(0.0f32, |largest, entry| largest.max(entry.value.abs()));
        if largest == 0.0 {
            return Err(Error::EmptyPoint);
        }
        let racer = |entry: &SparseEntry| {
            let slowness = largest / entry.value;
            (mix(self.salt ^ u64::from(entry.index)) as u32, slowness * slowness)
        };
        let racers: Vec<_> = point.iter().map(racer).collect();
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for (multipliers, values) in self.multipliers.iter().zip(values.chunks_mut(LANES)) {
                    let winners = race(&racers, multipliers);
                    for (value, winner) in values.iter_mut().zip(winners) {
                        *value = point[winner as usize].index.into();
                    }
                }
            },
        );
        Ok(())
    }
}

/// The position of the racer with the earliest time under each multiplier. A racer is a hash and a
/// slowness. Its position takes the place of the last bits of its time, so one minimum finds both.
#[inline(always)]
fn race(racers: &[(u32, f32)], multipliers: &[u32; LANES]) -> [u32; LANES] {
    let (mut earliest, mask) = ([u32::MAX; LANES], (racers.len().next_power_of_two() - 1) as u32);
    for (&(hash, slowness), position) in racers.iter().zip(0..) {
        for (earliest, &multiplier) in earliest.iter_mut().zip(multipliers) {
            let uniform = (hash.wrapping_mul(multiplier) >> 1) as i32 as f32;
            let time = uniform * (uniform + RANGE) * slowness;
            *earliest = (time.to_bits() & !mask | position).min(*earliest);
        }
    }
    earliest.map(|earliest| earliest & mask)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn picks(values: &[f32], functions: usize, seed: u64) -> Vec<u64> {
        let entries = values.iter().zip(0..).map(|(&value, index)| SparseEntry { index, value });
        let (hasher, mut picks) = (L2Sampling.draw(functions, Seed::new(seed)), vec![0; functions]);
        hasher.unwrap().hash(&Vec::from_iter(entries), &mut picks).unwrap();
        picks
    }

    #[test]
    fn a_part_of_a_vector_collides_as_often_as_its_share_of_the_squares() {
        // 36 of 100, at any scale. Sampling by the values would give 0.43.
        for (part, rest, scale) in [(1, 1, 1.0), (9, 9, 1e-30), (25, 25, -1e30)] {
            let whole = [vec![0.6 * scale; part], vec![0.8 * scale; rest], vec![0.0]].concat();
            let agreeing = (0..40).map(|seed| {
                let (ours, theirs) = (picks(&whole, 250, seed), picks(&whole[..part], 250, seed));
                ours.iter().zip(theirs).filter(|(a, b)| *a == b).count()
            });
            // Five standard errors are 0.024, and the stand-in for the logarithm may take 0.02.
            let share = agreeing.sum::<usize>() as f64 / 10_000.0;
            assert!(
                (share - L2Sampling::least_collision_probability(0.4)).abs() < 0.045,
                "{share}"
            );
        }
    }

    #[test]
    fn the_first_functions_do_not_depend_on_the_count() {
        let values = [1.0, 2.0, 1.5, 1.0];
        assert_eq!(picks(&values, 45, 1), picks(&values, 200, 1)[..45]);
    }
}
