//! Choosing the tables for a join, or none, from the counted work of sample queries.
//!
//! The [trials](super::trials) show how many tables each k needs, and random pairs what those cost.

use lsh_core::{Banding, Family, Points, Result, Seed, SparseEntry, check, parallel};

use super::tables::{ENTRY_BYTES, SparseHasher, hash};
use super::trials::{
    FUNCTIONS, MOST_COLLISIONS, MOST_K, MOST_TABLES, Sample, fewer, fewest_tables, trials,
};
use super::{CosineIndex, CosineTables, Job};
use crate::Search;

/// The queries that show what the lists cost.
const PILOT: usize = 64;
/// Random pairs are those of the pilot with this many rows, and are compared on this many functions.
const SURVEYED: (usize, usize) = (4096, 128);

// What the steps cost, in about nanoseconds.
const HASHED_VALUE: f64 = 0.13;
const TABLE_ENTRY: f64 = 12.0;
const BUCKET: f64 = 35.0;
const COLLISION: f64 = 4.5;
/// A true neighbour costs this many distances in any structure, so tables save nothing on a query
/// in a large cluster. De-duplication does not even ask most such queries.
const NEIGHBOUR: f64 = 4.0;
/// Tables are not tried unless the lists cost this much for each value of a row or query, and in all.
const LEAST_WORTH: (f64, f64) = (35.0, 5e7);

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
        let costs = parallel::map(&pilot, |query| {
            let answer = index.search(query, job.k, job.radius, &Search::new())?;
            let (cost, found) = (index.cost(answer.stats), answer.neighbours.len() as f64);
            Ok([cost, (cost - NEIGHBOUR * found * distance).max(0.0)])
        })?;
        let [lists, avoidable] = [0, 1].map(|at| {
            costs.iter().map(|costs| costs[at]).sum::<f64>() * queries / pilot.len() as f64
        });
        let saving = avoidable * (1.0 - order.len() as f64 / queries.max(1.0));
        if !job.insists && saving < LEAST_WORTH.0 * values * points + LEAST_WORTH.1 {
            return Ok(None);
        }

        let draw = |functions| family.draw(functions, job.seed.derive(2));
        // The trials may take half of what tables can save.
        let affordable = if job.insists { queries } else { queries * saving / lists / 2.0 };
        let order = &order[..order.len().min(PILOT.max(affordable as usize))];
        let trials = trials(index, &draw(FUNCTIONS)?, order, sample, job)?;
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
            let most = most_tables.min(FUNCTIONS / k);
            let tables = trials.iter().try_fold(0, |tables, trials| {
                Some(fewest_tables(trials, (k, collisions), most, job)?.max(tables))
            })?;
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
