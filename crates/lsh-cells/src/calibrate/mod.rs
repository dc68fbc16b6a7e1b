//! Measuring, on sample queries, what effort each true neighbour takes to find.
//!
//! A query's limit never falls below the true k-th distance. So one thorough search tells at what
//! effort each neighbour's cell is probed and its estimate passes, and gives the whole curve from
//! effort to recall.
//!
//! A record with near copies is an easy query, which says nothing of a new one. So each sample
//! query gives three kinds of [trial](trials), which are binned by their
//! [difficulty](crate::curve::difficulty). A bin gets the greatest effort that any kind needs.

mod tally;
mod trial;

use lsh_core::Result;

use self::tally::Needs;
use self::trial::{KINDS, Trial, trials};
use crate::curve::difficulty::{self, BINS, Outliers};
use crate::curve::{
    Curve, GREATER_SKETCH_SHARE, RADII, RANKS, RECALLS, Rank, SKETCH_SHARE, Scores, raise,
};
use crate::options::Progress;
use crate::search::Query;
use crate::walk::Found;
use crate::{Cells, parallel};

/// The most queries of a sample.
pub(crate) const QUERIES: usize = 1000;
/// The queries that always search every cell.
const AUDITED: usize = 128;
const QUERIES_A_JOB: usize = 16;
/// A bin borrows from up to this many on each side, until one kind has enough queries.
const WIDEST: usize = 2;
const ENOUGH: usize = 300;
/// A kind with fewer queries in a bin is passed over, unless no other has more.
const FEWEST: usize = 30;
/// Standard errors between the recall of each kind in each bin and the one that is promised. Taking
/// the greatest of the kinds adds to that margin.
const STANDARD_ERRORS: f64 = 1.0;
/// A sample vouches for a recall if that allows it to lose this many queries whole.
const LOST_QUERIES: f64 = 2.0;
/// A range query's neighbours count from this share of the radius on, since nearer ones are easier.
const NEAR_RADIUS: f32 = 0.9;
/// The neighbours of each query that stand for those at a radius.
const AT_RADIUS: usize = 5;

/// The radii to calibrate for, in the embedded space.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Radii<'a> {
    /// Whichever suit the sample's distances.
    Any,
    /// Those, and that of a join. The sample is drawn from its very queries.
    Join(f32),
    /// Those of another curve.
    Like(&'a Curve),
}

/// The curve for queries like `queries`.
pub(crate) fn calibrate(
    cells: &Cells,
    queries: &[Query<'_>],
    radii: Radii<'_>,
    progress: Progress<'_>,
) -> Result<Curve> {
    let run = |part: &[Query<'_>], is_exhaustive: bool| {
        parallel::flat_map(part.chunks(QUERIES_A_JOB), |job| {
            progress.advance(job.len(), queries.len())?;
            trials(cells, job, is_exhaustive)
        })
    };
    // Where the data has two domains, such as two languages, a record's twin can lie behind all the
    // cells of its own. Only a search of every cell finds it, so the first few show whether all must.
    let (audited, rest) = queries.split_at(AUDITED.min(queries.len()));
    let mut trials = run(audited, true)?;
    let overlooked = |k| trials.iter().map(|[own, ..]| own.overlooked(k)).sum::<usize>();
    let is_exhaustive = overlooked(1) > 0 || overlooked(10) > AUDITED / 32;
    trials.extend(run(rest, is_exhaustive)?);
    let mut kinds: [Vec<Trial>; KINDS] = Default::default();
    for each in trials {
        kinds.iter_mut().zip(each).for_each(|(kind, trial)| kind.push(trial));
    }
    let placed = kinds[0].iter().filter(|trial| !trial.found.is_empty());
    let outliers = match radii {
        Radii::Like(curve) => curve.outliers,
        _ => Outliers::of(placed.map(Trial::to_centre).collect()),
    };
    // A query whose topic is missing is far from its centre, and gets more effort for that.
    kinds[KINDS - 1].iter_mut().for_each(|trial| trial.allow_for(outliers));
    let half = farther_half(&kinds[0], outliers);
    let all: Vec<_> = kinds.into_iter().chain([half]).collect();
    let kinds = &all[..KINDS];
    let earlier: Vec<_> =
        all.iter().map(|kind| kind.iter().map(Trial::earlier).collect()).collect();
    let share =
        if cells.spills() && cells.codes.is_none() { GREATER_SKETCH_SHARE } else { SKETCH_SHARE };
    let shares = (if cells.cells() == 1 { 1.0 } else { share }, 1.0 - share);
    let ranks = |kinds: &[Vec<Trial>]| -> Result<_> {
        let mut ranks = parallel::map(RANKS, |k| Ok(nearest(kinds, &earlier, k, shares)))?;
        Ok(std::array::from_fn(|level| std::mem::take(&mut ranks[level])))
    };
    let (nearest, among_points) = (ranks(&all)?, ranks(&kinds[..1])?);

    let (mut levels, join) = match radii {
        Radii::Any => (usual_radii(kinds), None),
        Radii::Join(radius) => (usual_radii(kinds), Some(radius)),
        Radii::Like(curve) => (curve.within.iter().map(|level| level.0).collect(), None),
    };
    levels.extend(join);
    levels.sort_unstable_by(f32::total_cmp);
    levels.dedup();
    let within = parallel::map(levels, |radius| {
        Ok((radius, within(if join == Some(radius) { &kinds[..1] } else { kinds }, radius)))
    })?;
    Ok(Curve { nearest, among_points, within, outliers, is_unbinned: false })
}

/// The queries that are farther from their centres than the median. Where the data has a dense part
/// and a sparse one, queries may come from the second alone, and the first cannot vouch for them.
fn farther_half(kind: &[Trial], outliers: Outliers) -> Vec<Trial> {
    let mut placed: Vec<&Trial> = kind.iter().filter(|trial| !trial.found.is_empty()).collect();
    placed.sort_by_key(|trial| trial.to_centre().to_bits());
    let mut half: Vec<Trial> = placed.drain(placed.len() / 2..).cloned().collect();
    half.iter_mut().for_each(|trial| trial.allow_for(outliers));
    half
}

/// The queries of one kind: the bin of each, and the scores that their neighbours need.
struct Sample {
    bins: Vec<usize>,
    scores: Needs,
}

/// The sketches and the cells may each lose their share of the misses.
fn nearest(
    kinds: &[Vec<Trial>],
    earlier: &[Vec<Vec<u128>>],
    k: usize,
    (sketch_share, cell_share): (f64, f64),
) -> Rank {
    let (mut samples, mut deviations, mut most) = (Vec::new(), [0.0; RECALLS.len()], 0);
    for (kind, earlier) in kinds.iter().zip(earlier) {
        let asked = || kind.iter().zip(earlier).filter(|(query, _)| query.found.len() >= k);
        let bin = |query: &Trial| {
            difficulty::bin(query.found[k - 1].limit + query.rounding, query.to_centre())
        };
        let scores = Needs::new(asked().map(|(query, earlier)| scores(query, earlier, k)));
        samples.push(Sample { bins: asked().map(|(query, _)| bin(query)).collect(), scores });

        let needs = Needs::new(asked().map(|(query, _)| {
            let limit = query.found[k - 1].limit;
            query.found[..k].iter().map(move |Found { candidate, .. }| {
                (candidate.estimate - limit * limit) / candidate.deviation(limit)
            })
        }));
        raise(&mut deviations, &needs.efforts(|_| true, sketch_share, STANDARD_ERRORS));
        most = most.max(asked().count());
    }
    for (deviations, recall) in deviations.iter_mut().zip(RECALLS) {
        if shortage(most, recall) > 1.0 {
            *deviations = f32::INFINITY;
        }
    }
    Rank { scores: by_difficulty(&samples, cell_share), deviations }
}

/// The score over the squared limit at which each of the `k` nearest is reached. A cell is judged
/// by the limit that the rounds before it leave: at least the k-th distance among their neighbours.
fn scores(query: &Trial, earlier: &[u128], k: usize) -> impl Iterator<Item = f32> {
    query.found.iter().zip(earlier).take(k).map(move |(found, &before)| {
        let kth = if before.count_ones() as usize >= k {
            (1..k).fold(before, |bits, _| bits & (bits - 1)).trailing_zeros() as usize
        } else {
            earlier.len() - 1
        };
        let limit = query.found[kth].limit + query.rounding;
        query.score(found, 1.0) / (limit * limit)
    })
}

/// What a neighbour at `radius` takes. Each query's nearest from about there on stand for it,
/// since pairs at any one distance are too rare to measure a high recall on.
fn within(kinds: &[Vec<Trial>], radius: f32) -> Scores {
    let sample = |kind: &Vec<Trial>| {
        let asked = kind.iter().filter_map(|query| {
            let start = query.found.partition_point(|found| found.limit < NEAR_RADIUS * radius);
            let end = query.found.partition_point(|found| found.limit < radius) + AT_RADIUS;
            let end = end.min(query.found.len());
            (start < end)
                .then(|| (query, &query.found[start.max(end.saturating_sub(AT_RADIUS))..end]))
        });
        let bins = asked.clone().map(|(query, _)| difficulty::bin(radius, query.to_centre()));
        let scores = asked.map(|(query, found)| {
            found.iter().map(move |found| query.score(found, radius / found.limit))
        });
        Sample { bins: bins.collect(), scores: Needs::new(scores) }
    };
    let mut scores =
        by_difficulty(&kinds.iter().map(sample).collect::<Vec<_>>(), 1.0 - SKETCH_SHARE);
    // The pairs that really are within the radius may be few, but unlike those that stand for them.
    let real = Needs::new(kinds[0].iter().map(|query| {
        let close = &query.found[..query.found.partition_point(|found| found.limit <= radius)];
        close.iter().rev().take(AT_RADIUS).map(|found| query.score(found, 1.0))
    }));
    let least = real.efforts(|_| true, 1.0 - SKETCH_SHARE, STANDARD_ERRORS);
    scores.0.values_mut().for_each(|row| raise(row, &least));
    scores
}

/// Radii from each of which to the next the sample's neighbours double. Where that leaves a wide
/// gap, as copies do, there are more.
fn usual_radii(kinds: &[Vec<Trial>]) -> Vec<f32> {
    const WIDEST_GAP: f32 = 1.4;
    let mut distances: Vec<f32> =
        kinds[0].iter().flat_map(|query| &query.found).map(|found| found.limit).collect();
    distances.sort_unstable_by_key(|distance| distance.to_bits());
    let (mut radii, mut next) = (Vec::new(), distances.last().copied());
    while let Some(radius) = next.filter(|_| radii.len() + 1 < RADII) {
        radii.push(radius);
        let half = distances[distances.partition_point(|&distance| distance < radius) / 2];
        let nearer = if half < radius { half } else { 0.0 };
        next = Some(nearer.max(radius / WIDEST_GAP)).filter(|&next| next < radius);
    }
    radii
}

fn by_difficulty(samples: &[Sample], share: f64) -> Scores {
    let counts: Vec<[usize; BINS]> = (samples.iter())
        .map(|sample| {
            let mut counts = [0; BINS];
            sample.bins.iter().for_each(|&bin| counts[bin] += 1);
            counts
        })
        .collect();
    // A query starts out harder than it ends, so each kind's needs hold in the bins above its own.
    let mut needed = vec![[0.0; RECALLS.len()]; samples.len()];
    let mut rows = Vec::new();
    for bin in (0..BINS).filter(|&bin| counts.iter().any(|kind| kind[bin] > 0)) {
        let window = |width: usize| bin.saturating_sub(width)..BINS.min(bin + width + 1);
        let sizes =
            |width| counts.iter().map(move |kind| kind[window(width)].iter().sum::<usize>());
        let width = (0..WIDEST).find(|&width| sizes(width).any(|size| size >= ENOUGH));
        let width = width.unwrap_or(WIDEST);
        let (most, mut row) = (sizes(width).max().unwrap_or(0), [0.0; RECALLS.len()]);
        for ((sample, size), needed) in samples.iter().zip(sizes(width)).zip(&mut needed) {
            if size >= FEWEST.min(most) {
                // Every kind gets the margin of the commonest, or a rare one's luck would set the effort.
                let errors = STANDARD_ERRORS * (size as f64 / most as f64).sqrt();
                let is_chosen = |query: usize| window(width).contains(&sample.bins[query]);
                let efforts = sample.scores.efforts(is_chosen, share, errors);
                raise(&mut row, &efforts);
                if size >= FEWEST {
                    *needed = efforts;
                }
            }
            raise(&mut row, needed);
        }
        rows.push((bin as u8, row, most));
    }
    let mut above = [f32::INFINITY; RECALLS.len()];
    let vouched = rows.into_iter().rev().map(|(bin, row, queries)| {
        above = std::array::from_fn(|column| match shortage(queries, RECALLS[column]) {
            ..=1.0 => row[column],
            _ if row[column] == 0.0 => above[column],
            shortage => row[column] * shortage as f32,
        });
        (bin, above)
    });
    Scores(vouched.collect())
}

/// By what factor a sample of `queries` is too small to vouch for `recall`. The effort is raised
/// by as much, since in the tail the misses fall about as fast as the effort grows.
fn shortage(queries: usize, recall: f64) -> f64 {
    LOST_QUERIES / ((1.0 - recall) * queries as f64)
}
