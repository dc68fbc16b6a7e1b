//! Voronoi cells as a family, for tables and forests: k-means LSH (Paulevé, Jégou and Amsaleg,
//! 2010).

use lsh_core::{
    Alternative, Error, Family, Hasher, MAX_POINTS, Matrix, MultiProbe, Points, Result, Seed, check,
};
use lsh_simd::{Backend, ByteMatrix, position_of_least};

use crate::centres::{Centres, Rounded};
use crate::distance::{check_row, check_rows};
use crate::options::Progress;
use crate::partition::Partition;
use crate::space::{Embedding, Form, Role};
use crate::train::{POINTS_A_CELL, train};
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

    fn form(&self) -> Form {
        Form { distance: self.distance, width: self.width, lift: None }
    }

    fn check(&self) -> Result<()> {
        check::count("the number of cells", self.cells, MAX_POINTS)?;
        self.form().check()?;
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
            let partition =
                train(self.form(), &sample, (self.cells, assign), seed, Progress::default())?;
            Ok((matrix(&partition.centres), partition))
        });
        Ok(VoronoiHasher { partitions: partitions? })
    }
}

fn matrix(centres: &Centres) -> ByteMatrix {
    ByteMatrix::new(centres.length(), centres.coarse())
}

/// Every centre's score. A hash value for a seed never changes, so no screen may choose among them.
fn scores(centres: &Centres, products: &[i32], step: f32) -> Vec<f32> {
    let mut scores = vec![0.0; centres.len()];
    Backend::current().vectorise(
        #[inline(always)]
        || {
            for (cell, (score, &product)) in scores.iter_mut().zip(products).enumerate() {
                *score = centres.score(cell, product, step);
            }
        },
    );
    scores
}

fn assign(centres: &Centres, parts: &[Rounded]) -> Result<Vec<u32>> {
    /// Points whose products stay in the cache until they are used.
    const TOGETHER: usize = 32;
    let matrix = matrix(centres);
    parallel::flat_map(parts, |part| {
        let (mut cells, mut products) = (Vec::new(), Vec::new());
        for (bytes, steps) in
            part.bytes.chunks(TOGETHER * centres.length()).zip(part.steps.chunks(TOGETHER))
        {
            products.resize(steps.len() * matrix.rows(), 0);
            matrix.products(bytes, &mut products);
            for (products, &step) in products.chunks_exact(matrix.rows()).zip(steps) {
                cells.push(position_of_least(&scores(centres, products, step)).unwrap_or(0) as u32);
            }
        }
        Ok(cells)
    })
}

/// Drawn [`Voronoi`] functions.
#[derive(Debug, Clone)]
pub struct VoronoiHasher {
    partitions: Vec<(ByteMatrix, Partition)>,
}

impl VoronoiHasher {
    fn locate(
        &self,
        point: &[f32],
        values: &mut [u64],
        mut visit: impl FnMut(u32, usize, &[f32]),
    ) -> Result<()> {
        check::length(self.functions(), values.len())?;
        let (mut embedded, mut rounded, mut products) =
            (Vec::new(), Rounded::default(), Vec::new());
        for (((matrix, partition), value), function) in self.partitions.iter().zip(values).zip(0..)
        {
            let Partition { space, centres } = partition;
            check_row(space.width(), point)?;
            embedded.resize(space.length(), 0.0);
            match space.embed((point, Role::Point), &mut embedded) {
                Embedding::Unmatchable => return Err(Error::EmptyPoint),
                // Points too far out to tell the centres apart share a value of their own.
                Embedding::Remote => *value = centres.len() as u64,
                Embedding::Placed => {
                    rounded.clear();
                    rounded.push(&embedded);
                    products.resize(matrix.rows(), 0);
                    matrix.products(&rounded.bytes, &mut products);
                    let scores = scores(centres, &products, rounded.steps[0]);
                    let home = position_of_least(&scores).unwrap_or(0);
                    *value = home as u64;
                    visit(function, home, &scores);
                }
            }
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
        self.locate(point, values, |_, _, _| ())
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
        self.locate(point, values, |function, home, scores| {
            let start = alternatives.len();
            let others = (0..scores.len()).filter(|&cell| cell != home);
            alternatives.extend(others.map(|cell| Alternative {
                function,
                value: cell as u64,
                cost: scores[cell] - scores[home],
            }));
            alternatives[start..].sort_by(|a, b| a.cost.total_cmp(&b.cost));
            alternatives.truncate(start + ALTERNATIVES);
        })
    }
}
