//! The k-nearest-neighbour graph by NN-descent (Dong, Charikar and Li, 2011), started from a join
//! of k-means cells.
//!
//! Unlike the paper's, it compares codes of six bits a coordinate and verifies only the final lists,
//! and it stops when a sample shows the recall asked for. Where descent stalls before that, each
//! point probes more cells, so in the end every pair would be compared.

mod codes;
mod compare;
mod lists;
mod local;
mod probe;
mod sample;

use lsh_core::{Answer, MAX_POINTS, Neighbour, Progress, QueryStats, Result, Seed, check};

use self::codes::Codes;
use self::lists::Lists;
use self::local::join_locally;
use self::probe::Prober;
use self::sample::Sample;
use crate::partition::Partition;
use crate::space::{Form, padded};
use crate::train::{through_screen, train};
use crate::{Distance, MAX_DIMENSIONS, Vectors, parallel};

/// With fewer points, the sample alone is much of an exact scan.
const FEWEST_POINTS: usize = 4096;
/// An offer to a list costs its length, so for more neighbours an index is faster.
const MOST_NEIGHBOURS: usize = 64;
/// A sample cannot vouch for more.
const HIGHEST_RECALL: f64 = 0.995;
/// Shorter lists give descent too few paths.
const LEAST_WIDTH: usize = 12;
/// Training points for each cell. These cells only start the lists, so they may be rough.
const POINTS_A_CELL: usize = 12;
const POINTS_A_JOB: usize = 1024;

/// Finds the k nearest others of every point, at a calibrated recall and with no index.
///
/// # Example
///
/// ```
/// use lsh_cells::{Distance, Matrix, NnDescent, Seed, Vectors};
///
/// let mut random = Seed::new(1).random();
/// let values: Vec<f32> = (0..5000 * 12).map(|_| random.gaussian() as f32).collect();
/// let points = Vectors::F32(Matrix::new(12, values)?);
/// let graph = NnDescent::new(5).recall(0.95).graph(&points, Distance::Euclidean, &())?;
/// assert!(graph.is_some_and(|graph| graph.iter().all(|answer| answer.neighbours.len() == 5)));
/// # Ok::<(), lsh_cells::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct NnDescent {
    k: usize,
    recall: f64,
    seed: Seed,
    memory: u64,
}

impl NnDescent {
    /// For `k` neighbours, at recall 0.9.
    #[must_use]
    pub fn new(k: usize) -> Self {
        Self { k, recall: 0.9, seed: Seed::default(), memory: u64::MAX }
    }

    /// Sets the share of the true neighbours that must be found.
    #[must_use]
    pub fn recall(self, recall: f64) -> Self {
        Self { recall, ..self }
    }

    /// Sets the source of all randomness.
    #[must_use]
    pub fn seed(self, seed: Seed) -> Self {
        Self { seed, ..self }
    }

    /// Sets the most bytes that it may take beyond the points.
    #[must_use]
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: bytes, ..self }
    }

    /// The neighbours of each point, with their true distances. The result is the same for any
    /// number of threads.
    ///
    /// It is `None`, soon, where [`Cells::graph`](crate::Cells::graph) or a scan must do the job:
    /// - the distance is neither cosine nor Euclidean, or a point is not finite or matches nothing;
    /// - there are under 4,096 points, k is 0 or above 64, or the recall is above 0.995;
    /// - the memory is too little;
    /// - neighbours are so close, for the spread of the points, that the codes cannot rank them.
    ///
    /// # Errors
    ///
    /// The recall is out of range, stored points are damaged, or `progress` stops the work.
    pub fn graph(
        &self,
        points: &Vectors,
        distance: Distance,
        progress: &dyn Progress,
    ) -> Result<Option<Vec<Answer>>> {
        check::fraction("recall", self.recall)?;
        if !self.serves(points, distance) {
            return Ok(None);
        }
        let Partition { space, centres } = self.partition(points, distance)?;
        let Some(codes) = Codes::of_points(points, &space)? else { return Ok(None) };
        let goal = (self.k, self.recall);
        let sample = Sample::new((points, distance, &codes), goal, self.seed.derive(2), progress)?;
        let Some(sample) = sample else { return Ok(None) };

        let lists = Lists::new(points.len(), sample.depth().next_multiple_of(4).max(LEAST_WIDTH));
        let mut prober = Prober::new((&codes, &lists), Codes::of_centres(&centres));
        let (mut pairs, mut before) = (prober.probe(progress)?, 0.0);
        let order = prober.points_by_cell();
        while !prober.is_done() {
            let recall = sample.recall(&lists)?;
            if recall >= self.recall {
                break;
            }
            // Each round of descent gains about half of what the one before did.
            if recall - before > self.recall - recall {
                pairs += join_locally((&codes, &lists), &order, progress)?;
                before = recall;
            } else {
                pairs += prober.probe(progress)?;
                before = if prober.is_deep() { 1.0 } else { 0.0 };
            }
        }
        let mut stats = QueryStats::default();
        (stats.hashes, stats.buckets) = (1, prober.probed() as u64);
        stats.candidates = pairs / points.len() as u64;
        let graph = verify((points, distance), (&lists, sample.depth()), &order, progress)?;
        let answer = |found: Vec<Neighbour>| {
            stats.distances = found.len() as u64;
            let mut answer = Answer::new(found, stats);
            answer.neighbours.truncate(self.k);
            answer
        };
        Ok(Some(graph.into_iter().map(answer).collect()))
    }

    fn serves(&self, points: &Vectors, distance: Distance) -> bool {
        // A code, the links of a round, the visits of a probe, a list and an answer.
        let bytes =
            padded(points.width()) + 512 + 24 * sample::deepest(self.k.min(MOST_NEIGHBOURS));
        matches!(distance, Distance::Cosine | Distance::Euclidean)
            && (FEWEST_POINTS..=MAX_POINTS).contains(&points.len())
            && points.width() <= MAX_DIMENSIONS
            && (1..=MOST_NEIGHBOURS).contains(&self.k)
            && self.recall <= HIGHEST_RECALL
            && bytes as u64 * points.len() as u64 <= self.memory
    }

    /// Ranking 2√n centres costs a point about as much as its first probes do.
    fn partition(&self, points: &Vectors, distance: Distance) -> Result<Partition> {
        let cells = 2 * points.len().isqrt();
        let drawn = self.seed.derive(0).random().sample(points.len(), cells * POINTS_A_CELL);
        let wide = drawn.iter().map(|&row| points.point(row)).collect::<Result<Vec<_>>>()?;
        let sample = Vec::from_iter(wide.iter().map(AsRef::as_ref));
        let form = Form { distance, width: points.width(), lift: None };
        train(form, &sample, (cells, through_screen), self.seed.derive(1), Default::default())
    }
}

/// The first `depth` of each list, with their true distances. Points that are near in `order`
/// share neighbours, which are then in the cache.
fn verify(
    (points, distance): (&Vectors, Distance),
    (lists, depth): (&Lists, usize),
    order: &[u32],
    progress: &dyn Progress,
) -> Result<Vec<Vec<Neighbour>>> {
    progress.stage("verifying", order.len() as u64);
    let found = parallel::flat_map(order.chunks(POINTS_A_JOB), |rows| {
        let ids = Vec::from_iter(rows.iter().map(|&row| lists.ids(row, depth)));
        let neighbours = |at: usize| {
            let point = points.point(rows[at] as usize)?;
            let mut later = ids.get(at + 1).into_iter().flatten();
            let neighbour = |&id: &u32| {
                later.next().map_or(Ok(()), |&later| points.prefetch(later as usize))?;
                Ok(Neighbour { id, distance: points.distance(distance, &point, id as usize)? })
            };
            ids[at].iter().map(neighbour).collect()
        };
        progress.advance(rows.len() as u64)?;
        (0..rows.len()).map(neighbours).collect()
    })?;
    let mut graph = vec![Vec::new(); order.len()];
    found.into_iter().zip(order).for_each(|(found, &row)| graph[row as usize] = found);
    Ok(graph)
}
