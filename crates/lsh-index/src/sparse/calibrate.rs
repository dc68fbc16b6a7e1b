//! Choosing the tables for a join, or none, from the counted work of sample queries.
//!
//! The exact answers of the sample show how many tables each k needs, under the very functions that
//! the tables would use. Random pairs show what those tables would cost.

use std::fmt;

use lsh_core::recall::Tally;
use lsh_core::{Banding, Family, Points, Progress, Result, Seed, SparseEntry, check, parallel};

use super::tables::{ENTRY_BYTES, SparseHasher, hash};
use super::{CosineIndex, CosineTables};
use crate::Search;

/// The functions that a pair is tried on, and the most that a band and all the bands have.
const FUNCTIONS: usize = 768;
const MOST_K: usize = 8;
const MOST_TABLES: usize = 192;
/// The most collisions that a row may need.
const MOST_COLLISIONS: usize = 3;
/// The queries that show what the lists cost.
const PILOT: usize = 64;
/// Sampling stops once the queries that have a match may miss this many in all.
const ENOUGH_MISSES: f64 = 30.0;
/// The most neighbours of one query that are hashed. They stand for the others.
const MOST_PAIRS: usize = 16;
/// The margin, in standard errors, and in queries whose neighbours all lie at the radius. The
/// latter stand for what the sample lacks, as in the rule of three.
const ERRORS: f64 = 3.0;
const UNSEEN_QUERIES: f64 = 3.0;
/// Random pairs are those of the pilot with this many rows, and are compared on this many functions.
const SURVEYED: (usize, usize) = (4096, 128);

// What the steps cost, in about nanoseconds.
const HASHED_VALUE: f64 = 0.13;
const TABLE_ENTRY: f64 = 12.0;
const BUCKET: f64 = 35.0;
const COLLISION: f64 = 4.5;
/// Tables are not tried unless the lists cost this much for each value of a row or query, and in all.
const LEAST_WORTH: (f64, f64) = (35.0, 5e7);

/// A join that [`CosineTables`] may serve.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Job<'a> {
    /// How many queries will come.
    pub queries: usize,
    /// The most neighbours that a query wants.
    pub k: usize,
    /// The greatest cosine distance that it wants.
    pub radius: f64,
    /// The share of those neighbours that must be found.
    pub recall: f64,
    /// The chance of a collision to suppose at the radius, for neighbours that the sample lacks.
    pub least_collision: f64,
    /// The bytes that the tables may take for each row.
    pub bytes_per_row: usize,
    /// Make tables even where the lists are cheaper.
    pub insists: bool,
    /// The source of all randomness.
    pub seed: Seed,
    /// Follows the work, and can cancel it.
    pub progress: &'a dyn Progress,
}

impl Job<'_> {
    /// For `queries` queries that want all their neighbours within `radius`, with no memory budget.
    #[must_use]
    pub fn new(queries: usize, radius: f64, recall: f64) -> Self {
        let (k, bytes_per_row, seed) = (usize::MAX, usize::MAX, Seed::default());
        let (least_collision, insists) = (0.0, false);
        Self {
            queries,
            k,
            radius,
            recall,
            least_collision,
            bytes_per_row,
            insists,
            seed,
            progress: &(),
        }
    }

    /// How many of `queries` queries to draw as the sample.
    #[must_use]
    pub fn sample_size(queries: usize) -> usize {
        (queries / 128).max(4096).min(queries)
    }
}

impl fmt::Debug for Job<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Job").field("queries", &self.queries).finish_non_exhaustive()
    }
}

/// Makes the vector of a sample query.
type Sample<'a> = dyn Fn(usize) -> Result<Vec<SparseEntry>> + Sync + 'a;

impl CosineTables {
    /// The cheapest tables that reach the job's recall on a sample of its queries, with a margin.
    /// There are none if `index` alone is cheaper, or if no tables reach it.
    ///
    /// `sample` makes any of `samples` queries, which should be [enough](Job::sample_size) and drawn
    /// at random. They may be the index's own rows. The first functions that `family` draws from a
    /// seed must not depend on how many it draws.
    ///
    /// # Errors
    ///
    /// The recall or the radius is out of range, a query is malformed, or the job is cancelled.
    pub fn calibrate<F: Family<Point = [SparseEntry], Hasher: 'static>>(
        index: &CosineIndex,
        family: &F,
        (samples, sample): (usize, &Sample<'_>),
        job: &Job<'_>,
    ) -> Result<Option<Self>> {
        check::fraction("recall", job.recall)?;
        let (vectors, rows) = (index.vectors(), index.vectors().len());
        let most_tables = MOST_TABLES.min(job.bytes_per_row / ENTRY_BYTES);
        if job.recall == 1.0 || rows.min(samples).min(most_tables) == 0 {
            return Ok(None);
        }
        let order =
            job.seed.derive(1).random().sample(samples, Job::sample_size(job.queries).max(1));
        let pilot = parallel::map(order.iter().take(PILOT), |&at| sample(at))?;
        let (queries, values) = (job.queries as f64, index.mean_values());
        let (distance, points) = (index.distance_cost(), queries + rows as f64);
        let asked = Vec::from_iter(pilot.iter().map(Vec::as_slice));
        let lists = queries * index.query_cost(&asked, job.k, job.radius)?;
        let saving = lists * (1.0 - order.len() as f64 / queries.max(1.0));
        if !job.insists && saving < LEAST_WORTH.0 * values * points + LEAST_WORTH.1 {
            return Ok(None);
        }

        let draw = |functions| family.draw(functions, job.seed.derive(2));
        let trials = trials(index, &draw(FUNCTIONS)?, &order, sample, job)?;
        let agreements = survey(index, &draw(SURVEYED.1)?, &pilot, job.seed)?;
        let cost = |k: usize, collisions: usize, tables: usize| {
            let per_pair = |(agreeing, share): (usize, &f64)| {
                let factor =
                    |at: usize| agreeing.saturating_sub(at) as f64 / (SURVEYED.1 - at) as f64;
                let chance: f64 = (0..k).map(factor).product();
                let verified = 1.0 - fewer(collisions, tables, chance);
                share * (tables as f64 * chance * COLLISION + verified * distance)
            };
            let pairs: f64 = agreements.iter().enumerate().map(per_pair).sum();
            let hashing = points * k as f64 * (1.0 + HASHED_VALUE * values);
            tables as f64 * (hashing + rows as f64 * TABLE_ENTRY + queries * BUCKET)
                + pairs * rows as f64 * queries
        };
        let shapes =
            (1..=MOST_K).flat_map(|k| (1..=MOST_COLLISIONS).map(move |needed| (k, needed)));
        let designs = shapes.filter_map(|(k, collisions)| {
            let tables =
                fewest_tables(&trials, (k, collisions), most_tables.min(FUNCTIONS / k), job)?;
            Some((cost(k, collisions, tables), k, collisions, tables))
        });
        let best = designs.min_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, k, collisions, tables)) = best.filter(|best| job.insists || best.0 < lists)
        else {
            return Ok(None);
        };
        let shape = (Banding::new(k, tables)?, collisions as u32);
        Self::build(vectors, Box::new(draw(k * tables)?), shape, job.progress).map(Some)
    }
}

/// A sample query's neighbour.
struct Pair {
    /// How many neighbours it stands for.
    weight: u32,
    /// For each k and number of collisions, the tables that it takes to be found.
    tables: [[u8; MOST_COLLISIONS]; MOST_K],
}

/// The pairs of each sample query that has some, and the number of queries that were asked.
fn trials(
    index: &CosineIndex,
    hasher: &SparseHasher,
    order: &[usize],
    sample: &Sample<'_>,
    job: &Job<'_>,
) -> Result<(Vec<Vec<Pair>>, usize)> {
    let trial = |&at: &usize| {
        let query = sample(at)?;
        let mut neighbours = index.search(&query, job.k, job.radius, &Search::new())?.neighbours;
        // The query itself is always found, and so would flatter the tables.
        neighbours.retain(|neighbour| neighbour.distance > 0.0);
        if neighbours.is_empty() {
            return Ok(Vec::new());
        }
        let (mut own, mut other) = ([0; FUNCTIONS], [0; FUNCTIONS]);
        hash(hasher, &query, &mut own)?;
        let runs = neighbours.chunks(neighbours.len().div_ceil(MOST_PAIRS));
        runs.map(|run| {
            hash(hasher, index.vectors().point(run[run.len() / 2].id as usize)?, &mut other)?;
            let agrees: [bool; FUNCTIONS] = std::array::from_fn(|at| own[at] == other[at]);
            let tables = std::array::from_fn(|k| {
                let bands = agrees.chunks_exact(k + 1).zip(1..=MOST_TABLES as u8);
                let mut hits = bands.filter(|(band, _)| band.iter().all(|&agrees| agrees));
                std::array::from_fn(|_| hits.next().map_or(u8::MAX, |hit| hit.1))
            });
            Ok(Pair { weight: run.len() as u32, tables })
        })
        .collect()
    };
    let (mut trials, mut asked) = (Vec::new(), 0);
    job.progress.stage("calibrating", order.len() as u64);
    for batch in order.chunks(256) {
        if (trials.len() as f64) < ENOUGH_MISSES / (1.0 - job.recall) {
            asked += batch.len();
            trials
                .extend(parallel::map(batch, trial)?.into_iter().filter(|pairs| !pairs.is_empty()));
        }
        job.progress.advance(batch.len() as u64)?;
    }
    Ok((trials, asked))
}

/// The share of random pairs that agree on each number of the functions.
fn survey(
    index: &CosineIndex,
    hasher: &SparseHasher,
    queries: &[Vec<SparseEntry>],
    seed: Seed,
) -> Result<Vec<f64>> {
    let values = |vector: &[SparseEntry]| {
        let mut values = [0; SURVEYED.1];
        hash(hasher, vector, &mut values).map(|()| values.map(|value| value as u16))
    };
    let rows = seed.derive(3).random().sample(index.vectors().len(), SURVEYED.0);
    let rows = parallel::map(rows, |row| values(index.vectors().point(row)?))?;
    let (mut shares, each) = (vec![0.0; SURVEYED.1 + 1], 1.0 / (rows.len() * queries.len()) as f64);
    for query in queries {
        let own = values(query)?;
        for row in &rows {
            shares[own.iter().zip(row).map(|(a, b)| u16::from(a == b)).sum::<u16>() as usize] +=
                each;
        }
    }
    // A query that is among the rows meets itself far more often here than in the join.
    shares.pop();
    Ok(shares)
}

/// The fewest tables, up to `most`, from which on the trials reach the recall.
fn fewest_tables(
    (trials, sampled): &(Vec<Vec<Pair>>, usize),
    (k, collisions): (usize, usize),
    most: usize,
    job: &Job<'_>,
) -> Option<usize> {
    let mut tally =
        Tally::new(trials.iter().map(|pairs| pairs.iter().map(|pair| pair.weight).sum()));
    let mut needs = Vec::new();
    for (query, pairs) in trials.iter().enumerate() {
        needs.extend(pairs.iter().map(|it| (it.tables[k - 1][collisions - 1], query, it.weight)));
    }
    needs.sort_unstable_by_key(|need| need.0);
    let usual = (tally.neighbours() / trials.len().max(1) as f64).max(1.0);
    // A cluster of this size may have no query in the sample, and has many pairs for its size.
    let cluster = job.k.min(job.queries / (*sampled).max(1));
    let unseen = UNSEEN_QUERIES * usual + cluster as f64;
    let allowed = (1.0 - job.recall) * (tally.neighbours() + unseen);
    let chance = libm::pow(job.least_collision, k as f64);
    let suffice = |&tables: &usize| {
        while let Some((_, query, weight)) = needs.pop_if(|need| usize::from(need.0) > tables) {
            (0..weight).for_each(|_| tally.miss(query));
        }
        tally.upper_bound(ERRORS) + unseen * fewer(collisions, tables, chance) <= allowed
    };
    (collisions..=most).rev().take_while(suffice).last()
}

/// The chance of fewer than `collisions` among `tables`.
fn fewer(collisions: usize, tables: usize, chance: f64) -> f64 {
    crate::binomial::at_most(tables as u32, chance, collisions as u32 - 1)
}
