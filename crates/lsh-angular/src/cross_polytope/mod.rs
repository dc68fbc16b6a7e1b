//! Cross-polytope hashing with multi-probe (Andoni, Indyk, Laarhoven, Razenshteyn and Schmidt,
//! 2015).
//!
//! A function takes O(d log d) time. Every function may use fewer axes than the dimension, which
//! the paper allows the last of a key, and multi-probe offers only eight other vertices of each.

mod law;

use lsh_core::{Alternative, CollisionLaw, Error, Family, Hasher, MultiProbe, Result, Seed, check};
use lsh_simd::{Backend, Rotation};

use smallvec::{SmallVec, smallvec};

use crate::{cosine, direction};

/// The runners-up that multi-probe offers for each function.
const ALTERNATIVES: usize = 8;

/// The nearest signed axis after a [`Rotation`]: twice the axis, plus 1 for its negative end.
///
/// Each function has a rotation of its own, so the functions are independent. More axes tell near
/// from far better, and cost nothing extra up to the dimension rounded up to a power of two.
///
/// The collision law has no closed form. The one given is a lower bound, and so is safe to plan
/// with: it is simulated for true rotations, less a margin.
///
/// # Example
///
/// ```
/// use lsh_angular::{CrossPolytope, Family, MultiProbe, Seed};
///
/// let hasher = CrossPolytope::new(3, 16)?.draw(2, Seed::new(1))?;
/// let (mut vertices, mut runners_up) = ([0; 2], Vec::new());
/// hasher.hash_with_alternatives(&[0.3, -1.0, 2.0], &mut vertices, &mut runners_up)?;
/// assert!(vertices.iter().all(|&vertex| vertex < 32));
/// assert_eq!(runners_up.len(), 2 * 8);
/// # Ok::<(), lsh_angular::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Unchecked"))]
pub struct CrossPolytope {
    dimension: usize,
    axes: usize,
}

impl CrossPolytope {
    /// The most axes that a function can have.
    pub const MAX_AXES: usize = 1024;

    /// The family for vectors of `dimension` coordinates whose functions choose among `axes` axes,
    /// a power of two from 2 to [`MAX_AXES`](Self::MAX_AXES).
    ///
    /// # Errors
    ///
    /// `dimension` is not from 1 to 2^20, or `axes` is no such power of two.
    pub fn new(dimension: usize, axes: usize) -> Result<Self> {
        check::dimension(dimension)?;
        if !axes.is_power_of_two() || !(2..=Self::MAX_AXES).contains(&axes) {
            let expected = format_args!("a power of two from 2 to {}", Self::MAX_AXES);
            return Err(Error::parameter("the number of axes", expected, axes));
        }
        Ok(Self { dimension, axes })
    }

    /// The number of axes. A function has twice as many values.
    #[must_use]
    pub fn axes(&self) -> usize {
        self.axes
    }

    fn padded(&self) -> usize {
        direction::padded(self.dimension).max(self.axes)
    }
}

#[cfg(feature = "serde")]
#[derive(serde::Deserialize)]
struct Unchecked {
    dimension: usize,
    axes: usize,
}

#[cfg(feature = "serde")]
impl TryFrom<Unchecked> for CrossPolytope {
    type Error = Error;

    fn try_from(stored: Unchecked) -> Result<Self> {
        Self::new(stored.dimension, stored.axes)
    }
}

impl Family for CrossPolytope {
    type Point = [f32];
    type Hasher = CrossPolytopeHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<CrossPolytopeHasher> {
        check::functions_of_size(functions, 4 * self.padded() * size_of::<f32>())?;
        let rotations = direction::rotations(functions, self.padded(), seed);
        Ok(CrossPolytopeHasher { family: *self, rotations })
    }
}

impl CollisionLaw for CrossPolytope {
    fn collision_probability(&self, distance: f64) -> f64 {
        law::collision_probability(self.axes, 180.0 * cosine::half_turns(distance))
    }
}

/// Functions drawn from [`CrossPolytope`].
#[derive(Debug, Clone)]
pub struct CrossPolytopeHasher {
    family: CrossPolytope,
    rotations: Vec<Rotation>,
}

impl CrossPolytopeHasher {
    /// Hashes a checked point, and shows `visit` each function's value and coordinates.
    fn hash_and_visit(
        &self,
        direction: &[f32],
        values: &mut [u64],
        mut visit: impl FnMut(usize, u32, &[f32]),
    ) {
        let mut image: SmallVec<[f32; 128]> = smallvec![0.0; self.family.padded()];
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for (function, value) in values.iter_mut().enumerate() {
                    self.rotations[function].apply(direction, &mut image);
                    let coordinates = &image[..self.family.axes];
                    let vertex = nearest_vertex(coordinates);
                    *value = u64::from(vertex);
                    visit(function, vertex, coordinates);
                }
            },
        );
    }
}

const VERTEX: u32 = 2 * CrossPolytope::MAX_AXES as u32 - 1;

/// Two integer maxima, since they vectorise and a search for the position does not.
#[inline(always)]
fn nearest_vertex(coordinates: &[f32]) -> u32 {
    let magnitudes = || coordinates.iter().map(|coordinate| coordinate.to_bits() << 1);
    let largest = magnitudes().fold(0, u32::max);
    let ranked = magnitudes().zip(ranks(coordinates));
    ranked.map(|(magnitude, rank)| if magnitude == largest { rank } else { 0 }).fold(0, u32::max)
        & VERTEX
}

/// Each coordinate's magnitude with its signed axis in place of the last digits. The 13 digits that
/// remain are enough to order the runners-up.
#[inline(always)]
fn ranks(coordinates: &[f32]) -> impl Iterator<Item = u32> {
    coordinates.iter().enumerate().map(|(axis, coordinate)| {
        let bits = coordinate.to_bits();
        (bits << 1) & !VERTEX | (axis as u32) << 1 | bits >> 31
    })
}

impl Hasher for CrossPolytopeHasher {
    type Point = [f32];

    fn functions(&self) -> usize {
        self.rotations.len()
    }

    fn hash(&self, point: &[f32], values: &mut [u64]) -> Result<()> {
        check::length(self.functions(), values.len())?;
        self.hash_and_visit(&direction::of(point, self.family.dimension)?, values, |_, _, _| ());
        Ok(())
    }
}

impl MultiProbe for CrossPolytopeHasher {
    /// Each function's alternatives are its eight next nearest axes, nearest first. The cost is the
    /// square of how far the coordinate falls short of the largest, in standard deviations.
    fn hash_with_alternatives(
        &self,
        point: &[f32],
        values: &mut [u64],
        alternatives: &mut Vec<Alternative>,
    ) -> Result<()> {
        check::length(self.functions(), values.len())?;
        let point = direction::of(point, self.family.dimension)?;
        let scale = self.family.padded() as f32 / lsh_simd::dot(&point, &point);
        let magnitude = |rank: u32| f32::from_bits((rank & !VERTEX) >> 1);
        let mut ranked = vec![0; self.family.axes];
        alternatives.clear();
        self.hash_and_visit(
            &point,
            values,
            #[inline(always)]
            |function, vertex, coordinates| {
                ranked.iter_mut().zip(ranks(coordinates)).for_each(|(slot, rank)| *slot = rank);
                let mut rank = u32::MAX;
                let best = std::mem::replace(&mut ranked[vertex as usize / 2], rank);
                for _ in 0..ALTERNATIVES.min(self.family.axes - 1) {
                    // Ranks are distinct, and those already taken wrap round to the bottom.
                    let gaps = ranked.iter().map(|other| other.wrapping_sub(rank));
                    rank = rank.wrapping_add(gaps.fold(0, u32::max));
                    let shortfall = magnitude(best) - magnitude(rank);
                    alternatives.push(Alternative {
                        function: function as u32,
                        value: u64::from(rank & VERTEX),
                        cost: shortfall * shortfall * scale,
                    });
                }
            },
        );
        Ok(())
    }
}
