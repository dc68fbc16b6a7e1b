//! One thorough search for a sample query, and the three queries that it stands for.

use lsh_core::Result;

use crate::curve::difficulty::Outliers;
use crate::curve::{DEEPEST, Effort};
use crate::partition::{Locator, Place};
use crate::route::end_of_round;
use crate::search::Query;
use crate::space::{Embedding, Role};
use crate::walk::{Found, Job, Thorough};
use crate::{Cells, Search};

/// The recall asked of the searches that stand for the truth. It allows three standard deviations,
/// and so loses one in 700 of the neighbours right at the last rank, and far fewer of the others.
const THOROUGH: f64 = 0.963;

/// Cells form a topic of their own when the next centre is this many times as far.
const TOPIC_JUMP: f32 = 1.1;

const _: () = assert!(DEEPEST <= u128::BITS as usize);

/// The kinds of query that calibration asks.
pub(super) const KINDS: usize = 3;

/// A sample query, with some of the collection taken away.
#[derive(Debug, Clone)]
pub(super) struct Trial {
    /// At most [`DEEPEST`] neighbours, nearest first.
    pub(super) found: Vec<Found>,
    /// The distance to each centre, nearest first, as far as the neighbours reach.
    centres: Vec<f32>,
    /// What rounding can add to a limit.
    pub(super) rounding: f32,
    /// What the query multiplies the tabulated effort by.
    factor: f32,
    /// The last cell that it would have probed, had it not been exhaustive.
    patience: Option<u32>,
}

/// The trials of each query that has a place among the cells: the query itself; the same without
/// the neighbours before the largest jump in its distances, as if it had no copies; and the same
/// without its own cell, or the cells before a jump in their distances, as if its topic were missing.
pub(super) fn trials(
    cells: &Cells,
    queries: &[Query<'_>],
    is_exhaustive: bool,
) -> Result<Vec<[Trial; KINDS]>> {
    let (mut trials, mut scratch) = (Vec::new(), Thorough::default());
    let points = queries.iter().map(|query| query.point);
    cells.partition.locate(points, Role::Query, &mut Locator::default(), |at, place| {
        if place.embedding != Embedding::Placed {
            return Ok(());
        }
        let (query, rounding) = (&queries[at], place.size.rounding(cells.sketch_bits()));
        let mut found = neighbours(cells, (query, place), (1, is_exhaustive), &mut scratch)?;
        let centres: Vec<f32> = scratch.centres().collect();
        let (copies, _) = largest_jump(found.iter().map(|found| found.limit + rounding));
        let own = Trial { patience: scratch.patience, ..Trial::new(&found, 0, &centres, rounding) };
        let without_copies = Trial::new(&found[copies..], 0, &centres, rounding);
        let nearer_half = centres.iter().take(centres.len() / 2 + 1);
        let topic = match largest_jump(nearer_half.map(|centre| centre + rounding)) {
            (topic @ 2.., jump) if jump > TOPIC_JUMP => {
                found = neighbours(cells, (query, place), (topic, is_exhaustive), &mut scratch)?;
                topic
            }
            _ => 1,
        };
        trials.push([own, without_copies, Trial::new(&found, topic, &centres, rounding)]);
        Ok(())
    })?;
    Ok(trials)
}

/// What a [thorough walk](Thorough::walk) finds, nearest first.
fn neighbours(
    cells: &Cells,
    (query, place): (&Query<'_>, &Place<'_>),
    (skipped, is_exhaustive): (usize, bool),
    scratch: &mut Thorough,
) -> Result<Vec<Found>> {
    let search = Search { is_trial: true, ..Search::nearest(DEEPEST).recall(THOROUGH) };
    let effort = Effort::cautious(THOROUGH);
    let job = Job { cells, search: &search, effort: &effort };
    scratch.walk(job, (*query, place), skipped, is_exhaustive)
}

/// How many of some increasing distances come before the greatest ratio of two in a row, and that ratio.
fn largest_jump(distances: impl Iterator<Item = f32> + Clone) -> (usize, f32) {
    let ratios = distances.clone().zip(distances.skip(1)).map(|(near, far)| far / near);
    (1..).zip(ratios).fold((0, 1.0), |most, next| if next.1 > most.1 { next } else { most })
}

impl Trial {
    /// The query that has these neighbours, without its first `skipped` cells.
    fn new(found: &[Found], skipped: usize, centres: &[f32], rounding: f32) -> Self {
        let left = found.iter().filter_map(|found| {
            Some(Found { rank: found.rank.checked_sub(skipped as u32)?, ..*found })
        });
        let found: Vec<Found> = left.take(DEEPEST).collect();
        let reached = found.iter().map(|found| found.rank as usize + 1).max();
        Self {
            centres: centres[skipped..][..reached.unwrap_or(0)].into(),
            found,
            rounding,
            factor: 1.0,
            patience: None,
        }
    }

    /// How many of the `k` nearest only an exhaustive trial finds.
    pub(super) fn overlooked(&self, k: usize) -> usize {
        let is_beyond = |found: &&Found| self.patience.is_some_and(|last| found.rank > last);
        self.found.iter().take(k).filter(is_beyond).count()
    }

    pub(super) fn allow_for(&mut self, outliers: Outliers) {
        self.factor = self.centres.first().map_or(1.0, |&nearest| outliers.counted_factor(nearest));
    }

    /// The distance to the nearest centre. There is one if there is a neighbour.
    pub(super) fn to_centre(&self) -> f32 {
        self.centres[0]
    }

    /// The score of the cell that holds `found`, were the step to it cut to `share` of its length.
    /// That overstates it, since a shorter step often crosses no border at all.
    pub(super) fn score(&self, found: &Found, share: f32) -> f32 {
        let (rank, nearest) = (found.rank as usize, self.to_centre());
        let gap = (self.centres[rank] - nearest) * share.min(1.0);
        let rank = match share {
            ..1.0 => self.centres.partition_point(|centre| centre - nearest < gap).min(rank),
            _ => rank,
        };
        crate::route::score(rank, gap) / self.factor
    }

    /// For each neighbour, a bit for each that lies in an earlier round.
    pub(super) fn earlier(&self) -> Vec<u128> {
        let ranks = self.found.iter().map(|found| end_of_round(found.rank as usize));
        let mut order: Vec<(usize, usize)> = ranks.zip(0..).collect();
        order.sort_unstable();
        let (mut earlier, mut seen) = (vec![0; order.len()], 0);
        for cell in order.chunk_by(|a, b| a.0 == b.0) {
            cell.iter().for_each(|&(_, at)| earlier[at] = seen);
            cell.iter().for_each(|&(_, at)| seen |= 1 << at);
        }
        earlier
    }
}
