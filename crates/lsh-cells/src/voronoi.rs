//! Voronoi cells as a family, for tables and forests: k-means LSH (Paulevé, Jégou and Amsaleg,
//! 2010).

use lsh_core::{
    Alternative, Error, Family, Hasher, MAX_POINTS, Matrix, MultiProbe, Points, Result, Seed, check,
};

use crate::distance::{check_row, check_rows};
use crate::options::Progress;
use crate::partition::{Locator, Partition, Place};
use crate::space::Embedding;
use crate::train::POINTS_A_CELL;
use crate::{Distance, parallel};

/// The most other cells that one function offers to multi-probe.
const ALTERNATIVES: usize = 64;

/// A data-dependent family: a function gives the nearest of some centres, which are trained on its
/// own draw from a sample. It has no collision law.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Voronoi {
    distance: Distance,
    cells: usize,
    width: usize,
    sample: Vec<f32>,
}

impl Voronoi {
    /// Functions of at most `cells` cells. `sample` is copied; 40 points for each cell are plenty.
    ///
    /// # Errors
    ///
    /// `cells` is 0, or the sample is empty, not finite or wider than
    /// [`MAX_DIMENSIONS`](crate::MAX_DIMENSIONS).
    pub fn new(sample: &Matrix<f32>, distance: Distance, cells: usize) -> Result<Self> {
        let (width, sample) = (sample.width(), sample.rows(0..sample.len())?.to_vec());
        let family = Self { distance, cells, width, sample };
        family.check().map(|()| family)
    }

    fn check(&self) -> Result<()> {
        check::count("the number of cells", self.cells, MAX_POINTS)?;
        crate::space::check_shape(self.distance, self.width)?;
        check::count("the number of sample points", self.sample.len() / self.width, MAX_POINTS)?;
        check_rows(self.width, self.sample.chunks(self.width))
    }
}

impl Family for Voronoi {
    type Point = [f32];
    type Hasher = VoronoiHasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<VoronoiHasher> {
        check::functions(functions)?;
        // A deserialised family has not been through `new`.
        self.check()?;
        let rows: Vec<&[f32]> = self.sample.chunks_exact(self.width).collect();
        let partitions = parallel::map(0..functions as u64, |function| {
            let seed = seed.derive(function);
            let drawn = seed.random().sample(rows.len(), self.cells.saturating_mul(POINTS_A_CELL));
            let sample: Vec<_> = drawn.into_iter().map(|row| rows[row]).collect();
            Partition::train(
                (self.distance, self.width),
                &sample,
                self.cells,
                seed,
                Progress::default(),
            )
        });
        Ok(VoronoiHasher { partitions: partitions? })
    }
}

/// Drawn [`Voronoi`] functions.
#[derive(Debug, Clone)]
pub struct VoronoiHasher {
    partitions: Vec<Partition>,
}

impl VoronoiHasher {
    fn locate(
        &self,
        point: &[f32],
        values: &mut [u64],
        mut visit: impl FnMut(u32, &Place<'_>),
    ) -> Result<()> {
        check::length(self.functions(), values.len())?;
        let mut locator = Locator::default();
        for ((partition, value), function) in self.partitions.iter().zip(values).zip(0..) {
            check_row(partition.space.width(), point)?;
            partition.locate(std::iter::once(point), &mut locator, |_, place| {
                match place.embedding {
                    Embedding::Unmatchable => return Err(Error::EmptyPoint),
                    // Points too far out to tell the centres apart share a value of their own.
                    Embedding::Remote => *value = place.scores.len() as u64,
                    Embedding::Placed => {
                        *value = place.home as u64;
                        visit(function, place);
                    }
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}

impl Hasher for VoronoiHasher {
    type Point = [f32];

    fn functions(&self) -> usize {
        self.partitions.len()
    }

    fn hash(&self, point: &[f32], values: &mut [u64]) -> Result<()> {
        self.locate(point, values, |_, _| ())
    }
}

impl MultiProbe for VoronoiHasher {
    fn hash_with_alternatives(
        &self,
        point: &[f32],
        values: &mut [u64],
        alternatives: &mut Vec<Alternative>,
    ) -> Result<()> {
        alternatives.clear();
        self.locate(point, values, |function, place| {
            let start = alternatives.len();
            let others = (0..place.scores.len()).filter(|&cell| cell != place.home);
            alternatives.extend(others.map(|cell| Alternative {
                function,
                value: cell as u64,
                cost: place.scores[cell] - place.scores[place.home],
            }));
            alternatives[start..].sort_by(|a, b| a.cost.total_cmp(&b.cost));
            alternatives.truncate(start + ALTERNATIVES);
        })
    }
}
