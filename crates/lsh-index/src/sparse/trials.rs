//! How many tables the true neighbours of sample queries need, under the very functions that the
//! tables would use.

use lsh_core::recall::Tally;
use lsh_core::{Points, Result, SparseEntry, parallel};

use super::tables::{SparseHasher, hash};
use super::{CosineIndex, Job};
use crate::Search;

/// The functions that a pair is tried on, and the most that a band and all the bands have.
pub(super) const FUNCTIONS: usize = 768;
pub(super) const MOST_K: usize = 8;
pub(super) const MOST_TABLES: usize = 192;
/// The most collisions that a row may need.
pub(super) const MOST_COLLISIONS: usize = 3;
/// Sampling stops once the queries that have a match may miss this many in all.
const ENOUGH_MISSES: f64 = 30.0;
/// The most neighbours of one query that are hashed. Each stands for some nearer ones.
const MOST_PAIRS: usize = 16;
/// The margin, in standard errors, and in queries whose neighbours all lie at the radius. The
/// latter stand for what the sample lacks, as in the rule of three.
const ERRORS: f64 = 3.0;
const UNSEEN_QUERIES: f64 = 3.0;

/// Makes the vector of a sample query.
pub(super) type Sample<'a> = dyn Fn(usize) -> Result<Vec<SparseEntry>> + Sync + 'a;

/// A sample query's neighbour.
#[derive(Clone, Copy)]
struct Pair {
    distance: f64,
    /// How many neighbours it stands for.
    weight: u32,
    /// For each k and number of collisions, the tables that it takes to be found.
    tables: [[u8; MOST_COLLISIONS]; MOST_K],
}

/// Neighbours on which the recall must be reached.
pub(super) struct Trials {
    /// The pairs of each query that has some, nearest first.
    queries: Vec<Vec<Pair>>,
    /// The neighbours of a query in a cluster that is just too small for the sample to have met.
    cluster: usize,
}

/// All the neighbours of the sample, and for a range also those that say most about its edge.
pub(super) fn trials(
    index: &CosineIndex,
    hasher: &SparseHasher,
    order: &[usize],
    sample: &Sample<'_>,
    job: &Job<'_>,
) -> Result<Vec<Trials>> {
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
            let farthest = run[run.len() - 1];
            hash(hasher, index.vectors().point(farthest.id as usize)?, &mut other)?;
            let agrees: [bool; FUNCTIONS] = std::array::from_fn(|at| own[at] == other[at]);
            let tables = std::array::from_fn(|k| {
                let bands = agrees.chunks_exact(k + 1).zip(1..=MOST_TABLES as u8);
                let mut hits = bands.filter(|(band, _)| band.iter().all(|&agrees| agrees));
                std::array::from_fn(|_| hits.next().map_or(u8::MAX, |hit| hit.1))
            });
            Ok(Pair { distance: farthest.distance, weight: run.len() as u32, tables })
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
    // Near copies are easy and can be most of the pairs, so they must not vouch for the others.
    // Each query's farthest pair is tried alone too, without the nearer half of those.
    let last = |pairs: &Vec<Pair>| pairs.last().map(|&pair| vec![Pair { weight: 1, ..pair }]);
    let mut edge = Vec::from_iter(trials.iter().filter_map(last));
    edge.sort_by(|a, b| b[0].distance.total_cmp(&a[0].distance));
    edge.truncate(edge.len().div_ceil(2));
    let edge = (job.k == usize::MAX).then_some(Trials { queries: edge, cluster: 0 });
    let all = Trials { queries: trials, cluster: job.k.min(job.queries / asked.max(1)) };
    Ok([all].into_iter().chain(edge).collect())
}

/// The fewest tables, up to `most`, from which on the trials reach the recall.
pub(super) fn fewest_tables(
    Trials { queries: trials, cluster }: &Trials,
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
    let unseen = UNSEEN_QUERIES * usual + *cluster as f64;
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
pub(super) fn fewer(collisions: usize, tables: usize, chance: f64) -> f64 {
    crate::binomial::at_most(tables as u32, chance, collisions as u32 - 1)
}
