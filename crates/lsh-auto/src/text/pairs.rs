//! Streaming the close pairs in order, in bounded memory.

use std::ops::Range;

use lsh_core::Progress as _;
use lsh_index::join::{Buckets, in_order};
use rayon::slice::ParallelSliceMut;

use super::copies::Copies;
use super::crowd;
use super::group::{Group, SMALL_GROUP};
use super::job::{Job, Worker, extend};
use crate::goal::Goal;
use crate::join::{MANY_PAIRS, Sink};
use crate::{Input, Options, Result, ScoredPair, Summary, Warning};

/// The most pairs of small groups that are held for sorting.
const WINDOW_PAIRS: usize = 1 << 22;
/// Windows begin at multiples of this many rows.
const STRIP: usize = 1024;
/// How many random pairs of a crowd are verified to foresee the size of the output.
const FORECAST_PAIRS: usize = 400;

/// Streams the close pairs within `input`, or between it and `other`, sorted by `a` and then `b`.
pub(crate) fn pairs(
    input: &Input<'_>,
    other: Option<&Input<'_>>,
    goal: Goal,
    options: &Options,
    sink: &mut Sink<'_>,
) -> Result<Summary> {
    let job = Job::new(input, other, goal, options)?;
    let workers = &mut Worker::for_each_thread();
    let (copies, groups) = job.find_groups(workers)?;
    let size = |rows: &[u32]| rows.iter().map(|&row| copies.count(row)).sum::<usize>();
    let (small, large): (Vec<_>, Vec<_>) =
        groups.iter().partition(|rows| size(rows) <= SMALL_GROUP);
    let lister = Lister { job: &job, copies: &copies };
    let crowds = Crowds::new(&lister, &large, workers)?;

    let mut matches = 0;
    let mut emit = |pairs: &[ScoredPair]| -> Result<()> {
        matches += pairs.len() as u64;
        if pairs.is_empty() { Ok(()) } else { Ok(sink(pairs)?) }
    };
    let steps = groups.iter().map(|rows| lister.askers(rows, 0..u32::MAX).count() as u64).sum();
    options.watch.stage("verifying", steps);
    let mut held = Vec::new();
    for window in lister.windows(&small) {
        held.clear();
        extend(&mut held, small.len(), workers, |worker, group, pairs| {
            lister.small_group(small[group], window.clone(), worker, pairs)
        })?;
        held.par_sort_unstable_by_key(|pair| (pair.a, pair.b));
        let mut waiting = held.as_slice();
        crowds.stream(&lister, window, workers, |pairs| {
            let earlier;
            (earlier, waiting) =
                waiting.split_at(waiting.partition_point(|pair| pair.a < pairs[0].a));
            emit(earlier).and_then(|()| emit(pairs))
        })?;
        emit(waiting)?;
    }
    Ok(job.summary(matches, workers))
}

/// Lists pairs row by row, copies included.
struct Lister<'a> {
    job: &'a Job<'a>,
    copies: &'a Copies,
}

/// A group whose members are in the order of their last copies. The members that a row pairs with
/// are then all those from some member on.
struct Listed<'a> {
    group: Group<'a>,
    buckets: Buckets,
    last_rows: Vec<u32>,
}

impl<'a> Lister<'a> {
    fn arrange(
        &self,
        rows: &[u32],
        build: impl FnOnce(Vec<u32>) -> Result<(Group<'a>, Buckets)>,
    ) -> Result<Listed<'a>> {
        let mut rows: Vec<_> = rows.iter().map(|&row| (self.copies.last(row), row)).collect();
        rows.sort_unstable();
        let (last_rows, rows) = rows.into_iter().unzip();
        let (group, buckets) = build(rows)?;
        Ok(Listed { group, buckets, last_rows })
    }

    /// The rows within `window` that can be the `a` of a pair, each with its original's position.
    fn askers(&self, originals: &[u32], window: Range<u32>) -> impl Iterator<Item = (u32, u32)> {
        let end = window.end.min(self.job.corpus.split().unwrap_or(u32::MAX));
        originals.iter().zip(0..).flat_map(move |(&original, member)| {
            let rows = self.copies.rows(original, window.start);
            rows.take_while(move |&row| row < end).map(move |row| (row, member))
        })
    }

    /// Runs of rows in which the small groups cannot have too many pairs to hold.
    fn windows(&self, groups: &[&[u32]]) -> Vec<Range<u32>> {
        let mut most_pairs = vec![0; self.job.corpus.rows().div_ceil(STRIP)];
        for rows in groups {
            let size: usize = rows.iter().map(|&row| self.copies.count(row)).sum();
            for (row, _) in self.askers(rows, 0..u32::MAX) {
                most_pairs[row as usize / STRIP] += size - 1;
            }
        }
        let limit = WINDOW_PAIRS.min(self.job.quarter_budget() / size_of::<ScoredPair>());
        let (mut windows, mut start, mut held) = (Vec::new(), 0, 0);
        for (strip, &pairs) in most_pairs.iter().enumerate() {
            if held > 0 && held + pairs > limit {
                windows.push(start..(strip * STRIP) as u32);
                (start, held) = ((strip * STRIP) as u32, 0);
            }
            held += pairs;
        }
        windows.push(start..u32::MAX);
        windows
    }

    fn small_group(
        &self,
        rows: &[u32],
        window: Range<u32>,
        worker: &mut Worker,
        pairs: &mut Vec<ScoredPair>,
    ) -> Result<()> {
        if self.askers(rows, window.clone()).next().is_none() {
            return Ok(());
        }
        let listed = self.arrange(rows, |rows| Group::small(self.job, rows, worker))?;
        self.askers(&listed.group.rows, window)
            .try_for_each(|asker| self.list(&listed, asker, worker, pairs))
    }

    /// Appends the pairs whose first row is `a`, sorted.
    fn list(
        &self,
        listed: &Listed,
        (a, member): (u32, u32),
        worker: &mut Worker,
        pairs: &mut Vec<ScoredPair>,
    ) -> Result<()> {
        let split = self.job.corpus.split();
        let (start, first_row) = (pairs.len(), split.unwrap_or(a + 1));
        let mut add = |other: u32, score: f64| {
            let rows = self.copies.rows(listed.group.rows[other as usize], first_row);
            pairs.extend(rows.map(|b| ScoredPair { a, b: b - split.unwrap_or(0), score }));
            true
        };
        add(member, 1.0);
        let first = listed.last_rows.partition_point(|&last| last < first_row) as u32;
        listed.group.close_members(&listed.buckets, (member, first), worker, add)?;
        pairs[start..].sort_unstable_by_key(|pair| pair.b);
        Ok(self.job.options.watch.advance(1)?)
    }

    /// A number of pairs that the crowd is all but certain to have.
    fn least_pairs(&self, group: &Group, worker: &mut Worker) -> Result<u64> {
        let split = self.job.corpus.split();
        let rows = group.rows.iter().zip(0..);
        let rows =
            rows.flat_map(|(&original, member)| self.copies.rows(original, 0).map(move |_| member));
        let is_first =
            |&member: &u32| split.is_none_or(|split| group.rows[member as usize] < split);
        let (first, second): (Vec<u32>, Vec<u32>) = rows.partition(is_first);
        let among = |rows: usize| rows as u64 * (rows as u64).saturating_sub(1) / 2;
        let (second, possible, identical) = match split {
            Some(_) => (&second, first.len() as u64 * second.len() as u64, 0),
            None => {
                let identical = group.rows.iter().map(|&row| among(self.copies.count(row))).sum();
                (&first, among(first.len()), identical)
            }
        };
        if possible < MANY_PAIRS {
            return Ok(identical);
        }
        let (mut random, mut close) = (self.job.options.seed.derive(4).random(), 0.0);
        for _ in 0..FORECAST_PAIRS {
            let (a, b) = (first[random.below(first.len())], second[random.below(second.len())]);
            if a != b && group.may_be_close(a, b) {
                let document = group.document(a, worker)?;
                close += f64::from(group.verify(&document, b, worker)?.is_some());
            }
        }
        // The root of a count has a standard deviation of at most 1/2, so this is four below.
        let least_share = (close.sqrt() - 2.0).max(0.0).powi(2) / FORECAST_PAIRS as f64;
        Ok(identical + (least_share * possible as f64) as u64)
    }
}

/// The large groups, whose pairs are never held.
struct Crowds<'a> {
    crowds: Vec<Listed<'a>>,
    /// Each row that can be an `a`, with its member and its crowd, sorted.
    askers: Vec<(u32, u32, u32)>,
}

impl<'a> Crowds<'a> {
    /// Indexes them, and warns if they hold very many pairs.
    fn new(lister: &Lister<'a>, groups: &[&[u32]], workers: &mut [Worker]) -> Result<Self> {
        let watch = &lister.job.options.watch;
        if !groups.is_empty() {
            watch.stage("indexing", groups.iter().map(|rows| rows.len() as u64).sum());
        }
        let (mut crowds, mut askers, mut least_pairs) = (Vec::new(), Vec::new(), 0);
        for (rows, crowd) in groups.iter().zip(0..) {
            let listed = lister.arrange(rows, |rows| crowd::index(lister.job, rows, workers))?;
            least_pairs += lister.least_pairs(&listed.group, &mut workers[0])?;
            let own = lister.askers(&listed.group.rows, 0..u32::MAX);
            askers.extend(own.map(|(row, member)| (row, member, crowd)));
            crowds.push(listed);
        }
        if least_pairs >= MANY_PAIRS {
            watch.warn(&Warning::ManyPairs(least_pairs));
        }
        askers.par_sort_unstable();
        Ok(Self { crowds, askers })
    }

    /// Hands `sink` the pairs of each row of `window` that has any, in order.
    fn stream(
        &self,
        lister: &Lister,
        window: Range<u32>,
        workers: &mut [Worker],
        sink: impl FnMut(&[ScoredPair]) -> Result<()>,
    ) -> Result<()> {
        let before = |end: u32| self.askers.partition_point(|asker| asker.0 < end);
        let askers = &self.askers[before(window.start)..before(window.end)];
        let list = |worker: &mut Worker, item: usize, pairs: &mut Vec<_>| {
            let (row, member, crowd) = askers[item];
            lister.list(&self.crowds[crowd as usize], (row, member), worker, pairs)
        };
        in_order(askers.len(), workers, list, sink)
    }
}
